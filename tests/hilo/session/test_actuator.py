"""The actuator and its memory of what was worn, without a session around them."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from hilo.allowed import AllowedSet
from hilo.observations import Evidence
from hilo.profile import GENERIC, Assistance
from hilo.safety import Envelope, SafetySettings
from hilo.session.actuator import Actuator, UnsafeError
from hilo.session.events import ScoredStride
from hilo.session.history import History, TorqueChange
from hilo.session.recent import RecentProfiles, Worn
from hilo.session.records import Apply, ConditionStarted, StopTorque
from tests.hilo.test_allowed import ENVELOPE, allowed_after, at, walked

ALLOWED = allowed_after(walked(at(5)))  # up to 8


def step(actuator, now_s, target=None, allowed=ALLOWED, age_s=0.0, rejected=None):
    stride = ScoredStride(now_s - age_s - 1, now_s - age_s, rejected=rejected)
    return actuator.step(now_s, stride, target or at(4), allowed)


@pytest.fixture
def actuator():
    return Actuator(ENVELOPE, at(5))


def test_it_starts_from_zero_and_takes_one_step_for_each_echo(actuator):
    assert (actuator.commanded, actuator.applied, actuator.awaits_echo) == (at(0), at(0), False)
    assert step(actuator, -9) == Apply(at(2))
    assert (step(actuator, 2), actuator.applied) == (None, at(0))
    assert actuator.confirm(at(2.1)) is True
    assert (actuator.commanded, actuator.applied, actuator.awaits_echo) == (at(2), at(2.1), False)
    assert not actuator.has_reached(at(4))
    assert step(actuator, 3) == Apply(at(4))
    assert not actuator.has_reached(at(4))
    actuator.confirm(at(4))
    assert actuator.has_reached(at(4))
    assert step(actuator, 4) is None


@pytest.mark.parametrize(
    ("since_change_s", "age_s", "rejected", "steps"),
    [(9, 1.25, None, True), (9, 1.5, None, False), (9, 0, "stumble", False), (1, 1, None, False)],
)
@pytest.mark.parametrize("change", ["step", "stop"])
def test_it_steps_on_a_good_fresh_stride_that_ended_after_the_last_change(
    actuator, change, since_change_s, age_s, rejected, steps
):
    actuator.confirm(step(actuator, 10).assistance) if change == "step" else actuator.stop(10)
    assert bool(step(actuator, 10 + since_change_s, age_s=age_s, rejected=rejected)) == steps


def test_a_stop_overrules_an_echo_on_its_way_and_the_next_ramp_starts_from_zero(actuator):
    step(actuator, 1, at(2, 60))
    assert actuator.stop(1.5) == StopTorque()
    assert actuator.confirm(at(2, 60)) is False
    assert (actuator.commanded, actuator.applied) == (at(0, 60), at(0, 60))
    assert actuator.awaits_echo is False
    assert step(actuator, 2, at(4, 40)) == Apply(at(2, 50))


def test_an_echo_is_overdue_after_five_seconds(actuator):
    step(actuator, 10)
    assert [actuator.is_unanswered(now_s) for now_s in (15, 15.1)] == [False, True]
    actuator.confirm(at(2))
    assert not actuator.is_unanswered(99)


def test_a_target_that_is_not_allowed_is_withheld_though_the_first_step_would_be(actuator):
    with pytest.raises(UnsafeError, match=r"withheld \(left leg: push is 9, .* the ceiling\)"):
        step(actuator, 1, at(9))
    assert (actuator.commanded, actuator.awaits_echo) == (at(0), False)


def test_what_is_being_worn_is_checked_again_at_every_stride(actuator):
    actuator.confirm(step(actuator, 1, at(2)).assistance)
    with pytest.raises(UnsafeError, match="ceiling"):
        step(actuator, 2, at(2), allowed_after(cap={"push": 1}))


@pytest.mark.parametrize(("astray", "cause"), [(at(2, 55), "lab allows"), (at(3), "one stride")])
def test_a_step_that_goes_astray_is_withheld(actuator, astray, cause):
    allowed = allowed_after(high=(10, 50))
    allowed.step_towards = lambda current, target: astray
    with pytest.raises(UnsafeError, match=cause):
        step(actuator, 1, at(3), allowed)


@pytest.mark.parametrize(
    ("envelope", "tolerances"),
    [(ENVELOPE, (0.3, 1)), (Envelope(SafetySettings(), 70), (0.01, 0.5, 0.5, 0.5))],
    ids=["declared", "ankle"],
)
def test_every_value_of_an_echo_may_be_off_by_rounding_and_no_more(envelope, tolerances):
    controller = envelope.controller
    sent = controller.scaled(controller.generic, 0.1)
    allowed = AllowedSet(envelope, (envelope.low, envelope.high), Evidence())
    for name, error in zip(controller.columns, np.diag(2 * tolerances), strict=True):
        actuator = Actuator(envelope, sent)
        step(actuator, 1, sent, allowed)
        for share in (1.01, -1.01):
            with pytest.raises(UnsafeError, match=rf"was sent \({name}\)"):
                actuator.confirm(controller.assistance(sent.row() + share * error))
        assert actuator.confirm(controller.assistance(sent.row() + 0.99 * error))


def test_an_echo_of_something_else_is_never_taken(actuator):
    step(actuator, 1)
    with pytest.raises(UnsafeError, match="applied nan where 2 was sent"):
        actuator.confirm(at(math.nan))
    with pytest.raises(UnsafeError, match="other parameters"):
        actuator.confirm(Assistance(at(2).left, GENERIC))
    assert actuator.confirm(at(2, 51))


# What a complaint is about.


def blamed(recent, **planned):
    """`planned` gives conditions their generation, position and profile, as in c1=(1, 1, at(4))."""

    def entry(condition):
        if plan := planned.get(f"c{condition}"):
            return SimpleNamespace(start=ConditionStarted(condition, *plan[:2], "", plan[2]))
        return None

    return recent.take(SimpleNamespace(entry=entry))


@pytest.fixture
def recent():
    recent = RecentProfiles(ENVELOPE.controller, History())
    for now_s, push, condition in ((0, 2, 1), (1, 4, 1), (20, 5, 2), (21, 6, 2)):
        recent.add(now_s, at(push), condition)
    return recent


@pytest.mark.parametrize(("stop_s", "blames_both"), [(25, True), (25.1, False)])
def test_a_complaint_soon_after_a_change_is_about_both_conditions(recent, stop_s, blames_both):
    recent.add(stop_s, at(7), 2)
    recent.stop(stop_s)
    both = [Worn(at(4), 1, 1, 20), Worn(at(7), 2, stop_s, stop_s)]
    assert blamed(recent) == both[not blames_both :]
    assert blamed(recent) == []


@pytest.mark.parametrize(("push", "is_echoed"), [(7, False), (7, True), (0, False)])
def test_a_profile_with_no_echo_yet_is_blamed_too_and_once(recent, push, is_echoed):
    recent.send(40, at(push))
    if is_echoed:
        recent.add(40, at(push), 2)
    recent.stop(41)
    recent.stop(42)
    felt = [Worn(at(6), 2, 21, 41), Worn(at(7), None, 40, 41)][: 1 + bool(push)]
    assert blamed(recent) == ([Worn(at(7), 2, 40, 41)] if is_echoed else felt)


@pytest.mark.parametrize(
    ("later", "felt"),
    [
        ([], [(4, 1, 1, 50)]),  # killed
        ([(9,)], [(4, 1, 1, 9)]),
        ([(9, at(5), None, False)], [(4, 1, 1, 50), (5, None, 9, 50)]),
        ([(9,), (47, at(0), None, False)], [(4, 1, 1, 9)]),
        ([(9,), (40, at(0), None, False), (47, at(0), None, False)], []),
    ],
)
def test_what_was_last_felt_outlasts_a_part(later, felt):
    changes = [TorqueChange(*each) for each in [(1, at(4), 1), *later]]
    recent = RecentProfiles(ENVELOPE.controller, History(time_s=50, torque_changes=changes))
    assert blamed(recent) == [Worn(at(push), *rest) for push, *rest in felt]


def test_a_complaint_before_any_torque_is_about_nothing():
    recent = RecentProfiles(ENVELOPE.controller, History())
    assert blamed(recent) == []
    recent.stop(1)
    assert blamed(recent) == []


def test_zero_effort_is_never_what_was_felt(recent):
    recent.add(30, at(0), 2)
    recent.stop(31)
    assert blamed(recent) == [Worn(at(6), 2, 21, 30)]


@pytest.mark.parametrize(
    ("resumed_s", "again", "felt"), [(None, 0, [6]), (95, 0, [6]), (94.9, 0, []), (95, 1, [1])]
)
def test_a_complaint_in_a_hold_or_just_after_is_about_what_came_before(
    recent, resumed_s, again, felt
):
    recent.stop(40)
    if resumed_s:
        recent.resume(resumed_s)
        recent.add(99, at(again), 3)
    recent.stop(100)
    assert [each.assistance for each in blamed(recent)] == [at(push) for push in felt]


@pytest.mark.parametrize(
    ("second", "conditions"),
    [
        ((1, 2, at(6)), [1, 2]),
        ((2, 1, at(6)), [1, 2]),
        ((1, 1, at(6)), [None, 2]),
        ((1, 2, at(0)), [1, None]),
    ],
)
def test_a_planned_condition_takes_the_blame_once_and_a_zero_walk_none(recent, second, conditions):
    recent.stop(22)
    assert [each.condition for each in blamed(recent, c1=(1, 1, at(4)), c2=second)] == conditions
