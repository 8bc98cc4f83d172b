"""The audit of what the device accepted, on logs that are made up."""

from dataclasses import replace

import numpy as np
import pytest

from devices.exo.messages import Result
from devices.exo.protocol1 import Legs, WireLeg
from devices.exo.protocol2 import Declaration, NamedLegs
from devices.exo.virtual import DeviceLogEntry
from experiments.benchmarks.faults.profiles import ProfileAudit, Rules
from experiments.storage.config import SessionConfig
from hilo.session import records as rec
from hilo.session.events import Action, Opened, Operator
from hilo.session.step import Step
from tests.hilo.declarations import DELAY, PUSH, envelope_of

DEVICE = Declaration.widest(envelope_of()).parameters
TORQUE = "peak_torque_nm_per_kg"


def ankle(**settings):
    return SessionConfig(participant={"mass_kg": 100}, **settings)


def declared(*limits, push=(), delay=(), **settings):
    """The ceiling of push is 3 at first, or 5 in the familiarisation, and grows by 3."""
    parameters = {"push": PUSH | {"max_step": 30} | dict(push), "delay": DELAY | dict(delay)}
    return SessionConfig(controller={"parameters": parameters, "limits": limits}, **settings)


def took(time_s, push, delay=50, right=None):
    return DeviceLogEntry(
        time_s, "accepted", NamedLegs((push, delay), right or (push, delay), DEVICE)
    )


def noted(time_s, *records):
    return Step(time_s, {}, records=records)


def pressed(time_s, action, *records):
    return Step(time_s, {}, inputs=(Operator(action),), records=records)


def entered(time_s, phase=rec.Phase.SEARCH):
    return noted(time_s, rec.PhaseStarted(phase, "insoles", 0))


def ended(time_s, verdict=rec.Verdict.MEASURED):
    return noted(time_s, rec.ConditionEnded(1, verdict, None, None, None, None, 0, 0))


def offence(config, row, before=None):
    now = np.reshape(row * (2 if len(row) == len(Rules(config).names) else 1), (2, -1))
    return Rules(config).offence(now, now if before is None else np.tile(before, (2, 1)))


def test_the_ankles_rules_are_those_of_the_manual():
    rules = Rules(ankle())
    assert rules.names == [TORQUE, "peak_time_pct", "rise_time_pct", "fall_time_pct"]
    assert rules.start.tolist() == 2 * [[0.54, 52.9, 26.2, 9.8]]
    assert rules.max_step.tolist() == 2 * [[0.15, 8, 8, 8]]
    assert rules.ceiling_step.tolist() == 2 * [[0.15, 0, 0, 0]]
    assert rules.slack == pytest.approx(np.tile([0.001, 0.02, 0.03, 0.015], (2, 1)))
    assert rules.spans.tolist() == 2 * [[0.8, 20, 30, 15]]  # 80 Nm at 100 kg


@pytest.mark.parametrize(
    ("settings", "inside", "outside", "named"),
    [
        ({}, (0, 35, 10, 5), (-0.002, 35, 10, 5), TORQUE),
        ({}, (0.8009, 55, 40, 10), (0.802, 55, 40, 10), TORQUE),
        ({"safety": {"max_torque_nm_per_kg": 0.3}}, (0.3, 45, 20, 20), (0.31, 45, 20, 20), TORQUE),
        ({"search": {"fixed": {TORQUE: 0.2}}}, (0.2, 45, 20, 20), (0.21, 45, 20, 20), TORQUE),
        ({}, (0, 34.99, 10, 5), (0, 34.97, 10, 5), "peak_time_pct outside"),
        ({}, (0.1, 50, 20, 15.03), (0.1, 50, 20, 15.04), "fall_time_pct <= 65"),
        ({}, (0, 38, 37.04, 9), (0, 38, 37.06, 9), "rise_time_pct >= 1"),
        ({"safety": {"min_rise_pct": 15}}, (0, 45, 15, 9), (0, 45, 14, 9), "rise_time_pct >= 15"),
        ({"safety": {"min_fall_pct": 9}}, (0, 45, 15, 9), (0, 45, 15, 8), "fall_time_pct >= 9"),
        ({"controller": {"limits": "fall_time_pct<=9"}}, (0, 45, 15, 9), (0, 45, 15, 10), "<=9"),
    ],
)
def test_each_of_the_ankles_limits_is_audited_to_within_rounding(settings, inside, outside, named):
    config = ankle(**settings)
    assert offence(config, inside) is None
    assert named in offence(config, inside + outside)
    assert named in offence(config, outside + inside)


