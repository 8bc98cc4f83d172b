import numpy as np
import pytest

from devices.virtual.cohort import draw_person
from devices.virtual.streams import LAYOUTS
from hilo.calorimetry.gas import watts_from_gas
from hilo.profile import GENERIC, Assistance
from tests.devices.virtual.walking import (
    ANKLES,
    BELT,
    BREATHS,
    COST,
    EMG,
    IMU,
    INSOLES,
    PLATES,
    assert_same,
    walk,
)

WEIGHT_N = 75 * 9.81


def test_a_seed_gives_the_same_lab_twice_and_another_seed_does_not():
    first, second, other = (walk(4, kinds=LAYOUTS, seed=s, assist_at_s=1) for s in (0, 0, 1))
    assert_same(first, second)
    assert not np.array_equal(first.values[PLATES][:100], other.values[PLATES][:100])


def test_asking_for_more_streams_changes_none_of_the_others():
    alone, among = walk(3, kinds=[EMG]), walk(3, kinds=LAYOUTS)
    assert list(alone.values) == [EMG]
    assert np.array_equal(alone.values[EMG], among.values[EMG])


def test_streams_are_raw_and_in_vendors_units():
    lab = walk(22, kinds=LAYOUTS)
    rates_hz = {kind: 1 / np.diff(times_s).mean() for kind, times_s in lab.times_s.items()}
    expected_hz = {PLATES: 2000, EMG: 2000, INSOLES: 100, IMU: 100, BREATHS: 1 / 3}
    assert rates_hz.pop(COST) == pytest.approx(1 / 1.1, rel=0.02)
    assert rates_hz == pytest.approx(expected_hz | {ANKLES: 200, BELT: 10})
    assert all((lab.times_s[kind] <= lab.arrived_s[kind]).all() for kind in LAYOUTS)
    assert lab.values[PLATES][:, [2, 5]].sum(axis=1).mean() == pytest.approx(-WEIGHT_N, rel=0.02)
    assert lab.values[INSOLES].sum(axis=1).mean() == pytest.approx(WEIGHT_N, rel=0.02)
    volts = lab.values[EMG]
    assert 1e-5 < volts.std() < 1e-3
    assert abs(volts.mean()) < volts.std() / 100
    assert lab.values[IMU][:, 4].mean() == pytest.approx(9.81, rel=0.1)


def test_breaths_settle_at_the_true_cost_of_what_the_device_applies():
    lab = walk(500, kinds=[BREATHS], assist_at_s=1)
    watts = watts_from_gas(*lab.values[BREATHS][lab.times_s[BREATHS] > 150].T)
    cost = draw_person(0).cost(Assistance.symmetric(GENERIC))
    assert cost < 0.9
    assert watts.mean() == pytest.approx(4.8 * 75 * cost, rel=0.05)


def test_a_resumed_lab_keeps_the_clock_and_skips_faults_that_are_over():
    faults = [
        {"kind": "host_stall", "at_s": 5},
        {"kind": "serial_reboot", "at_s": 5},
        {"kind": "emg_flat", "at_s": 5},
        {"kind": "gap", "at_s": 101},
    ]
    lab = walk(3, faults, start_s=100.0)
    assert lab.arrived_s[PLATES][0] == pytest.approx(100.1)
    assert lab.rig.device.log == []
    assert not lab.values[EMG][:, 2].any()
    assert lab.times_s[PLATES][np.diff(lab.times_s[PLATES]).argmax()] == pytest.approx(
        101, abs=0.01
    )


def test_closing_leaves_the_torque_at_zero():
    device = walk(3, assist_at_s=1).rig.device
    assert [entry.kind for entry in device.log] == ["accepted", "stop"]
    assert device.peak_torques_nm == (0, 0)


def test_the_cost_stream_follows_the_true_cost_with_a_lag():
    lab = walk(120, kinds=[COST], assist_at_s=40)
    times_s, bpm = lab.times_s[COST], lab.values[COST][:, 0]
    before, after = 50 + 12 * 4.8 * np.array(
        [1, draw_person(0).cost(Assistance.symmetric(GENERIC))]
    )
    assert bpm[times_s < 40].mean() == pytest.approx(before, abs=0.7)
    assert bpm[times_s > 70].mean() == pytest.approx(after, abs=0.7)
    assert bpm[(times_s > 41) & (times_s < 46)].mean() > after + 2


def test_the_ankles_velocity_is_the_derivative_of_their_angle_and_torque_adds_push_off():
    lab = walk(24, kinds=[ANKLES], assist_at_s=10)
    angles, velocities = np.split(-lab.values[ANKLES], 2, axis=1)
    assert np.abs(np.gradient(angles, 1 / 200, axis=0) - velocities)[1:-1].std() < 10
    assert np.abs(np.diff(angles, axis=0)).max() < 5  # no step where strides meet
    unassisted, assisted = angles[:2000], angles[3200:]
    assert np.ptp(unassisted, axis=0) == pytest.approx([28, 28], abs=8)
    assert (assisted.max(axis=0) > unassisted.max(axis=0) + 8).all()
