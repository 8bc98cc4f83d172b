from dataclasses import replace

import pytest

from hilo.channels import SensorSet, StreamKind
from hilo.exoskeleton import Applied, LinkFault, LinkReady
from hilo.profile import Assistance
from hilo.session import records as rec
from hilo.session.events import Action, HostFault, Operator, ScoredStride, StreamStatus
from hilo.session.records import HoldKind, Phase, Status, Verdict
from tests.hilo.session.treadmill import Treadmill

HOLDING = [
    Operator(Action.PAUSE),
    Operator(Action.REST),
    Operator(Action.UNCOMFORTABLE),
    LinkFault("unplugged"),
    HostFault("stalled"),
    StreamStatus(StreamKind.EMG, "stale"),
]


@pytest.mark.parametrize("event", HOLDING, ids=str)
def test_a_hold_stops_torque_at_once_and_only_the_operator_brings_it_back(event):
    lab = Treadmill().into_search()
    assert lab.torque > 0
    lab.send(event)
    assert lab.torque == 0
    lab.send(LinkReady())
    lab.send(StreamStatus(StreamKind.EMG, None))
    lab.stride(30)
    assert lab.torque == 0
    lab.press(Action.RESUME)
    lab.stride()
    assert 0 < lab.torque <= 0.15


def test_stop_leaves_before_the_answer_is_worked_out():
    lab = Treadmill().into_search()
    assert isinstance(lab.press(Action.STOP)[-1], rec.StopTorque)
    assert lab.session.tick(lab.now_s) == []
    assert [type(each) for each in lab.wait(0.01)] == [rec.Recommended, rec.Ended]
    assert lab.session.ended.status is Status.STOPPED
    assert isinstance(lab.press(Action.RESUME)[0], rec.Refused)


def test_a_stop_after_one_condition_names_no_best_profile():
    lab = Treadmill()
    lab.until(lambda: lab.verdicts).press(Action.STOP)
    assert lab.wait(0.01)[0].recommendation.found_by == "start"


def test_no_strides_is_a_fault():
    lab = Treadmill().into_search()
    lab.wait(2.9)
    assert lab.torque > 0
    lab.wait(0.2)
    assert lab.torque == 0
    assert "no strides" in lab.session.hold.reason


def test_windows_longer_than_the_stride_limit_are_waited_for():
    lab = Treadmill()
    for _ in range(3):
        lab.wait(4)
        lab.send(ScoredStride(lab.now_s - 4, lab.now_s))
    assert lab.session.hold is None
    lab.wait(5.1)
    assert "no strides" in lab.session.hold.reason


def test_no_breaths_is_a_fault_only_when_they_are_the_cost():
    by_mask, by_estimator = Treadmill(cost="calorimetry"), Treadmill()
    by_mask.stride(50)
    by_estimator.stride(50)
    assert "no breath" in by_mask.session.hold.reason
    assert by_estimator.session.hold is None


def test_resume_is_refused_while_the_cause_lasts():
    lab = Treadmill().into_search()
    lab.send(LinkFault("unplugged"))
    assert lab.press(Action.RESUME) == [rec.Refused(Action.RESUME, "exoskeleton: unplugged")]


def test_a_stream_that_is_not_in_use_may_fail():
    lab = Treadmill().into_search()
    lab.send(StreamStatus(StreamKind.INSOLES, "stale"))
    assert lab.session.hold is None


def test_a_fault_does_not_replace_a_persons_own_hold():
    lab = Treadmill().into_search()
    lab.press(Action.REST)
    lab.send(HostFault("stalled"))
    assert lab.session.hold.kind is HoldKind.REST


def test_strides_from_a_backlog_neither_count_nor_raise_torque():
    lab = Treadmill().into_search()
    lab.press(Action.PAUSE)
    paused_s = lab.now_s
    lab.wait(10)
    lab.press(Action.RESUME)
    for start_s in (paused_s + 1, paused_s + 2, paused_s + 9):
        used = lab.send(ScoredStride(start_s, start_s + 1, 300.0))
        assert used == [rec.StrideUsed(rec.StrideUse.IDLE)]


def test_a_burst_of_strides_takes_one_step_of_torque():
    lab = Treadmill(familiarisation_s=0)
    lab.stride(8)
    sent = len(lab.of(rec.Apply))
    lab.wait(2.5)
    for end_s in (1.0, 0.5, 0.1):
        lab.send(ScoredStride(lab.now_s - end_s - 1, lab.now_s - end_s, 300.0))
    assert len(lab.of(rec.Apply)) == sent + 1


def test_a_wrong_echo_is_a_fault():
    lab = Treadmill()
    lab.echo = lambda sent: Applied(sent.with_torque_scaled(2))
    lab.stride(12)
    assert "was sent" in lab.session.hold.reason
    assert lab.torque == 0


def test_a_driver_that_never_acknowledges_is_a_fault():
    lab = Treadmill()
    lab.echo = None
    lab.stride(16)
    assert len(lab.of(rec.Apply)) == 1
    assert "never acknowledged" in lab.session.hold.reason


@pytest.mark.parametrize("change", [{"peak_torque_nm_per_kg": 1.4}, {"fall_time_pct": 30.0}])
def test_an_illegal_proposal_never_reaches_the_wire(change):
    lab = Treadmill().into_search()
    attempt = lab.session.attempt
    illegal = Assistance.symmetric(replace(lab.worn.left, **change))
    attempt.slot = replace(attempt.slot, assistance=illegal)
    lab.until(lambda: lab.session.hold)
    assert "illegal profile was withheld" in lab.session.hold.reason
    assert not any(lab.envelope.violation(each.assistance) for each in lab.of(rec.Apply))