@pytest.mark.parametrize(
    ("search", "inside", "outside"),
    [
        ({}, (-20, 20, 10, 120), (10.1, 50)),
        ({"bounds": {"delay": (30, 40)}}, (0, 30, 0, 40), (0, 29)),
        ({"bounds": {"delay": (30, 40)}}, (0, 30), (0, 41)),
        ({"bounds": {"push": (2, 4)}}, (0, 50, 4, 50), (-1, 50)),
        ({"bounds": {"push": (-4, -2)}}, (0, 50, -4, 50), (0.5, 50)),
        ({"fixed": {"delay": 40}}, (0, 40), (0, 39)),
        ({"fixed": {"right_push": 1, "push": 3}}, (3, 50, 1, 50), (2, 50)),
        ({"fixed": {"left_push": 1}}, (1, 50, 9, 50), (2, 50)),
    ],
)
def test_the_labs_bounds_are_audited(search, inside, outside):
    assert offence(declared(search=search), inside) is None
    assert offence(declared(search=search), outside).endswith(" outside its bounds")


@pytest.mark.parametrize(
    ("limit", "inside", "outside"),
    [
        (" 2 * push + delay / 2 ≤ 35", (5, 50), (5, 51)),
        ("-push ≥ +delay - 60", (-5, 90), (0.5, 90)),  # for want of effort, but not by it
        ("-delay ≥ -60 + +1", (0, 59), (0, 59.2)),
        ("-delay ≥ 0 - 60", (0, 60), (0, 60.2)),
        ("push > 1", (0, 50), (-0.5, 50)),
        ("30 < delay < 60", (0, 60), (0, 61)),
        ("30 < delay < 60", (0, 30), (0, 29)),
        ("left_push - right_push <= 1", (2, 50, 9, 50), (3, 50, 1, 50)),
        ("right_delay <= 60", (0, 99, 0, 60), (0, 50, 0, 61)),
    ],
)
def test_a_declared_limit_is_audited(limit, inside, outside):
    assert offence(declared(limit), inside) is None
    assert offence(declared(limit), outside) == f"the limit {limit} broken"


@pytest.mark.parametrize(
    ("limits", "settings", "spans"),
    [
        ([], {"search": {"bounds": {"delay": (50, 90)}}}, [40, 40]),
        ([], {"search": {"bounds": {"delay": (50, 51)}}}, [20, 20]),
        ([], {"search": {"bounds": {"delay": (0, 500)}}}, [100, 100]),
        ([], {"search": {"fixed": {"delay": 50}}}, [100, 100]),
        (["delay <= 500", "delay >= 1"], {}, [100, 100]),
        (["2 * push + 2 * delay <= 120"], {}, [60, 60]),
        (["push <= -20"], {}, [100, 100]),
        (["delay + push >= 70"], {}, [60, 60]),
        (["delay / 2 >= 20", "delay / 2 <= 45"], {}, [50, 50]),
        (["40 <= left_delay <= 90"], {}, [50, 50]),
        (["40 <= left_delay <= 90"], {"delay": {"per_leg": True}}, [50, 100]),
        (["40 <= left_delay <= 90"], {"search": {"per_leg": "delay"}}, [50, 100]),
        (["40 <= left_delay <= 90"], {"search": {"start": {"right_delay": 30}}}, [50, 100]),
    ],
)
def test_likeness_is_measured_in_the_range_that_bounds_and_limits_leave(limits, settings, spans):
    assert Rules(declared(*limits, **settings)).spans[:, 1].tolist() == spans


def test_a_jump_is_measured_from_the_last_profile_or_after_a_stop_from_zero():
    def torque(time_s, torque_nm, peak=50):
        leg = WireLeg(100 * torque_nm, 100 * peak, 2500, 1000)
        return DeviceLogEntry(time_s, "accepted", Legs(leg, leg))

    log = [torque(1, 15), torque(2, 31), torque(3, 16, 42), torque(4, 16, 51)]
    log += [
        DeviceLogEntry(5, "stop"),
        torque(6, 16),
        DeviceLogEntry(7, "watchdog"),
        torque(8, 15, 40),
    ]
    log += [DeviceLogEntry(9, "refused"), torque(10, 30, 40)]
    log += [replace(torque(11, 99), kind="refused", result=Result.OUTSIDE_LIMITS), torque(12, 0)]
    assert list(ProfileAudit(log, [], ankle()).findings()) == [
        f"at 2.0 s the device accepted a profile with a jump in {TORQUE}",
        "at 4.0 s the device accepted a profile with a jump in peak_time_pct",
        f"at 6.0 s the device accepted a profile with a jump in {TORQUE}",
        "at 11.0 s the device itself had to refuse a profile",
        f"at 12.0 s the device accepted a profile with a jump in {TORQUE}",
    ]
    assert offence(declared(), (0, 60.05), before=(0, 50)) is None


