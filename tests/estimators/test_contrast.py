from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.evaluation.faults import fail_electrodes, summarise_faults
from estimators.evaluation.predictions import predict
from estimators.evaluation.scores import score
from estimators.evaluation.validation import shuffled_labels
from estimators.families.gait_features import mirrored
from estimators.settings import EstimatorSettings
from estimators.store import load_model
from estimators.training import fit_model
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.strides import Context
from tests.estimators import made_up

DEFAULT = EstimatorSettings()
HARDER = made_up.waveforms(effort=0.15)


@pytest.fixture(scope="module")
def model():
    return fit_model(made_up.dataset(), DEFAULT)


def cost(model, bins, baseline=None, **fields):
    """Over the baseline's, and whether it was flagged."""
    context = Context(Participant(), made_up.stride(baseline))
    estimate = model.estimate(made_up.stride(bins, **fields), context)
    return estimate.watts / model.estimate(context.baseline, context).watts, estimate.unfamiliar


def test_differences_come_out_at_their_true_size(model):
    means = score(predict(model, made_up.dataset(seed=1))).means
    assert means["slope"] == pytest.approx(1, abs=0.05)
    assert means["ordering_pct"] == 100
    assert means["flagged_pct"] == 0


@given(st.floats(0.1, 10), st.floats(0.5, 2), st.floats(-40, 40))
def test_cost_ignores_emg_gain_body_weight_and_plate_offset(model, gain, weight, offset_n):
    scale = np.array([weight, weight, gain, 1])[:, None]
    drift = np.array([offset_n, 0, 0, 0])[:, None]
    changed, _ = cost(model, HARDER * scale + drift, made_up.waveforms() * scale)
    assert changed == pytest.approx(cost(model, HARDER)[0])


def test_either_leg_reads_alike_and_both_read_twice(model):
    left = mirrored(HARDER[None], made_up.CHANNELS)[0]
    one_leg, _ = cost(model, HARDER)
    assert cost(model, left) == (pytest.approx(one_leg), None)
    assert cost(model, HARDER + left - made_up.waveforms())[0] == pytest.approx(
        one_leg**2, rel=0.01
    )


@pytest.mark.parametrize("level", [0.0, 0.03, 0.6, 8.0, np.nan])
def test_a_failed_electrode_is_flagged_and_cannot_lower_the_cost(model, level):
    bins = made_up.waveforms()
    bins[2] = level
    ratio, flag = cost(model, bins)
    assert ratio == pytest.approx(1)
    assert flag.startswith("emg_msol_right is")


def test_an_electrode_dead_since_the_baseline_is_flagged(model):
    bins = made_up.waveforms()
    bins[3] = 0.7
    assert "emg_msol_left is dead" in cost(model, bins, bins)[1]


def test_a_fault_in_the_raw_signal_is_passed_on_and_neutral(model):
    bins = made_up.waveforms()
    bins[2] *= 1.5
    result = cost(
        model, bins, channel_problems={"emg_msol_right": "mains hum", "emg_other": "flat"}
    )
    assert result == (pytest.approx(1), "emg_msol_right: mains hum")
    assert cost(model, None, channel_problems={"emg_other": "flat"})[1] is None


def test_every_injected_fault_is_flagged(model):
    faults = summarise_faults(fail_electrodes(model, made_up.dataset(people=1, seed=1), seed=0))
    assert [each["flagged_pct"] for each in faults.values()] == [100] * 4


@pytest.mark.parametrize(
    ("forces", "reason"),
    [
        (lambda forces: forces / 700, "much smaller"),
        (lambda forces: forces * 9.81, "much larger"),
        (lambda forces: -forces, "shape unlike"),
        (lambda forces: forces[::-1], "shape unlike"),
    ],
    ids=["body weights", "wrong unit", "wrong sign", "feet swapped"],
)
def test_mismapped_forces_are_flagged(model, forces, reason):
    bins = made_up.waveforms()
    bins[:2] = forces(bins[:2])
    assert reason in cost(model, bins, bins)[1]


def test_labels_that_are_noise_are_not_enlarged():
    data = shuffled_labels(made_up.dataset(people=3, conditions=8), seed=0)
    for subject in data.subjects:
        own = data.without(subject)
        estimated = np.log(
            [each.estimated_w.mean() for each in predict(fit_model(own, DEFAULT), own)]
        )
        measured = np.log([trial.mean_w for trial in own.trials])
        assert (
            estimated.reshape(2, -1).std(axis=1).mean()
            < 1.2 * measured.reshape(2, -1).std(axis=1).mean()
        )


def test_one_condition_a_person_is_refused():
    with pytest.raises(InputError, match="estimator=ridge"):
        fit_model(made_up.dataset().where(lambda trial: trial.is_baseline), DEFAULT)


def test_a_muscle_that_was_never_recorded_is_left_out_on_both_legs():
    data = made_up.dataset()
    for trial in data.trials:
        trial.walk.bins[:, 2] = trial.walk.baseline[2] = 0.7
    assert fit_model(data, DEFAULT).channels == made_up.CHANNELS[:2]


def test_a_load_or_a_new_pattern_of_force_is_flagged_though_a_heavy_person_is_not(model):
    usual = made_up.waveforms()
    heavier, stamping = usual.copy(), usual.copy()
    heavier[:2] *= 1.12
    stamping[:2] *= 1 + 0.2 * np.cos(np.linspace(0, 6 * np.pi, 30))
    stamping[:2] *= usual[:2].sum() / stamping[:2].sum()
    assert "another weight" in cost(model, heavier)[1]
    assert "changed from the baseline" in cost(model, stamping)[1]
    assert cost(model, heavier, heavier)[1] is None
    assert cost(model, stamping, stamping)[1] is None


def test_a_model_stored_without_bounds_on_change_flags_as_it_always_did():
    stored = load_model(Path(__file__).parents[1] / "fixtures/estimators/contrast.safetensors")
    heavier = made_up.waveforms()
    heavier[:2] *= 1.12
    assert cost(stored, heavier)[1] is None
