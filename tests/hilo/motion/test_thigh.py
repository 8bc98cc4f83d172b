import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import find_peaks
from scipy.spatial.transform import Rotation

from hilo.channels import GYROSCOPE
from hilo.errors import InputError
from hilo.motion.thigh import ThighStrides, highest_peaks, in_bout
from hilo.signals.baseline import Baseline
from hilo.streams import StreamSettings
from tests.hilo.motion.thigh import angular_velocity, exactly, feed, layout, turned, walk


def source(rate_hz=100):
    return ThighStrides(StreamSettings(), layout(rate_hz), 0.012)


def cut(times_s, values, rate_hz=100, cuts=()):
    return feed(source(rate_hz), times_s, values, cuts)


@pytest.mark.parametrize("rate_hz", [25, 50, 100, 416])
@pytest.mark.parametrize("stride_s", [0.7, 1.1, 2.2])
def test_strides_run_from_peak_to_peak_with_none_lost(rate_hz, stride_s):
    strides = cut(*walk(30, rate_hz, stride_s), rate_hz)
    assert len(strides) >= int(30 / stride_s) - 3
    assert not any(stride.rejected or stride.channel_problems for stride in strides)
    assert [stride.duration_s for stride in strides] == pytest.approx(
        [stride_s] * len(strides), abs=0.025
    )
    assert all(a.end_s == pytest.approx(b.start_s) for a, b in pairwise(strides))
    stride = strides[-1]
    true = angular_velocity(stride.start_s / stride_s + 0.5 + np.arange(30) / 30)
    assert stride.bins[2].argmax() == 0
    np.testing.assert_allclose(stride.bins, true, atol=0.25)


@settings(max_examples=15)
@given(st.tuples(*[st.floats(-np.pi, np.pi)] * 3))
def test_no_rotation_of_the_sensor_changes_a_stride(angles):
    times_s, values = walk(12)
    matrix = Rotation.from_euler("xyz", angles).as_matrix()
    upright, rotated = cut(times_s, values), cut(times_s, turned(values, matrix))
    assert len(upright) > 6
    np.testing.assert_allclose([s.bins for s in rotated], [s.bins for s in upright], atol=1e-8)


def test_alignment_follows_a_phone_that_is_put_back_the_other_way_up():
    times_s, values = walk(50, pauses=[(20, 30)])
    values[2500:] = turned(values[2500:], Rotation.from_rotvec([2.5, 0.4, 1]).as_matrix())
    strides = cut(times_s, values)
    np.testing.assert_allclose(strides[-1].bins, strides[10].bins, atol=0.1)


def test_a_symmetric_swing_keeps_the_direction_that_it_had():
    times_s, values = walk(60)
    values[:, :2] = 0
    values[:, 2] = 3 * np.cos(2 * np.pi * times_s / 0.8)
    assert [s.duration_s for s in cut(times_s, values)[5:]] == pytest.approx([0.8] * 68, abs=0.01)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 2000), max_size=40).map(sorted), st.booleans())
def test_chunking_changes_nothing(cuts, is_faulty):
    times_s, values = walk(20, pauses=[(9, 14)])
    if is_faulty:
        times_s = times_s + np.random.default_rng(0).exponential(0.003, len(times_s))
        times_s[1700:] += 0.5
        values[400, 1] = np.nan
    assert exactly(cut(times_s, values, cuts=cuts)) == exactly(cut(times_s, values))


def test_strides_come_soon_enough_for_a_session():
    times_s, values = walk(30, stride_s=1.4)
    live = source()
    arrivals = [
        (times_s[end - 1], stride.end_s)
        for end in range(10, 3001, 10)
        for stride in feed(live, times_s[end - 10 : end], values[end - 10 : end])
    ]
    assert max(now_s - end_s for now_s, end_s in arrivals) < 1.65
    assert np.diff([now_s for now_s, _ in arrivals]).max() < 2.05