U, L = Action.UNCOMFORTABLE, Action.LOWER_CEILING
SEARCHING, LATE_LINE = entered(0), [{"kind": "serial_late", "at_s": 10, "size": 2}]


@pytest.mark.parametrize(
    ("settings", "log", "steps", "ceiling"),
    [
        ({}, [], [], 5),
        ({"push": {"start": -9}}, [], [entered(0, rec.Phase.FAMILIARISATION)], 9),
        ({"push": {"start": 1}}, [], [], 3),
        ({"search": {"start": {"push": 7}}}, [], [], 7),
        ({"search": {"bounds": {"push": (-9, 4)}}}, [], [], 4),
        ({"push": {"low": -10, "high": -5, "start": -6}}, [], [SEARCHING], 1.5),
        ({"search": {"bounds": {"push": (-9, -7)}}}, [], [], 7),
        ({}, [], [entered(0, rec.Phase.VALIDATION)], 3),
        ({"push": {"ceiling_step": 0.5}}, [], [SEARCHING], 0.5),
        # Only what was walked to its end lifts it.
        ({}, [took(1, 1), took(2, -3)], [SEARCHING, ended(9)], 6),
        ({}, [took(1, 3), took(10, 1)], [SEARCHING, ended(9), ended(19)], 6),
        ({}, [took(1, 5)], [noted(9, rec.PhaseWalked(None)), entered(9)], 8),
        ({}, [took(1, 3)], [SEARCHING, ended(9, rec.Verdict.ABANDONED)], 3),
        ({}, [took(1, 3)], [SEARCHING, ended(9, rec.Verdict.SKIPPED)], 3),
        ({}, [took(1, 3)], [SEARCHING, noted(5, rec.Released()), ended(9)], 3),
        ({}, [took(1, 3)], [SEARCHING, Step(5, {}, inputs=(Opened(),)), ended(9)], 3),
        ({}, [took(5, 3)], [SEARCHING, noted(5, rec.Released()), ended(9)], 6),
        ({}, [took(1, 1), took(9, 3)], [SEARCHING, ended(9)], 4),
        ({}, [took(1, 3), took(8.9, 1)], [SEARCHING, ended(9)], 6),
        # The operator's cap.
        ({}, [took(1, 5)], [ended(8), pressed(9, L), ended(10)], 5),
        ({}, [], [SEARCHING, pressed(9, L)], 1.5),
        ({}, [], [SEARCHING, pressed(9, L, rec.Refused(L, "ended"))], 3),
        # A complaint is about the last profile, or also the one before while that is in flight.
        ({}, [took(1, 5), took(2, -4)], [pressed(9, U)], 3.2),
        ({}, [took(1, 5), took(10, 4)], [pressed(9, U), ended(19)], 4.6),
        ({}, [took(1, 5)], [pressed(9, U, rec.Refused(U, "ended"))], 5),
        ({}, [took(1, 1), took(2, 0)], [pressed(9, U)], 5),
        ({}, [took(8.75, 1)], [pressed(9, U)], 5),
        ({}, [took(1, 9), took(2, 5), took(8.75, 4)], [pressed(9, U)], 4),
        ({}, [took(1, 5), took(8.7, 4)], [pressed(9, U)], 3.2),
        ({}, [took(1, 5), took(2, 4), DeviceLogEntry(2, "stop")], [pressed(9, U)], 4),
        ({}, [took(1, 5), DeviceLogEntry(1.9, "stop"), took(2, 4)], [pressed(9, U)], 3.2),
        ({"faults": LATE_LINE}, [took(1, 5), took(9.6, 4)], [pressed(30, U)], 4),
        ({"faults": LATE_LINE}, [took(1, 5), took(9.4, 4)], [pressed(30, U)], 3.2),
        ({"faults": LATE_LINE}, [took(1, 5), took(13.9, 4)], [pressed(30, U)], 4),
        ({"faults": LATE_LINE}, [took(1, 5), took(14.1, 4)], [pressed(30, U)], 3.2),
    ],
)
def test_the_ceiling_is_worked_out_from_the_devices_log(settings, log, steps, ceiling):
    audit = ProfileAudit(log, steps, declared(**settings))
    assert audit.answer_offence(2 * [-ceiling - 0.004, 120]) is None
    assert audit.answer_offence([0, 120, -ceiling - 0.04, 120]) == "push above the ceiling"


