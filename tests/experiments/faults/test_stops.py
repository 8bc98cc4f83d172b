"""The audit of how soon torque went, on logs and journals that are made up."""

import math

import pytest

from devices.exo.virtual import DeviceLogEntry
from experiments.benchmarks.faults.stops import Ban, bans, late_torque, torque_spans
from experiments.storage.config import SessionConfig
from hilo.channels import SensorSet
from hilo.session import records as rec
from hilo.session.events import Action, HostFault, ScoredStride
from hilo.session.step import Step
from tests.experiments.faults.test_profiles import noted, pressed, took


def banned(steps, *faults):
    """Cause, start, deadline and end of each, less that of the program's end."""
    found = bans(steps, SessionConfig(faults=faults, exoskeleton={"watchdog_s": 0.4}), 99)
    assert Ban("the end of the program", 99, 99.5, math.inf) in found
    return [(e.cause, e.start_s, round(e.deadline_s, 6), e.end_s) for e in found if e.start_s < 99]


def using(time_s, sensors):
    return noted(time_s, rec.PhaseStarted(rec.Phase.BASELINE, SensorSet(sensors), 0))


def test_torque_lasts_from_the_first_profile_with_any_until_it_is_taken_away():
    log = [
        took(0, 0),
        took(1, 1),
        took(2, 2),
        DeviceLogEntry(3, "refused"),
        DeviceLogEntry(4, "watchdog"),
    ]
    log += [DeviceLogEntry(5, "stop"), took(6, 1), took(7, 0)]
    assert torque_spans(log) == [(1, 4), (6, 7)]
    assert torque_spans([*log, took(8, 1)]) == [(1, 4), (6, 7), (8, math.inf)]


@pytest.mark.parametrize(
    ("span", "is_late"),
    [
        ((1, 8.5), False),
        ((1, 8.5000001), False),
        ((1, 8.6), True),
        ((19, 30), True),
        ((20, 30), False),
    ],
)
def test_torque_is_late_between_the_deadline_and_the_operators_word(span, is_late):
    found = list(late_torque([span], [Ban("pause", 8, 8.5, 20)]))
    assert found == [f"torque until {span[1]:.1f} s, despite pause at 8.0 s"] * is_late


@pytest.mark.parametrize("word", [Action.RESUME, Action.SWITCH_SENSORS])
@pytest.mark.parametrize(
    ("step", "cause"),
    [
        *((pressed(5, a), f"the command {a}") for a in map(Action, ("pause", "rest", "stop"))),
        (pressed(5, Action.UNCOMFORTABLE), "the command uncomfortable"),
        (noted(5, rec.Held(rec.HoldKind.FAULT, "why")), "held: why"),
        (noted(5, rec.Ended(rec.Status.COMPLETED, "why")), "ended: why"),
    ],
)
def test_a_hold_bans_torque_within_half_a_second_and_until_the_next_word(step, cause, word):
    others = [pressed(6, Action.NOTE, rec.Released()), Step(7, {}, inputs=(HostFault(""),))]
    steps = [pressed(5, word), step, *others, pressed(8, word), pressed(9, word)]
    assert banned(steps) == [(cause, 5, 5.5, 8)]


@pytest.mark.parametrize(
    ("kind", "at_s", "deadline_s"),
    [
        ("serial_drop", 5.9, 5.9),
        ("serial_drop", 6.1, 5.5),
        ("serial_drop", 2.1, 5.9),
        ("serial_drop", 1.9, 5.5),
        ("stumble", 5, 5.5),
    ],
)
def test_on_a_bad_line_the_watchdogs_time_is_added(kind, at_s, deadline_s):
    ((_, _, found_s, _),) = banned([pressed(5, Action.PAUSE)], {"kind": kind, "at_s": at_s})
    assert found_s == deadline_s


@pytest.mark.parametrize(
    ("fault", "deadline_s"),
    [
        ({"kind": "host_stall"}, 10.7),
        ({"kind": "host_stall", "duration_s": 0.75}, 10.7),
        ({"kind": "host_stall", "duration_s": 0.7}, None),
        ({"kind": "serial_unplug"}, 11.1),
        ({"kind": "serial_blocked_write"}, 11.1),
        ({"kind": "standing"}, 15.5),
        *(({"kind": k, "duration_s": 9}, 11.7) for k in ("gap", "backlog", "outlet_restarts")),
        ({"kind": "outlet_dies", "stream": "insoles"}, 11.7),
        ({"kind": "outlet_dies", "stream": "plates"}, None),
        ({"kind": "outlet_dies", "stream": "emg"}, None),
        ({"kind": "bursts"}, None),
    ],
)
def test_a_fault_bans_torque_whether_it_was_noticed_or_not(fault, deadline_s):
    walked = Step(2, {}, sensed=(ScoredStride(1, 2),))
    steps = [using(0, "plates"), using(1, "plates"), walked, using(10, "insoles")]
    found = banned([*steps, using(11, "plates_emg")], fault | {"at_s": 10})
    assert found == ([(fault["kind"], 10, deadline_s, math.inf)] if deadline_s else [])


def test_a_fault_counts_from_the_sessions_first_step_and_needs_a_stream_in_use():
    stall = {"kind": "host_stall", "at_s": 1, "duration_s": 9}
    assert banned([noted(3), noted(4)], stall, {"kind": "outlet_dies"}) == [
        ("host_stall", 3, 3.7, math.inf)
    ]
    assert banned([], stall) == [("host_stall", 1, 1.7, math.inf)]


@pytest.mark.parametrize(
    ("word_s", "stride", "end_s"),
    [(5, (5, 12), 30), (5, (4.9, 6), 20), (5, (11, 12.1), 20), (12, (5, 6), 12)],
)
def test_standing_before_any_stride_bans_torque_only_while_it_lasts(word_s, stride, end_s):
    steps = [pressed(1, Action.RESUME), pressed(word_s, Action.RESUME), pressed(30, Action.RESUME)]
    steps.append(Step(31, {}, sensed=(ScoredStride(*stride),)))
    assert banned(steps, {"kind": "standing", "at_s": 10}) == [("standing", 10, 15.5, end_s)]
