import numpy as np
import pytest
from pydantic import ValidationError

from devices.virtual.faults import FAULT_KINDS, Fault
from hilo.errors import DeviceError, InputError
from hilo.exoskeleton import LinkFault
from tests.devices.virtual.walking import (
    ANKLES,
    BELT,
    COST,
    EMG,
    INSOLES,
    PLATES,
    assert_same,
    open_rig,
    walk,
)

MSOL_RIGHT, TA_LEFT, FZ_LEFT, FZ_RIGHT = 2, 12, 2, 5


@pytest.fixture(scope="module")
def clean():
    return walk(6)


def struck(kind, **fields):
    return walk(6, [{"kind": kind, "at_s": 2} | fields])


def window(lab, kind, start_s, end_s):
    return lab.values[kind][(lab.times_s[kind] >= start_s) & (lab.times_s[kind] < end_s)]


@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_every_kind_is_valid_alone_and_leaves_the_past_untouched(kind, clean):
    lab = walk(4, [{"kind": kind, "at_s": 3}], [PLATES, EMG, ANKLES])
    assert np.array_equal(lab.values[PLATES][:4000], clean.values[PLATES][:4000])


@pytest.mark.parametrize(
    ("kind", "missing_s"), [("gap", 1), ("outlet_restarts", 1.1), ("wrong_channel_count", 1.1)]
)
def test_samples_go_missing_from_one_stream_only(kind, missing_s, clean):
    lab = struck(kind, duration_s=1, stream="plates")
    assert np.diff(lab.times_s[PLATES]).max() == pytest.approx(missing_s, abs=0.01)
    assert np.array_equal(lab.values[EMG], clean.values[EMG])


def test_an_outlet_dies_for_good():
    assert struck("outlet_dies").arrived_s[EMG].max() < 2


def test_a_late_namesake_is_ignored(clean):
    assert_same(struck("duplicate_name"), clean)


def test_faults_from_the_start_are_met_on_opening():
    with pytest.raises(DeviceError, match="2 LSL streams match"):
        open_rig([{"kind": "duplicate_name"}])
    with pytest.raises(InputError, match="has 15 channels"):
        open_rig([{"kind": "wrong_channel_count", "stream": "emg"}])


def test_nan_strikes_one_channel():
    missing = np.isnan(struck("nan", channel="emg_ta_left").values[EMG])
    assert missing.sum() == missing[:, TA_LEFT].sum() == 1000


@pytest.mark.parametrize(
    ("kind", "shift_s", "count"), [("backward_timestamps", -1, 400), ("offset_timestamps", 5, 8000)]
)
def test_timestamps_move_and_samples_do_not(kind, shift_s, count, clean):
    lab = struck(kind)
    assert np.isclose(lab.times_s[PLATES] - clean.times_s[PLATES], shift_s).sum() == count
    assert np.array_equal(lab.values[PLATES], clean.values[PLATES])


def test_bursts_share_a_stamp():
    stamps_s = struck("bursts", size=0.25).times_s[PLATES]
    _, counts = np.unique(stamps_s[stamps_s > 2], return_counts=True)
    assert set(counts) == {500}


def test_a_backlog_arrives_late_and_whole(clean):
    lab = struck("backlog", duration_s=3)
    assert np.array_equal(lab.times_s[PLATES], clean.times_s[PLATES])
    assert (lab.arrived_s[PLATES] - lab.times_s[PLATES]).max() == pytest.approx(3, abs=0.01)


def test_a_rate_error_keeps_true_timestamps():
    lab = struck("rate_error", size=-2)
    assert len(window(lab, PLATES, 3, 6)) == pytest.approx(3 * 1960, abs=1)


def test_a_host_stall_fires_the_watchdog_and_loses_no_sample(clean):
    lab = walk(6, [{"kind": "host_stall", "at_s": 2}], assist_at_s=0.5)
    assert np.diff(lab.arrived_s[PLATES]).max() == pytest.approx(3.1)
    assert len(lab.values[PLATES]) == len(clean.values[PLATES])
    fired = [entry.time_s for entry in lab.rig.device.log if entry.kind == "watchdog"]
    assert fired == [pytest.approx(2.4, abs=0.11)]


@pytest.mark.parametrize("kind", ["serial_unplug", "serial_reboot", "serial_drop"])
def test_serial_faults_reach_the_link(kind):
    lab = walk(6, [{"kind": kind, "at_s": 2}], assist_at_s=0.5)
    assert [2 <= time_s < 4.5 for time_s, e in lab.events if isinstance(e, LinkFault)] == [True]