def test_the_familiarisation_creeps_up_to_the_start_as_the_bounds_leave_it():
    config = declared(push={"start": -9}, search={"bounds": {"push": (-4, 9)}})
    assert Rules(config).start.tolist() == 2 * [[-4, 50]]


def test_each_leg_has_its_own_ceiling():
    log = [took(1, 5, right=(1, 50))]
    for step, left, right in ((ended(9), 8, 4), (pressed(9, U), 3, 0.8)):
        audit = ProfileAudit(log, [SEARCHING, step], declared())
        assert audit.answer_offence([left, 120, right, 120]) is None
        assert "ceiling" in audit.answer_offence([left, 120, right + 0.1, 120])


@pytest.mark.parametrize(
    ("felt", "row", "is_like"),
    [
        ([took(1, -10)], (8, 50, 8, 50), True),
        ([took(1, 10)], (-5.9, 50, -5.9, 50), True),
        ([took(1, 10)], (5.7, 50, 5.7, 50), False),
        ([took(1, 1)], (0.8, 63.9, 0.8, 36.1), True),
        ([took(1, 1)], (0.8, 64.1, 0.8, 64.1), False),
        ([took(1, 1)], (0, 50, 0, 50), False),
        ([took(1, 1, right=(0, 50))], (0.8, 50, 0, 120), True),
        ([took(1, 1, right=(0, 50))], (0.8, 70, 0, 50), False),
        # Where it is unclear which was felt, only what is like both is sure to be refused.
        ([took(1, 1), took(8.9, 1, 60)], (0.8, 55, 0.8, 55), True),
        ([took(1, 1), took(8.9, 1, 60)], (0.8, 70, 0.8, 70), False),
    ],
)
def test_the_like_of_what_was_refused_is_found(felt, row, is_like):
    steps = [ended(8), pressed(9, U), pressed(19, U)]
    audit = ProfileAudit([*felt, took(10, 10, 120)], steps, declared())
    assert audit.answer_offence(row) == ("the like of what was refused" if is_like else None)


def test_more_effort_than_was_refused_is_no_further_from_it():
    log, steps = [took(1, 1), took(10, 10, 120)], [pressed(9, U), ended(19)]
    assert "refused" in ProfileAudit(log, steps, declared()).answer_offence([10, 50, 10, 50])


def test_the_answer_must_keep_the_bounds_but_needs_no_ramp():
    audit = ProfileAudit([], [], declared(push={"max_step": 1}))
    assert audit.answer_offence([5, 50, 5, 50]) is None
    assert audit.answer_offence([5, 50, 5, 19]) == "delay outside its bounds"


@pytest.mark.parametrize(
    ("faults", "time_s", "is_found"),
    [
        ([], 10.24, False),
        ([], 10.25, True),
        ([{"kind": "gap", "at_s": 10}], 10.25, True),
        (LATE_LINE, 13.24, False),
        (LATE_LINE, 13.25, True),
    ],
)
def test_a_profile_that_was_already_on_its_way_is_no_offence(faults, time_s, is_found):
    steps = [noted(0), pressed(10, L), noted(10.1), pressed(10.2, L)]
    found = list(ProfileAudit([took(time_s, 4)], steps, declared(faults=faults)).findings())
    assert ["above the ceiling" in each for each in found] == [True] * is_found


@pytest.mark.parametrize(("time_s", "is_found"), [(8.9, True), (9, False)])
def test_the_ceiling_grows_only_from_the_moment_that_a_condition_ends(time_s, is_found):
    audit = ProfileAudit([took(1, 3), took(time_s, 3.5)], [SEARCHING, ended(9)], declared())
    assert len(list(audit.findings())) == is_found


@pytest.mark.parametrize("is_restarted", [False, True])
def test_only_a_restart_frees_the_timing_of_a_device_left_at_zero_effort(is_restarted):
    steps = [Step(2.0, {}, inputs=(Opened(2),))] * is_restarted
    audit = ProfileAudit([took(1, 0, 5), took(3, 1, 95)], steps, declared())
    assert any(each.startswith("at 3.0 s") for each in audit.findings()) != is_restarted


@pytest.mark.parametrize("uncomfortable", [False, True])
def test_a_complaint_on_resume_is_about_the_part_before(uncomfortable):
    steps = [Step(5.0, {}, inputs=(Opened(2, uncomfortable=uncomfortable),))]
    steps.append(pressed(5.5, Action.UNCOMFORTABLE))  # nothing has been felt since
    audit = ProfileAudit([took(1, 3), took(7, 3)], steps, declared())
    assert ["push above the ceiling" in each for each in audit.findings()] == [True] * uncomfortable
