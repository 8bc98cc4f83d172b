import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from hilo.channels import BINS, EMG, FORCES
from hilo.errors import InputError
from hilo.signals.baseline import TYPICAL_PEAK, Baseline
from hilo.strides import Stride
from tests.hilo.signals import gait
from tests.hilo.signals.gait import MUSCLES, PLATES

ALL = FORCES + EMG[:8]
NOISE = np.random.default_rng(5).normal(size=6000)
TIMES_S = np.arange(6000) / 1000


def strides(change=None, kind=MUSCLES, columns=0, seconds=6, seed=3):
    chunks = {PLATES: gait.forces(seconds), MUSCLES: gait.emg(seconds, muscles=8, seed=seed)}
    if change:
        chunks[kind].values[:, columns] = change(chunks[kind].values[:, columns])
    return gait.source(muscles=8).push(chunks)


@cache
def baseline():
    return Baseline.from_strides(strides(seconds=14, seed=4), ALL)


def test_emg_is_scaled_to_its_peak_and_clean_strides_pass():
    assert baseline().mean_stride.select(EMG[:8]).max(axis=1) == pytest.approx(TYPICAL_PEAK, 0.1)
    for stride in strides():
        scaled = baseline().apply(stride, ALL)
        assert (scaled.rejected, scaled.channel_problems) == (None, {})
        assert scaled.select(EMG[:8]).max(axis=1) == pytest.approx(TYPICAL_PEAK, 0.4)
        assert (scaled.select(FORCES) == stride.select(FORCES)).all()


def test_it_survives_json_exactly():
    stored = json.dumps(baseline().model_dump(mode="json"))
    restored = Baseline.model_validate(json.loads(stored))
    assert (restored.mean_stride.bins == baseline().mean_stride.bins).all()
    assert restored == baseline()


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda emg: 0 * emg, "flat"),
        (lambda emg: 0 * emg + 11, "flat"),
        (lambda emg: 0.002 * NOISE, "flat"),
        (lambda emg: 2 * NOISE, "flat"),
        (lambda emg: np.where(TIMES_S % 1 < 0.3, 0, emg), "flat"),
        (lambda emg: np.clip(emg, -0.15, 0.15), "saturated"),
        (lambda emg: np.maximum(emg, -0.15), "saturated"),
        (lambda emg: emg + 0.06 * np.sin(2 * np.pi * 50.1 * TIMES_S), "hum at 50 Hz"),
        (lambda emg: emg + 3 * np.sin(2 * np.pi * 59.9 * TIMES_S), "hum at 60 Hz"),
        (lambda emg: np.nan * emg, "missing"),
    ],
)
def test_a_faulty_muscle_rejects_only_if_the_model_reads_it(change, problem):
    for stride in strides(change):
        rejected = baseline().apply(stride, ALL).rejected
        assert rejected.startswith(EMG[0])
        assert problem in rejected
        unread = baseline().apply(stride, FORCES + EMG[1:8])
        assert unread.rejected is None
        assert problem in unread.channel_problems[EMG[0]]


@pytest.mark.parametrize("gain", [0.4, 2.5])
def test_a_muscle_may_halve_or_double(gain):
    assert baseline().apply(strides(lambda emg: gain * emg)[1], ALL).channel_problems == {}


@pytest.mark.parametrize("gain", [0.05, 10])
def test_one_muscle_far_off_its_level_is_held_and_two_reject(gain):
    held = baseline().apply(strides(lambda emg: gain * emg)[1], ALL)
    assert held.rejected is None
    assert "held at its baseline" in held.channel_problems[EMG[0]]
    assert (held.select(EMG[:1]) == baseline().mean_stride.select(EMG[:1])).all()
    two = strides(lambda emg: gain * emg, columns=[0, 1])[1]
    assert "times its baseline" in baseline().apply(two, ALL).rejected


@pytest.mark.parametrize(
    ("change", "kind", "columns", "reason"),
    [
        (lambda force: 0.85 * force, PLATES, slice(None), "load on both feet fell"),
        (lambda force: 0.6 * force, PLATES, 5, "force_vertical_left: fell"),
        (lambda force: 0.1 * force, PLATES, 1, "force_fore_aft_right: fell"),
        (lambda force: 2 * force, PLATES, 4, "force_fore_aft_left: rose"),
        (lambda force: -force, PLATES, 0, "force_lateral_right: lost its usual shape"),
        (lambda emg: 0.5 * emg, MUSCLES, slice(None), "most muscles fell"),
        (lambda force: np.minimum(force, 600), PLATES, 2, "saturated"),
        (
            lambda emg: np.roll(emg, 200, axis=0),
            MUSCLES,
            slice(None),
            "out of step with the forces (+0.",
        ),
    ],
)
def test_departures_from_the_baseline_reject(change, kind, columns, reason):
    assert reason in baseline().apply(strides(change, kind, columns)[1], ALL).rejected


def test_a_dead_channel_stops_a_baseline_only_if_the_model_reads_it():
    walk = strides(lambda emg: 0 * emg)
    with pytest.raises(InputError, match=rf"{EMG[0]} \(flat\)"):
        Baseline.from_strides(walk, ALL)
    revived = Baseline.from_strides(walk, FORCES).apply(strides()[1], FORCES)
    assert revived.rejected is None
    assert "no baseline" in revived.channel_problems[EMG[0]]
    with pytest.raises(InputError, match="no good strides"):
        Baseline.from_strides([replace(walk[0], rejected="a stumble")], ALL)


def test_a_muscle_that_is_only_noise_from_the_start_is_accepted():
    walk = strides(lambda emg: 0.01 * NOISE)
    noisy = Baseline.from_strides(walk, ALL)
    assert [noisy.apply(stride, ALL).rejected for stride in walk] == [None] * 4


def test_real_assisted_strides_pass(data):
    def load(subject, condition):
        path = data / "slade2019/assisted_conditions_30bins" / f"S0{subject}C{condition}/x.csv"
        bins = np.loadtxt(path, delimiter=",").reshape(-1, len(roles), BINS)
        bins[:, :6] *= np.array([-1, 1, -1] * 2)[:, None]
        return [Stride(0, 1.1, roles, each) for each in bins]

    roles, shares = FORCES + EMG, []
    for subject in range(1, 9):
        usual = Baseline.from_strides(load(subject, 1), roles)
        for condition in range(1, 10):
            verdicts = [usual.apply(stride, roles) for stride in load(subject, condition)]
            shares.append(np.mean([stride.rejected is not None for stride in verdicts]))
    assert np.mean(shares) < 0.005
    assert max(shares) < 0.1