def test_redo_walks_the_same_condition_again():
    lab = Treadmill().into_search()
    lab.press(Action.REDO)
    lab.finish()
    first, second = lab.of(rec.ConditionStarted)[:2]
    assert first.assistance == second.assistance
    assert lab.verdicts == [Verdict.ABANDONED] + [Verdict.MEASURED] * 8


@pytest.mark.parametrize("paused_first", [False, True])
def test_an_uncomfortable_condition_ranks_last_and_is_never_offered_again(paused_first):
    lab = Treadmill().into_search()
    marked = lab.worn
    if paused_first:
        lab.press(Action.PAUSE)
    lab.press(Action.UNCOMFORTABLE)
    lab.press(Action.RESUME)
    lab.finish()
    ranks = lab.of(rec.Ranked)[0].ranking.ranks
    assert ranks[0] == max(ranks) > min(ranks)
    answer = lab.of(rec.Recommended)[-1].recommendation.assistance
    assert lab.session.allowed.violation(marked)
    assert not lab.session.allowed.violation(answer)


def test_a_stronger_version_of_an_uncomfortable_condition_is_not_walked():
    fixed = {"peak_time_pct": 50, "rise_time_pct": 25, "fall_time_pct": 10}
    lab = Treadmill(search={"fixed": fixed}, generations=1).into_search()
    felt = lab.torque
    lab.replan(2, lab.worn.with_torque_scaled(1.1))
    lab.press(Action.UNCOMFORTABLE)
    lab.press(Action.RESUME)
    sent = len(lab.of(rec.Apply))
    lab.until(lambda: lab.history.rankings)
    assert all(each.assistance.peak_torque_nm_per_kg < felt for each in lab.of(rec.Apply)[sent:])


def test_discomfort_in_the_familiarisation_ends_the_ramp():
    lab = Treadmill(familiarisation_s=40)
    lab.until(lambda: lab.torque > 0.3)
    felt = lab.worn
    lab.press(Action.UNCOMFORTABLE)
    lab.press(Action.RESUME)
    lab.stride()
    assert lab.session.phase is Phase.SEARCH
    assert lab.session.allowed.violation(felt)


@pytest.mark.parametrize("conditions", [1, 4], ids=["within a generation", "across two"])
def test_a_complaint_just_after_a_change_marks_the_profile_before_it_too(conditions):
    lab = Treadmill()
    lab.until(lambda: len(lab.verdicts) == conditions).stride(2)
    lab.press(Action.UNCOMFORTABLE)
    assert [each.condition for each in lab.of(rec.Marked)] == [conditions, conditions + 1]
    assert lab.session.allowed.violation(lab.of(rec.ConditionEnded)[-2].observation.assistance)


def test_a_mark_changes_the_answer_on_the_next_tick_and_ends_a_validation_of_it():
    lab = Treadmill(breathes=True, validation=True, validation_s=60, generations=1)
    lab.until(lambda: lab.session.phase is Phase.VALIDATION).stride(10)
    lab.press(Action.UNCOMFORTABLE)
    (answer,) = lab.wait(0.01)
    assert not lab.session.allowed.violation(answer.recommendation.assistance)
    lab.press(Action.RESUME)
    lab.stride(2)
    assert lab.session.ended.status is Status.COMPLETED
    assert lab.of(rec.Validated) == [rec.Validated(())]


def test_discomfort_at_zero_torque_marks_nothing_and_says_so():
    lab = Treadmill(breathes=True, validation=True, validation_s=60, generations=1)
    lab.into("zero").stride(10)
    lab.press(Action.UNCOMFORTABLE)
    assert "nothing was marked" in lab.session.hold.reason
    lab.press(Action.RESUME)
    assert not lab.finish().of(rec.Marked)
    assert len(lab.of(rec.Validated)[0].savings) == 2


def test_a_dead_electrode_holds_the_session_and_offers_the_forces_alone():
    lab = Treadmill().into_search()
    lab.stride(10, rejected="emg_ta_left: flat", channel_problems={"emg_ta_left": "flat"})
    lab.wait(0.01)
    assert "emg_ta_left: flat" in lab.session.hold.reason
    assert lab.session.monitor.fallback() is SensorSet.PLATES


def test_estimates_of_two_models_are_never_ranked_together():
    lab = Treadmill()
    lab.until(lambda: len(lab.verdicts) == 2)
    assert isinstance(lab.press(Action.SWITCH_SENSORS)[0], rec.Refused)
    lab.send(StreamStatus(StreamKind.PLATES, "dead"))
    lab.press(Action.SWITCH_SENSORS)
    assert (lab.session.phase, lab.session.monitor.sensors) == (
        Phase.BASELINE,
        SensorSet.INSOLES_EMG,
    )
    lab.finish()
    epochs = {each.condition: each.observation.epoch for each in lab.of(rec.ConditionEnded)}
    assert [epochs[number] for number in lab.of(rec.Ranked)[0].conditions] == [1] * 4


@pytest.mark.parametrize("new_baseline", [False, True])
def test_a_restart_loses_only_the_condition_in_progress(new_baseline):
    unbroken, broken = Treadmill().finish(), Treadmill()
    broken.until(lambda: len(broken.verdicts) == 2).stride(8)
    broken.now_s += 1000
    broken.restart(new_baseline=new_baseline).finish()
    assert broken.verdicts.count(Verdict.ABANDONED) == 1
    assert broken.history.proposals == unbroken.history.proposals
