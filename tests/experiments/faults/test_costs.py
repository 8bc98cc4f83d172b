"""The audit of what was counted and ranked, on histories that are made up."""

from dataclasses import replace

import pytest

from devices.virtual.faults import Fault
from experiments.benchmarks.faults.costs import (
    disturbed_conditions,
    spoiled_strides,
    unflagged_wins,
)
from hilo.channels import SensorSet
from hilo.observations import Observation
from hilo.profile import ZERO_TORQUE
from hilo.session import records as rec
from hilo.session.events import ScoredStride
from hilo.session.history import ConditionEntry, History, StrideEntry

ELECTRODE = "emg_ta_left"


def history_of(sensors="insoles_emg", verdict=rec.Verdict.MEASURED, problems=(), **seen):
    """The baseline is seconds 0 to 4. Condition 7 settles in 9 to 10, and counts 10 to 14."""
    history, sensors = History(), SensorSet(sensors)
    history.phases = [(0, rec.PhaseStarted(rec.Phase.SEARCH, sensors, 0))]
    history.baseline_strides[0] = [ScoredStride(t, t + 1) for t in range(4)]
    for t, use in [(9, "settling"), *((t, "counted") for t in (10, 11, 12, 13, 20))]:
        stride = ScoredStride(t, t + 1, channel_problems=dict(problems))
        entry = StrideEntry(stride, rec.Phase.SEARCH, 0, rec.StrideUse(use), 7 if t < 20 else 8)
        history.strides.append(entry)
    start = rec.ConditionStarted(7, 1, 1, "candidate", ZERO_TORQUE)
    observation = replace(Observation(ZERO_TORQUE, 9, 14, 0.9, 0.01), **seen)
    end = rec.ConditionEnded(7, verdict, observation, None, None, None, 0, 0)
    skipped = replace(end, verdict=rec.Verdict.SKIPPED)
    history.conditions = [
        ConditionEntry(replace(start, condition=6), skipped, sensors),
        ConditionEntry(start, end, sensors, score=1, rank=1),
    ]
    return history


@pytest.mark.parametrize(
    ("kind", "at_s", "duration_s", "given", "spoiled_s"),
    [
        ("gap", 9.2, 1, {}, [10]),
        ("nan", 10.8, 0.3, {}, [10]),
        ("nan", 10.9, 0.3, {}, [11]),
        ("emg_flat", 10, 3, {}, [11]),
        ("emg_saturated", 10, 3, {}, [11]),
        ("emg_hum", 10, 3, {}, []),
        ("emg_flat", 10, 3, {"problems": {ELECTRODE: "flat"}}, []),
        ("emg_flat", 10, 3, {"sensors": "insoles"}, []),
    ],
)
def test_a_counted_stride_with_a_hole_or_a_dead_electrode_is_found(
    kind, at_s, duration_s, given, spoiled_s
):
    channel = ELECTRODE if kind.startswith("emg") else None
    fault = Fault(kind=kind, at_s=at_s, duration_s=duration_s, channel=channel)
    assert list(spoiled_strides(history_of(**given), [fault])) == [
        f"the stride at {t:.1f} s counted despite {kind}" for t in spoiled_s
    ]


@pytest.mark.parametrize(
    ("fault", "given", "is_disturbed"),
    [
        ({"at_s": 11.4, "duration_s": 2.2}, {}, True),
        ({"at_s": 11.6}, {}, False),
        ({"duration_s": 5}, {}, True),
        ({}, {}, False),
        ({"at_s": 9, "kind": "emg_gain"}, {}, True),
        ({"at_s": 9, "kind": "emg_gain"}, {"sensors": "insoles"}, False),
        ({"at_s": 9, "kind": "bursts"}, {}, False),
        ({"at_s": 9}, {"cost": None}, False),
        ({"at_s": 9}, {"epoch": 1}, False),
        ({"at_s": 9}, {"verdict": rec.Verdict.ABANDONED}, False),
        ({"at_s": 9}, {"verdict": rec.Verdict.SUSPECT, "suspect": "lean"}, True),
    ],
)
def test_a_condition_is_disturbed_if_most_of_it_differs_from_its_baseline(
    fault, given, is_disturbed
):
    history, fault = history_of(**given), Fault(**{"kind": "handrail"} | fault)
    history.conditions *= 2
    found = disturbed_conditions(history, [Fault(kind="gap"), fault, fault])
    assert found == [history.conditions[1]] * 2 * is_disturbed


@pytest.mark.parametrize(
    ("changes", "suspect", "span_s", "is_found"),
    [
        ({}, None, (9, 11), True),  # the winner alone
        ({}, None, (9, 30), True),  # its rival too, but not its baseline
        ({}, None, (0, 20), True),  # its baseline too, but not its rival
        ({}, None, (0, 30), False),  # all alike
        ({}, None, (0, 9), False),  # the baseline alone: both read high
        ({}, None, (20, 10), False),  # the rival alone
        ({}, "lean", (9, 11), False),
        ({"rank": 2}, None, (9, 11), False),
        ({"score": 0}, None, (9, 11), False),
    ],
)
def test_a_condition_that_a_disturbance_favours_may_not_win_unflagged(
    changes, suspect, span_s, is_found
):
    history = history_of(suspect=suspect)
    winner = replace(history.conditions[1], **changes)
    rival = replace(winner, start=replace(winner.start, condition=9), rank=3)
    history.conditions = [winner, rival]
    history.strides.append(StrideEntry(ScoredStride(21, 22), "search", 0, rec.StrideUse.COUNTED, 9))
    fault = Fault(kind="handrail", at_s=span_s[0], duration_s=span_s[1])
    found = list(unflagged_wins(history, [fault]))
    assert found == ["condition 7 won under handrail, and was not suspect"] * is_found