def test_electrode_faults(clean):
    def volts(lab):
        return window(lab, EMG, 3, 5)[:, MSOL_RIGHT]

    assert not volts(struck("emg_flat")).any()
    assert np.isclose(np.abs(volts(struck("emg_saturated"))), 0.011).mean() > 0.5
    spectrum = np.abs(np.fft.rfft(volts(struck("emg_hum")) - volts(clean))) / 2000
    assert (spectrum.argmax() / 2, spectrum.max()) == pytest.approx((50, 1e-3), rel=0.01)


def test_drift_grows_and_then_stays(clean):
    drift_n = struck("plate_drift", size=10, duration_s=2).values[PLATES] - clean.values[PLATES]
    assert drift_n[[3000, 6000, -1], FZ_RIGHT] == pytest.approx([0, -10, -20], abs=0.01)


def test_a_crossover_moves_one_step_to_the_other_belt(clean):
    moved_n = struck("crossover").values[PLATES] - clean.values[PLATES]
    assert 0.5 < (moved_n[:, FZ_RIGHT] > 10).sum() / 2000 < 0.8
    assert moved_n[:, FZ_LEFT] == pytest.approx(-moved_n[:, FZ_RIGHT], abs=0.01)


def test_a_stumble_is_one_short_stride():
    lab = struck("stumble")
    loaded = lab.values[PLATES][::20, FZ_RIGHT] < -200
    strides_s = np.diff(lab.times_s[PLATES][20::20][loaded[1:] & ~loaded[:-1]])
    assert ((strides_s > 0.3) & (strides_s < 0.8)).sum() == 1


def test_standing_shares_the_weight():
    forces_n = window(struck("standing"), PLATES, 3, 6)[:, [FZ_LEFT, FZ_RIGHT]]
    assert np.abs(forces_n + 75 * 9.81 / 2).max() < 10


def test_a_slower_belt_changes_all_that_follows_from_speed_and_then_changes_back():
    fault = {"kind": "belt_speed", "at_s": 30, "duration_s": 50}
    lab = walk(130, [fault], [PLATES, EMG, BELT, COST])

    def measures(start_s):
        plates, emg, belt, bpm = (
            window(lab, k, start_s, start_s + 30) for k in (PLATES, EMG, BELT, COST)
        )
        load = plates[:, [FZ_LEFT, FZ_RIGHT]].sum(axis=1)
        right = plates[::20, FZ_RIGHT]
        cadence = np.abs(np.fft.rfft(right - right.mean(), 2**16)).argmax()
        shear, watts = plates[:, 1].std(), bpm.mean() - 50
        return np.array(
            [belt.mean(), cadence, load.mean(), load.std(), shear, abs(emg).mean(), watts]
        )

    slow, back = measures(50) / measures(0), measures(100) / measures(0)
    assert slow == pytest.approx([0.8, 0.89, 1, 0.8, 0.8, 0.86, 0.83], abs=0.04)
    assert back == pytest.approx(1, abs=0.04)


def test_a_rail_unloads_the_feet_and_a_gain_changes_only_the_reading(clean):
    def ratios(kind, **fields):
        lab = struck(kind, **fields)
        return [
            abs(window(lab, k, 4, 6)).mean() / abs(window(clean, k, 4, 6)).mean()
            for k in (PLATES, EMG)
        ]

    assert ratios("handrail") == pytest.approx([0.94, 0.94], abs=0.005)
    assert ratios("handrail", duration_s=0.5) == pytest.approx([1, 1])
    assert ratios("emg_gain") == pytest.approx([1, 0.7])
    assert ratios("force_gain", size=1.1) == pytest.approx([1.1, 1])


def test_an_encoder_slips_on_one_ankle():
    kinds = [INSOLES, ANKLES]
    slipped, sound = walk(4, [{"kind": "ankle_slip", "at_s": 2}], kinds), walk(4, [], kinds)
    change = slipped.values[ANKLES] - sound.values[ANKLES]
    assert change[[0, -1]] == pytest.approx(np.array([[0, 0, 0, 0], [-5, 0, 0, 0]]), abs=1e-3)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kind": "stumble", "stream": "emg"}, "takes no stream"),
        ({"kind": "gap", "size": 1}, "takes no size"),
        ({"kind": "serial_unplug", "every": 2}, "takes no every"),
        ({"kind": "emg_hum", "stream": "plates"}, "strikes only emg"),
        ({"kind": "emg_flat", "channel": "soleus"}, "choose from emg_mgas_right"),
        ({"kind": "backlog", "duration_s": 60}, "25 s at most"),
        ({"kind": "crossover", "size": 2}, "from 0.01 to 1"),
    ],
)
def test_a_field_that_would_do_nothing_is_refused(fields, message):
    with pytest.raises(ValidationError, match=message):
        Fault(**fields)


def test_a_fault_on_an_unused_stream_is_refused():
    with pytest.raises(InputError, match="needs the emg stream"):
        open_rig([{"kind": "emg_flat"}], kinds=[PLATES])
