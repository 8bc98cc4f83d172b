import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hilo.channels import VERTICAL_FORCES, SensorSet, StreamKind
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_heel_strike_source
from hilo.signals.strikes import StrikeDetector, why_no_strides
from hilo.streams import Chunk, StreamLayout, StreamsSettings

WEIGHT_N = 700.0


def strikes_s(force, rate_hz=100.0):
    detector = StrikeDetector(rate_hz, in_newtons=True)
    return np.array(detector.feed(force[: len(force) // detector.block * detector.block])) / rate_hz


def foot(phase, dip):
    """Two humps with `dip` of their height between them, and body weight on two such feet."""
    knots = np.array([0, 0.14, 0.31, 0.48, 0.62, 1])
    level = np.array([0, 1, dip, 1, 0, 0])
    place = np.interp(phase % 1, knots, np.arange(6))
    whole = np.minimum(place.astype(int), 4)
    load = level[whole] + np.diff(level)[whole] * np.sin(np.pi / 2 * (place - whole)) ** 2
    return load * WEIGHT_N / 2 / load.mean()


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    stride_s=st.floats(0.75, 1.9),
    dip=st.floats(0.13, 1.0),
    rests=st.tuples(*[st.sampled_from([0, -0.3, 0.2, 0.6, 1.5, 20])] * 2),
    start=st.floats(0, 1),
    rate_hz=st.sampled_from([50.0, 100.0, 1000.0]),
    unit=st.sampled_from(["N", "arbitrary"]),
)
def test_each_stride_is_found_once_at_any_pace_and_resting_level(
    stride_s, dip, rests, start, rate_hz, unit
):
    times_s = np.arange(round(10 * stride_s * rate_hz)) / rate_hz
    phase = start + times_s / stride_s
    loads = np.column_stack([foot(phase, dip), foot(phase + 0.5, dip)])
    loads += np.array(rests) * WEIGHT_N + np.random.default_rng(0).normal(0, 4, loads.shape)
    layouts = {StreamKind.INSOLES: StreamLayout("feet", rate_hz, VERTICAL_FORCES, (unit, unit))}
    source = make_heel_strike_source(
        SensorSet.INSOLES, StreamsSettings(), layouts, StrideSettings(), 70.0
    )
    strides = source.push({StreamKind.INSOLES: Chunk(times_s, loads)}) + source.finish()
    if rests[0] < 0:  # a walk that begins in a dip which reads zero looks like one begun in swing
        del strides[0]
    assert len(strides) >= 6
    for stride in strides:
        assert stride.duration_s == pytest.approx(stride_s, rel=0.04)
        assert (start + stride.start_s / stride_s + 0.5) % 1 == pytest.approx(0.5, abs=0.035)
    assert not any(stride.rejected for stride in strides[:-1])


@pytest.mark.parametrize("hz", [4, 9, 17, 33])
@pytest.mark.parametrize("every_s", [None, 0.55, 1.1, 3.0])
def test_an_empty_plate_that_hums_or_rings_gives_no_strike(hz, every_s):
    times_s = np.arange(20_000) / 1000
    since_s = times_s if every_s is None else (times_s + 0.4) % every_s
    size_n = 90 if every_s is None else 200 * np.exp(-since_s * hz / 3)
    force = size_n * np.sin(2 * np.pi * hz * since_s) + np.random.default_rng(0).normal(
        0, 3, 20_000
    )
    assert strikes_s(force, 1000.0).size == 0


def test_noise_gives_no_strike_and_is_named():
    noise = np.random.default_rng(0).normal(0, 70, 60_000)
    assert strikes_s(noise).size == 0
    assert "vibration" in why_no_strides(noise[None], in_newtons=True)


def test_real_walks_give_their_stride_time_at_any_resting_level(data):
    forces = np.load(data / "treadmill-forces/forces.npz")
    with (data / "treadmill-forces/trials.csv").open() as file:
        for trial in csv.DictReader(file):
            right = forces[trial["key"]][:, 4] / 10
            found_s = strikes_s(right)
            assert np.median(np.diff(found_s)) == pytest.approx(float(trial["stride_s"]), abs=0.03)
            assert np.isin(found_s.round(4), strikes_s(right + 2000).round(4)).mean() > 0.9
