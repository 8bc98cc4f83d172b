"""Torque never passes what the lab or the wearer allowed."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilo.channels import StreamKind
from hilo.controller import ControllerSettings
from hilo.exoskeleton import Applied, LinkFault, LinkReady
from hilo.profile import GENERIC, Assistance
from hilo.session import records as rec
from hilo.session.events import Action, HostFault, Operator, ScoredStride, StreamStatus
from hilo.session.records import HoldKind, Phase, Verdict
from hilo.session.savings import validation_savings
from tests.hilo.declarations import passes_a_limit, random_envelope
from tests.hilo.session.treadmill import Treadmill

TORQUE = "peak_torque_nm_per_kg"
VALIDATED = {"breathes": True, "validation": True, "validation_s": 60, "generations": 1}
HIP = ControllerSettings(
    parameters={
        "flexion": {"low": 0, "high": 0.3, "start": 0.1, "max_step": 0.05, "effort": True},
        "extension": {"low": -20, "high": 0, "start": -5, "max_step": 2, "effort": True},
        "delay": {"low": 0, "high": 75, "start": 30, "max_step": 10},
    }
).build()


def sent(lab, since=0):
    return [each.assistance for each in lab.of(rec.Apply)[since:]]


def strongest(lab, since=0):
    return max(each.peak_torque_nm_per_kg for each in sent(lab, since))


def test_the_labs_bounds_hold_in_every_phase():
    lab = Treadmill(search={"bounds": {TORQUE: (0, 0.2)}}, **VALIDATED).finish()
    assert "generic" in [each.label for each in lab.of(rec.ConditionStarted)]
    assert strongest(lab) == pytest.approx(0.2)


def test_a_fixed_leg_stays_fixed_in_the_generic_bouts():
    lab = Treadmill(search={"fixed": {f"left_{TORQUE}": 0.1}}, **VALIDATED).finish()
    assert max(each.left.peak_torque_nm_per_kg for each in sent(lab)) == pytest.approx(0.1)
    assert strongest(lab) > 0.5


def test_a_candidate_is_cut_to_the_ceiling_when_it_starts():
    lab = Treadmill(familiarisation_s=12).into_search()
    most = max(0.54, lab.torque)
    lab.replan(2, Assistance.symmetric(replace(GENERIC, peak_torque_nm_per_kg=1.0)))
    lab.until(lambda: len(lab.verdicts) == 2)
    assert lab.history.results[1].start.assistance.peak_torque_nm_per_kg == strongest(lab)
    assert strongest(lab) == pytest.approx(most + 0.15)
    assert lab.history.ceiling[TORQUE] == pytest.approx(min(most + 0.3, 1))


def test_a_complaint_in_the_familiarisation_holds_the_whole_search_down():
    lab = Treadmill(familiarisation_s=30)
    lab.until(lambda: lab.torque > 0.16)
    felt, before = lab.torque, len(sent(lab))
    lab.press(Action.UNCOMFORTABLE)
    assert lab.history.ceiling[TORQUE] < felt
    lab.press(Action.RESUME)
    lab.until(lambda: lab.history.rankings)
    assert strongest(lab, before) < felt + 0.1


def test_a_complaint_during_a_ramp_marks_what_was_felt_and_not_the_target():
    lab = Treadmill(familiarisation_s=12).into_search()
    lab.until(lambda: lab.torque > 0.5 and lab.session.attempt.average.watts)
    target = lab.torque
    lab.press(Action.REST)
    lab.stride(20)
    lab.press(Action.RESUME)
    lab.stride(2)
    felt = lab.worn
    lab.press(Action.UNCOMFORTABLE)
    assert [each.observation.assistance for each in lab.of(rec.Marked)] == [felt]
    assert 0 < felt.peak_torque_nm_per_kg <= 0.3 < target
    assert lab.history.results[-1].end.observation.assistance == felt
    assert all(lab.session.allowed.violation(felt.with_torque_scaled(k)) for k in (1, 1.5))


@pytest.mark.parametrize(("wait_s", "is_marked"), [(1, True), (8, False)])
def test_a_complaint_before_torque_has_come_back_is_about_what_came_before(wait_s, is_marked):
    lab = Treadmill().into_search()
    felt = lab.worn
    lab.press(Action.REST)
    lab.wait(60)
    lab.press(Action.RESUME)
    lab.wait(wait_s)
    lab.press(Action.UNCOMFORTABLE)
    assert [each.observation.assistance for each in lab.of(rec.Marked)] == [felt] * is_marked


@pytest.mark.parametrize("ending", [[], [Action.STOP], [Action.PAUSE, Action.STOP]])
@pytest.mark.parametrize("restarts", [1, 2])
def test_torque_that_made_the_operator_stop_can_be_marked_on_resume(ending, restarts):
    lab = Treadmill(condition_s=20).into_search()
    lab.stride(6)
    felt, stop_s, walked = lab.worn, lab.now_s, len(lab.records)
    for action in ending:
        lab.press(action)
        lab.wait(30)
    for left in reversed(range(restarts)):
        lab.now_s += 600
        lab.restart(uncomfortable=not left)
    [mark] = lab.of(rec.Marked)
    assert (mark.observation.assistance, mark.observation.end_s) == (felt, stop_s)
    assert max(lab.history.ceiling.values()) == pytest.approx(0.8 * felt.peak_torque_nm_per_kg)
    assert lab.finish().history.results[0].end.verdict is rec.Verdict.UNCOMFORTABLE
    later = [each.assistance for each in lab.records[walked:] if isinstance(each, rec.Apply)]
    assert felt not in later


def test_a_complaint_on_resume_marks_nothing_twice_and_no_torque_that_was_long_gone():
    lab = Treadmill().into_search()
    lab.press(Action.UNCOMFORTABLE)
    marks = lab.of(rec.Marked)
    assert lab.restart(uncomfortable=True).of(rec.Marked) == marks
    lab.into_search().press(Action.PAUSE)
    lab.press(Action.RESUME)
    lab.into("zero").stride(10)
    assert lab.restart(uncomfortable=True).of(rec.Marked) == marks


@pytest.mark.parametrize(("wait_s", "is_marked"), [(1, True), (8, False)])
def test_u_just_after_a_restart_is_about_the_part_before(wait_s, is_marked):
    lab = Treadmill().into_search()
    lab.stride(5)
    felt = lab.worn
    lab.restart().wait(wait_s)
    lab.press(Action.UNCOMFORTABLE)
    assert [each.observation.assistance for each in lab.of(rec.Marked)][-1:] == [felt] * is_marked


@pytest.mark.parametrize("on_resume", [False, True])
def test_a_profile_whose_echo_came_too_late_may_be_the_one_that_hurt(on_resume):
    lab = Treadmill(condition_s=20).into_search()
    lab.stride(6)
    echoed, lab.echo, sent = lab.worn, None, len(lab.of(rec.Apply))
    lab.until(lambda: len(lab.of(rec.Apply)) > sent)
    lab.press(Action.PAUSE)
    lab.send(Applied(lab.of(rec.Apply)[-1].assistance))  # it crossed with the stop
    lab.restart(uncomfortable=True) if on_resume else lab.press(Action.UNCOMFORTABLE)
    marks = [(each.observation.assistance, each.condition) for each in lab.of(rec.Marked)]
    assert marks == [(echoed, 1), (lab.of(rec.Apply)[-1].assistance, None)]


def test_a_second_u_does_not_seem_to_undo_the_first():
    lab = Treadmill().into_search()
    lab.press(Action.UNCOMFORTABLE)
    hold = lab.session.hold
    lab.press(Action.UNCOMFORTABLE)
    assert lab.session.hold is hold
    assert lab.history.log[-1].text.startswith("cannot mark: the last complaint stands")


def test_a_complaint_just_after_a_redo_leaves_the_condition_one_result():
    lab = Treadmill().into_search()
    lab.press(Action.REDO)
    lab.stride(2)
    lab.press(Action.UNCOMFORTABLE)
    assert [each.start.condition for each in lab.history.results] == [2]


def test_lowering_the_ceiling_holds_only_once_it_is_under_the_present_torque():
    lab = Treadmill(familiarisation_s=12).into_search()
    torque = lab.torque
    while lab.history.ceiling[TORQUE] >= torque - 1e-9:
        assert lab.session.hold is None
        lab.press(Action.LOWER_CEILING)
    assert (lab.session.hold.kind, lab.torque) == (HoldKind.PAUSE, 0)
    cap, before = lab.history.ceiling[TORQUE], len(sent(lab))
    lab.restart().finish()
    assert strongest(lab, before) == pytest.approx(cap)
    assert lab.history.best.assistance.peak_torque_nm_per_kg <= cap + 1e-9


def test_lowering_the_ceiling_under_a_ramps_target_cuts_the_target():
    lab = Treadmill(familiarisation_s=12).into_search()
    lab.press(Action.PAUSE)
    lab.replan(1, Assistance.symmetric(replace(GENERIC, peak_torque_nm_per_kg=1.0)))
    lab.press(Action.RESUME)
    lab.stride()
    lab.press(Action.LOWER_CEILING)
    lab.until(lambda: lab.history.results)
    assert lab.session.hold is None
    assert lab.history.results[0].end.observation.assistance.peak_torque_nm_per_kg == (
        pytest.approx(0.54)
    )


def test_a_complaint_in_the_last_best_bout_leaves_no_measured_saving():
    lab = Treadmill(**VALIDATED)
    lab.until(lambda: sum(each.is_bout for each in lab.history.conditions) == 5).stride(20)
    tested = lab.history.best.assistance
    lab.press(Action.UNCOMFORTABLE)
    lab.press(Action.RESUME)
    history = lab.finish().history
    assert history.best.assistance != tested
    assert history.ended.reason == "the profile under validation was ruled out"
    powers = [(each, each.end.calorimetry) for each in history.conditions]
    assert history.savings == validation_savings(history.best.assistance, powers, None) == ()


def test_bouts_say_nothing_of_a_profile_that_they_did_not_test():
    history = Treadmill(**VALIDATED).finish().history
    powers, best = [(each, each.end.calorimetry) for each in history.conditions], history.best
    assert validation_savings(best.assistance, powers, None) == history.savings != ()
    assert validation_savings(best.assistance.with_torque_scaled(0.9), powers, None) == ()


def test_a_refused_generic_profile_is_left_out_of_the_validation():
    lab = Treadmill(familiarisation_s=20, **VALIDATED)
    lab.until(lambda: lab.worn == Assistance.symmetric(GENERIC))
    lab.press(Action.UNCOMFORTABLE)
    lab.press(Action.RESUME)
    lab.until(lambda: lab.session.phase is Phase.VALIDATION)
    allowed = lab.session.allowed
    assert not any(map(allowed.violation, lab.history.plan.candidates))
    assert Assistance.symmetric(GENERIC) not in lab.history.plan.candidates


def test_a_bout_that_is_refused_midway_is_not_walked_again():
    def lowest_at_little_torque(worn):
        return 280 + 500 * (worn.peak_torque_nm_per_kg - 0.2) ** 2

    start = {TORQUE: 0.2, "peak_time_pct": 40}
    lab = Treadmill(lowest_at_little_torque, search={"start": start}, **VALIDATED)
    lab.into("generic").stride(15)
    lab.press(Action.UNCOMFORTABLE)
    lab.press(Action.RESUME)
    verdicts = [each.end.verdict for each in lab.finish().history.conditions if each.is_bout]
    assert verdicts[1::3] == [Verdict.UNCOMFORTABLE, Verdict.SKIPPED]
    assert [each.against for each in lab.history.savings] == ["zero"]


@pytest.mark.parametrize("leg", ["left", "right"])
@pytest.mark.parametrize(
    ("name", "error"),
    [(TORQUE, 0.011), ("peak_time_pct", 0.6), ("rise_time_pct", -0.6), ("fall_time_pct", 0.6)],
)
def test_every_value_of_both_legs_is_checked_against_its_echo(leg, name, error):
    def off_by(share):
        def echo(sent):
            profile = getattr(sent, leg)
            wrong = replace(profile, **{name: getattr(profile, name) + share * error})
            return Applied(replace(sent, **{leg: wrong}))

        lab = Treadmill()
        lab.echo = echo
        lab.stride(12)
        return lab.session.hold

    assert off_by(0.8) is None
    assert f"was sent ({leg}_{name})" in off_by(1).reason


@pytest.mark.parametrize("echoed", [0.9, None], ids=["another value", "other names"])
def test_a_declared_controllers_echo_is_checked(echoed):
    lab = Treadmill(power=lambda worn: 300.0, controller=HIP)
    ankle = Assistance.symmetric(GENERIC)
    lab.echo = lambda sent: Applied(HIP.scaled(sent, echoed) if echoed else ankle)
    lab.stride(14)
    assert "sent" in lab.session.hold.reason


@pytest.mark.parametrize(
    ("age_s", "rejected", "steps"),
    [(0, None, 1), (1.4, None, 1), (1.6, None, 0), (0, "stumble", 0)],
)
def test_torque_steps_only_on_a_good_stride_that_has_just_ended(age_s, rejected, steps):
    lab = Treadmill(familiarisation_s=12).into_search()
    lab.press(Action.PAUSE)
    lab.press(Action.RESUME)
    before = len(sent(lab))
    lab.wait(2.8)
    end_s = lab.now_s - age_s
    lab.send(ScoredStride(end_s - 1, end_s, None if rejected else 300.0, rejected))
    assert len(sent(lab)) - before == steps


def test_a_step_that_leaves_the_allowed_set_is_withheld_though_its_target_is_inside(monkeypatch):
    lab = Treadmill(familiarisation_s=12, search={"bounds": {"peak_time_pct": (50, 55)}})
    lab.into_search().press(Action.PAUSE)
    lab.press(Action.RESUME)

    def astray(_, current, target):
        return Assistance.symmetric(replace(current.left, peak_time_pct=49.0))

    monkeypatch.setattr(type(lab.session.allowed), "step_towards", astray)
    lab.stride()
    assert "what the lab allows" in lab.session.hold.reason


def test_an_unmeasured_condition_is_learned_as_what_was_applied_and_has_no_cost():
    lab = Treadmill(attempts=1, extension_s=5, max_rejected_strides=50, familiarisation_s=12)
    lab.into_search().press(Action.PAUSE)
    lab.press(Action.RESUME)
    lab.stride()
    reached = lab.worn
    lab.stride(20, rejected="stumble")
    seen = lab.history.results[0].end.observation
    assert (lab.verdicts[1], seen.assistance, seen.cost) == (Verdict.UNMEASURED, reached, None)
    assert lab.until(lambda: lab.history.rankings).history.evidence.generations[0].scores[0] is None


def test_where_an_unmeasured_condition_lay_does_not_move_the_search():
    def next_generation(unmeasured):
        lab = Treadmill(attempts=1, extension_s=5, max_rejected_strides=50, familiarisation_s=12)
        lab.until(lambda: len(lab.verdicts) == 3).press(Action.REDO)
        lab.replan(4, Assistance.symmetric(unmeasured))
        lab.until(lambda: lab.worn.left == unmeasured).stride(30, rejected="stumble")
        assert lab.verdicts[4] is Verdict.UNMEASURED
        return sorted(each.row()[1:4] for each in lab.history.proposals[1].candidates)

    early, late = (replace(GENERIC, peak_time_pct=each) for each in (40, 55))
    assert next_generation(early) == next_generation(late)


def test_a_complaint_on_the_way_down_to_zero_is_not_laid_on_the_zero_bout():
    lab = Treadmill(**VALIDATED).into("zero")
    lab.stride()
    felt = lab.worn
    lab.press(Action.UNCOMFORTABLE)
    mark = lab.of(rec.Marked)[-1]
    assert (mark.observation.assistance, mark.condition) == (felt, None)


@pytest.mark.parametrize("seed", range(8))
def test_any_declaration_walks_through_complaints_to_its_end_with_nothing_withheld(seed):
    rng = np.random.default_rng(seed)
    controller = random_envelope(rng).controller
    lab = Treadmill(lambda worn: 300 - 60 * controller.effort(worn), controller=controller)
    for action in rng.choice([Action.UNCOMFORTABLE, Action.LOWER_CEILING, Action.REST], 5):
        lab.stride(int(rng.integers(5, 25)))
        lab.press(Action(action))
        lab.press(Action.RESUME)
    lab.finish()
    assert HoldKind.FAULT not in [each.kind for each in lab.of(rec.Held)]
    assert not any(passes_a_limit(lab.envelope, each.row()) for each in sent(lab))
    assert lab.session.allowed.violation(lab.history.best.assistance) is None


MISHAPS = st.one_of(
    st.integers(1, 15),
    st.sampled_from([LinkFault("unplugged"), HostFault("stalled"), LinkReady(), "restart"]),
    st.sampled_from([StreamStatus(StreamKind.EMG, problem) for problem in ("stale", None)]),
    st.sampled_from([Operator(action) for action in Action]),
    st.just(Operator(Action.RESUME)),
)


@given(st.lists(MISHAPS, max_size=40), st.booleans())
def test_whatever_happens_every_step_is_legal_and_a_hold_means_zero_torque(mishaps, is_hip):
    hip = {"controller": HIP, "power": lambda worn: 300 - 100 * worn.row()[0]}
    lab = Treadmill(generations=1, **hip if is_hip else {})
    lab.stride(9)
    for mishap in mishaps:
        if mishap == "restart":
            lab.restart()
        else:
            lab.stride(mishap) if isinstance(mishap, int) else lab.send(mishap)
        assert lab.session.is_running or lab.controller.effort(lab.worn) == 0
    worn, ceiling = None, {}
    for record in lab.records:
        if isinstance(record, rec.Apply):
            now = record.assistance
            assert not lab.envelope.step_violation(worn or lab.controller.scaled(now, 0), now)
            assert all(abs(now.by_name()[name]) <= most + 1e-9 for name, most in ceiling.items())
            worn = now
        elif isinstance(record, rec.StopTorque):
            worn = None
        elif isinstance(record, rec.CeilingSet):
            ceiling = record.ceiling
        assert not (isinstance(record, rec.Held) and "withheld" in record.reason)