def test_memory_stays_flat():
    times_s, values = walk(11)
    live, held = source(), []
    tracemalloc.start()
    for repeat in range(20):
        feed(live, times_s + 11 * repeat, values)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[4] < values.nbytes


def test_a_pause_holds_no_strides_and_the_last_ones_come_at_the_finish():
    live = source()
    strides = feed(live, *walk(39.6, pauses=[(12, 25)]))
    assert not [stride for stride in strides if stride.end_s > 12.1 and stride.start_s < 24.9]
    assert [stride.start_s for stride in live.finish()] == [pytest.approx(strides[-1].end_s)]


def test_a_bout_is_any_four_seconds_over_half_a_radian_a_second():
    gyro = np.zeros((3, 200))
    gyro[0, 100:120] = 1.01  # 2 s at 10 Hz: only windows that hold all of it pass
    assert np.flatnonzero(in_bout(gyro, 10)).tolist() == list(range(80, 140))
    assert not in_bout(gyro * 0.98, 10).any()


def test_swings_outside_a_bout_or_under_70_degrees_a_second_are_no_strides():
    times_s, values = walk(30, size=0.0)
    values[:, 2] = 2 * np.exp(-(((times_s % 2 - 1) / 0.12) ** 2))
    assert cut(times_s, values) == []
    values[:, 2] = 1.2 * np.cos(2 * np.pi * times_s)
    assert cut(times_s, values) == []


@pytest.mark.parametrize(
    ("fault", "reason"), [("nan", "missing"), ("gap", "gap"), ("stamp", "gap|timestamps")]
)
def test_a_fault_spoils_only_the_strides_around_it(fault, reason):
    times_s, values = walk(30)
    if fault == "nan":
        values[1500:1503, 4] = np.nan, np.inf, 1e300
    elif fault == "gap":
        times_s[1500:] += 0.3
    else:
        times_s[1400:1560] = np.nan
    strides = cut(times_s, values)
    rejected = [stride for stride in strides if stride.rejected]
    assert 1 <= len(rejected) <= 3
    assert any(word in rejected[0].rejected for word in reason.split("|"))
    assert all(np.isfinite([s.start_s, s.end_s]).all() and s.duration_s > 0 for s in strides)


def test_samples_that_arrive_in_bursts_are_good():
    times_s, values = walk(20)
    strides = cut(np.repeat(times_s[4::5], 5), values)
    assert [stride.rejected for stride in strides] == [None] * 17


@pytest.mark.parametrize(
    ("gains", "reason"),
    [([57.3, 1], "gyroscope's unit"), ([1, 1 / 9.81], "gravity"), ([1, 0], "gravity")],
)
def test_wrong_units_are_named(gains, reason):
    times_s, values = walk(10)
    strides = cut(times_s, values * np.repeat(gains, 3))
    assert strides
    assert all(reason in stride.rejected for stride in strides)


def test_a_gyroscope_at_the_end_of_its_range_is_flagged():
    times_s, values = walk(10)
    values[:, :3] = values[:, :3].clip(-2.2, 2.2)
    assert "saturated" in cut(times_s, values)[2].channel_problems["gyro_z"]


def test_an_accelerometer_is_required():
    alone = replace(layout(), labels=GYROSCOPE, units=("rad/s",) * 3)
    with pytest.raises(InputError, match="accel_x"):
        ThighStrides(StreamSettings(), alone, 0.012)


def test_a_baseline_leaves_thigh_strides_as_they_are():
    strides = cut(*walk(20))
    applied = Baseline.from_strides(strides, GYROSCOPE).apply(strides[3], GYROSCOPE)
    assert exactly([applied]) == exactly([strides[3]])


@pytest.mark.parametrize("apart", [1, 7, 60])
def test_peaks_are_those_that_scipy_finds(apart):
    values = np.random.default_rng(apart).normal(size=2000)
    assert highest_peaks(values, 0.5, apart) == find_peaks(values, 0.5, distance=apart)[0].tolist()
