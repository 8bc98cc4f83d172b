from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.virtual.cohort import draw_person, from_unit
from devices.virtual.gait import EMG_ROWS, FORCE_ROWS, VERTICAL_ROWS, Waveforms
from devices.virtual.people.gait_fit import fit_gait_model
from devices.virtual.people.gait_model import shipped_model
from devices.virtual.people.looped import LoopedWalker
from devices.virtual.people.recorded import GRID, condition_of, profile_of
from devices.virtual.people.synthetic import SyntheticWalker
from devices.virtual.published import assisted_folder, load_subject, subject_names
from devices.virtual.settings import WalkerSettings
from devices.virtual.walkers import start_profile, true_excess_cost_pct, walker_mass_kg
from hilo.errors import InputError
from hilo.profile import GENERIC, ZERO_TORQUE, Assistance, Profile


@given(st.integers(0, 2**32 - 1))
def test_waveforms_are_continuous_keep_their_bins_and_never_pull_on_a_foot(seed):
    walker = SyntheticWalker(seed, 75, np.random.default_rng(seed))
    first = Waveforms(walker.stride(ZERO_TORQUE, 0), 0.0, None)
    second = Waveforms(walker.stride(ZERO_TORQUE, 0), first.end_s, first)
    times_s = second.start_s + (np.arange(1500) + 0.5) / 1500 * second.cycle.duration_s
    values = second.at(times_s, slice(None))
    means = values.reshape(30, 50, -1).mean(axis=1).T
    assert np.abs(means - second.cycle.bins)[FORCE_ROWS].max() < 0.1
    assert values[:, VERTICAL_ROWS].min() >= 0
    assert values[:, EMG_ROWS].min() >= 0
    seam = np.array([first.end_s])
    assert np.allclose(first.at(seam, VERTICAL_ROWS), second.at(seam, VERTICAL_ROWS))


def test_the_synthetic_walker_is_the_cohorts_person():
    optimum = draw_person(3).optimum()
    assert true_excess_cost_pct(WalkerSettings(), 3, 60, optimum) == 0
    assert true_excess_cost_pct(WalkerSettings(), 3, 60, ZERO_TORQUE) > 20


def test_the_grid():
    def cell(torque, peak_time):
        return condition_of(Assistance.symmetric(Profile(torque, peak_time, 20, 8)))

    assert [[cell(torque, time) for time in (35, 45, 55)] for torque in (0.01, 0.5, 1.2)] == [
        ["C6", "C4", "C3"],
        ["C5", "C7", "C9"],
        ["C2", "C8", "C1"],
    ]
    for name in np.ravel(GRID):
        assert condition_of(Assistance.symmetric(profile_of(name))) == name
    start = start_profile(WalkerSettings(kind="recorded"))
    assert condition_of(Assistance.symmetric(start)) == condition_of(ZERO_TORQUE) == "C6"


def test_a_recorded_walkers_truth_is_the_calorimetry(data):
    walker = WalkerSettings(kind="recorded", data=data, subject="S01")
    assert walker_mass_kg(walker) == 75.4
    assert true_excess_cost_pct(walker, 0, 75.4, Assistance.symmetric(GENERIC)) == 0
    assert true_excess_cost_pct(walker, 0, 75.4, ZERO_TORQUE) == pytest.approx(12.2, abs=0.3)


@pytest.mark.parametrize("content", [None, "", "1,2,3\n", "a,b\n", ",".join(["nan"] * 660)])
def test_damaged_data_is_named(content, tmp_path):
    (tmp_path / "S01C1").mkdir()
    if content is not None:
        (tmp_path / "S01C1/x.csv").write_text(content)
    with pytest.raises(InputError, match=r"S01C1.x\.csv.*(fetch the data again|_30bins)"):
        load_subject(tmp_path, "S01")


def test_a_missing_subject_or_folder_is_named(tmp_path):
    (tmp_path / "S02C1").mkdir()
    with pytest.raises(InputError, match=r"has no S01\. Choose from S02"):
        load_subject(tmp_path, "S01")
    with pytest.raises(InputError, match=r"Set walker\.data"):
        load_subject(None, "S01")


def test_the_shipped_gait_model_is_what_the_fit_gives(data):
    folder = assisted_folder(data)
    fitted = fit_gait_model([load_subject(folder, name) for name in subject_names(folder)])
    for field in fields(fitted):
        ours, shipped = getattr(fitted, field.name), getattr(shipped_model(), field.name)
        np.testing.assert_allclose(shipped, ours, rtol=2e-3, atol=1e-5)


def test_a_looped_walker_plays_every_real_sample_whatever_the_torque(data):
    folder = data / "treadmill-forces"
    first, second = (LoopedWalker(folder, "p01_normal_a", np.random.default_rng(0)) for _ in "ab")
    cycles = [first.stride(ZERO_TORQUE, 0) for _ in range(86)]
    assisted = [second.stride(Assistance.symmetric(GENERIC), 0) for _ in range(86)]
    forces_n = np.hstack([cycle.bins for cycle in cycles])
    assert np.array_equal(forces_n, np.hstack([cycle.bins for cycle in assisted]))
    assert np.array_equal(*np.split(forces_n, 2, axis=1))  # twice round its 43 strides
    assert forces_n[VERTICAL_ROWS].sum(axis=0).mean() == pytest.approx(66.7 * 9.81, rel=0.02)
    assert np.median([cycle.duration_s for cycle in cycles]) == pytest.approx(1.29, abs=0.02)


@pytest.mark.parametrize(
    ("table", "array", "message"),
    [
        ("", None, "has no a"),
        ("key\na\n", None, "no key and mass_kg"),
        ("key,mass_kg\nb,70\n", None, "Choose from b"),
        ("key,mass_kg\na,70\n", None, "no six forces"),
        ("key,mass_kg\na,70\n", np.zeros((500, 2)), "no six forces"),
        ("key,mass_kg\na,70\n", np.array([None]), "no six forces"),
        ("key,mass_kg\na,70\n", np.zeros((500, 6)), "no person's walking"),
    ],
)
def test_a_damaged_loop_is_named(table, array, message, tmp_path):
    (tmp_path / "trials.csv").write_text(table)
    if array is not None:
        np.savez(tmp_path / "forces.npz", a=array)
    with pytest.raises(InputError, match=message):
        LoopedWalker(tmp_path, "a", np.random.default_rng(0))


def test_a_variant_changes_the_truth_or_only_what_the_signals_show():
    def walked(variant):
        walker = SyntheticWalker(3, 75, np.random.default_rng(0), variant)
        return walker.stride(draw_person(3).optimum(), 0)

    standard, misled, deaf = map(walked, ("standard", "misled", "no_response"))
    assert misled.watts == standard.watts < 0.85 * deaf.watts == 0.85 * (4.8 * 75)
    assert not np.allclose(misled.bins, standard.bins)
    assert not np.allclose(misled.ankles_rad, standard.ankles_rad)


@pytest.mark.parametrize("seed", range(4))
def test_the_synthetic_walker_weighs_the_same_in_every_condition(seed):
    rng = np.random.default_rng(seed)
    walker = SyntheticWalker(seed, 75, rng)
    for profile in (from_unit(rng.uniform(size=4)) for _ in range(12)):
        cycles = [walker.stride(Assistance.symmetric(profile), 0) for _ in range(20)]
        loads = np.array([cycle.bins[VERTICAL_ROWS].sum(axis=0).mean() for cycle in cycles])
        assert loads.mean() == pytest.approx(75 * 9.81, rel=0.008)
        assert 0.001 < loads.std() / loads.mean() < 0.007  # real strides: 0.002 to 0.004
