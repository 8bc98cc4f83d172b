"""The allowed set on its own. `session/test_allowed.py` walks it through whole sessions."""

from itertools import pairwise

import numpy as np
import pytest

from hilo.allowed import AllowedSet
from hilo.observations import Evidence, Observation
from hilo.search.settings import SearchSettings
from hilo.search.space import Space
from tests.hilo.declarations import DELAY, PUSH, envelope_of, legs, passes_a_limit, random_envelope

ENVELOPE = envelope_of()  # push runs from -20 to 10, so its ceiling grows by 3


def at(push, delay=50, right=None):
    return legs(ENVELOPE, (push, delay), right)


def walked(assistance, uncomfortable=False):
    return Observation(assistance, 0, 1, None, 0, uncomfortable=uncomfortable)


def refused(assistance):
    return walked(assistance, uncomfortable=True)


def allowed_after(*observations, low=(-20, 20), high=(10, 120), cap=None, limits=(), **options):
    bounds = np.tile(low, 2).astype(float), np.tile(high, 2).astype(float)
    evidence = Evidence(list(observations), effort_cap=cap or {})
    return AllowedSet(envelope_of(*limits) if limits else ENVELOPE, bounds, evidence, **options)


def path(allowed, current, target):
    steps = [current]
    while steps[-1] != target:
        steps.append(allowed.step_towards(steps[-1], target))
        assert len(steps) < 60
    return steps


@pytest.mark.parametrize(
    ("observations", "options", "ceiling"),
    [
        ([], {}, 3),
        ([walked(at(-7)), walked(at(2))], {}, 10),
        ([walked(at(-19))], {}, 20),
        ([walked(at(5))], {"low": (-4, 20), "high": (6, 120)}, 6),
        ([walked(at(5))], {"cap": {"push": 4}}, 4),
        ([], {"cap": {"push": 4}}, 3),
        # The familiarisation passes the ceiling, but no complaint and no cap.
        ([], {"ramping_to": at(-9)}, 9),
        ([], {"ramping_to": at(1)}, 3),
        ([], {"ramping_to": at(9), "cap": {"push": 4}}, 4),
        ([refused(at(5))], {"ramping_to": at(9)}, 4),
        ([], {"ramping_to": at(9), "earlier": [refused(at(5))]}, 4),
        # A complaint lowers it, never raises it, and slows its growth to a fifth.
        ([walked(at(9)), refused(at(-10))], {}, 8),
        ([refused(at(10))], {}, 3),
        ([walked(at(9)), refused(at(10)), walked(at(8)), walked(at(1))], {}, 8.6),
        ([walked(at(9)), refused(at(5)), walked(at(9)), walked(at(9))], {}, 5.2),
        # Of an earlier visit, only the complaints count.
        ([], {"earlier": [walked(at(9))]}, 3),
        ([walked(at(5))], {"earlier": [walked(at(1))]}, 8),
        ([], {"earlier": [refused(at(10)), walked(at(7))]}, 3),
        ([walked(at(7))], {"earlier": [refused(at(10))]}, 7.6),
        ([], {"ramping_to": at(9), "earlier": [refused(at(5)), walked(at(9))]}, 4.6),
    ],
)
def test_the_ceiling_follows_what_was_walked_and_refused(observations, options, ceiling):
    assert allowed_after(*observations, **options).ceiling == {"push": pytest.approx(ceiling)}


def test_each_leg_has_its_own_ceiling_for_either_sign():
    allowed = allowed_after(walked(at(5, right=(1, 50))), cap={"left_push": 7})
    assert allowed.ceiling == {"left_push": 7, "right_push": 4}
    assert allowed_after(cap={"left_push": 1}).ceiling == {"left_push": 1, "right_push": 3}
    assert allowed.violation(at(-7, 120, right=(4, 20))) is None
    assert allowed.violation(at(0, right=(-4.1, 50))) == (
        "right leg: push is 4.1, outside 0 to 4, which is the ceiling"
    )
    assert allowed.admit(at(-9, 120, right=(9, 30))) == at(-7, 120, right=(4, 30))
    assert allowed.admit(at(9, right=(1, 30))) == at(7, right=(1, 30))


def test_the_operator_lowers_it_by_a_step_or_by_half_if_that_is_less():
    lowered = allowed_after(walked(at(7, right=(1, 50)))).lowered()
    assert lowered == {"left_push": 7, "right_push": 2}


def test_efforts_that_a_limit_ties_together_are_cut_in_step():
    seen, rows = walked(at(5, right=(1, 50))), np.array([[-8.0, 30, -8, 40], [8, 30, 0, 40]])
    tied = allowed_after(seen, limits=["right_push - left_push <= 1"])
    assert tied.capped(rows).tolist() == [[-4, 30, -4, 40], [8, 30, 0, 40]]
    untied = allowed_after(seen, limits=["delay <= 90"])
    assert untied.capped(rows).tolist() == [[-8, 30, -4, 40], [8, 30, 0, 40]]
    assert tied.capped(rows, np.zeros(4)).tolist() == 2 * [[0, 30, 0, 40]]


def test_a_staircase_meets_the_ceiling_that_each_step_leaves_behind():
    rows = np.array([at(push).row() for push in (-20, 1, -20, -20, -20)])
    assert allowed_after(cap={"push": 10}).staircase(rows)[:, 0].tolist() == [-3, 1, -6, -9, -10]
    slow = allowed_after(refused(at(2.5))).staircase(rows)[:, 0]
    assert slow == pytest.approx([-2, 1, -2.6, -3.2, -3.8])
    assert allowed_after().staircase(rows[:0]).shape == (0, 4)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_labs_bounds_hold_and_effort_may_lie_between_them_and_zero(sign):
    low, high = sorted([2 * sign, 4 * sign])
    allowed = allowed_after(walked(at(9)), low=(low, 50), high=(high, 50))
    assert not any(allowed.violation(at(push * sign)) for push in (0, 1, 4))
    for outside in (at(-0.1 * sign), at(4.1 * sign), at(0, 50.1), at(0, right=(0, 49.9))):
        assert allowed.violation(outside).endswith(", which is what the lab allows")
    assert allowed.admit(at(sign, 51)) is None


def test_the_envelope_holds_inside_the_bounds():
    assert "limit delay <= 60" in allowed_after(limits=["delay <= 60"]).violation(at(1, 61))


@pytest.mark.parametrize(
    ("candidate", "is_refused"),
    [
        *((at(push), True) for push in (8, 10, -20, 3.6)),
        (at(3.5), False),
        (at(8, 64.9), True),
        (at(8, 35.1), True),
        (at(8, 65), False),
        (at(8, right=(8, 71)), True),  # one leg's difference counts for less
        (at(8, right=(8, 72)), False),
    ],
)
def test_what_is_like_a_complaint_or_stronger_is_refused(candidate, is_refused):
    complaint, other = refused(at(-8)), refused(at(8, 120))
    for allowed in (allowed_after(other, complaint), allowed_after(earlier=[complaint])):
        assert allowed.refuses(np.array([candidate.row()])).tolist() == [is_refused]


@pytest.mark.parametrize(("high", "reach"), [(90, 6), (55, 3), (50, 15), (500, 15)])
def test_likeness_is_measured_in_the_range_searched_within_reason(high, reach):
    allowed = allowed_after(refused(at(8)), low=(-20, 50), high=(10, high))
    rows = np.array([at(8, 50 + reach * share).row() for share in (0.99, 1.01)])
    assert allowed.refuses(rows).tolist() == [True, False]


def test_the_timing_of_a_leg_that_had_no_effort_cannot_disguise_what_was_refused():
    allowed = allowed_after(refused(at(8, right=(0, 20))))
    rows = [at(8, right=(0, 120)), at(8, right=(1, 120)), at(8, 72, right=(0, 20))]
    assert allowed.refuses(ENVELOPE.controller.rows(rows)).tolist() == [True, True, False]


def test_an_old_sessions_complaint_of_zero_effort_refuses_only_its_own_timing():
    rows = np.array([at(1, 50).row(), at(1, 70).row()])
    assert allowed_after(earlier=[refused(at(0))]).refuses(rows).tolist() == [True, False]


def test_one_effort_is_enough_for_a_legs_timing_to_count():
    envelope = envelope_of(push=PUSH, pull=PUSH, delay=DELAY)
    evidence = Evidence([refused(legs(envelope, (8, 0, 50)))])
    allowed = AllowedSet(envelope, (envelope.low, envelope.high), evidence)
    assert allowed.refuses(np.array([2 * [8, 0, 64], 2 * [8, 0, 66]])).tolist() == [True, False]


def test_each_complaint_keeps_its_own_unpowered_legs():
    complaints = [refused(at(8, 20, right=(0, 20))), refused(at(8, 120)), refused(at(0, 70))]
    rows = [at(8, 20, right=(0, 120)), at(8, 120, right=(8, 20)), at(8, 95)]
    found = allowed_after(*complaints).refuses(ENVELOPE.controller.rows(rows))
    assert found.tolist() == [True, False, False]


def test_zero_effort_is_never_refused():
    allowed, rows = allowed_after(refused(at(1))), ENVELOPE.controller.rows([at(0), at(1)])
    assert rows[~allowed.refuses(rows)].tolist() == [[0, 50, 0, 50]]
    assert len(rows[~allowed_after().refuses(rows)]) == 2
    assert allowed.violation(at(0)) is None
    assert "uncomfortable" in allowed.violation(at(0, right=(0.1, 50)))
    assert allowed.admit(at(5)) is None


def test_a_ramp_goes_under_what_was_refused():
    allowed = allowed_after(walked(at(9)), refused(at(8.5, 70)))
    assert [each.left.values() for each in path(allowed, at(6, 50), at(6, 90))] == [
        (6, 50),
        (4, 50),
        (2, 50),
        (3, 60),
        (4, 70),
        (5, 80),
        (6, 90),
    ]


def test_a_ramp_changes_its_timing_at_zero_effort_where_there_is_no_room_underneath():
    allowed = allowed_after(walked(at(0.5)), refused(at(1, 70)))
    assert [each.left.values() for each in path(allowed, at(0.5, 50), at(0.5, 90))] == [
        (0.5, 50),
        *((0, delay) for delay in (50, 60, 70, 80)),
        (0.5, 90),
    ]


def test_a_ramp_from_zero_waits_for_a_timing_at_which_its_effort_keeps_the_limits():
    allowed = allowed_after(limits=["push + delay <= 60"])
    steps = [each.left.values() for each in path(allowed, at(0, 80), at(2, 40))]
    assert steps == [(0, 80), (0, 70), (0, 60), (1, 50), (2, 40)]


@pytest.mark.parametrize("seed", range(40))
def test_for_any_declaration_every_ramp_arrives_by_steps_that_are_allowed(seed):
    rng = np.random.default_rng(seed)
    envelope = random_envelope(rng)
    controller, space = envelope.controller, Space(SearchSettings(), envelope)
    is_effort, evidence = controller.is_effort, Evidence()
    current = controller.scaled(controller.generic, 0)
    most, growth = envelope.ceiling_step, envelope.ceiling_step
    for _ in range(12):
        allowed = AllowedSet(envelope, space.bounds, evidence)
        target = allowed.admit(space.assistance(rng.uniform(-0.2, 1.2, len(space.axes))))
        if target is None:
            assert any(each.uncomfortable for each in evidence.observations)
            continue
        steps = path(allowed, current, target)
        for before, step in pairwise(steps):
            row = np.array(step.row())
            assert allowed.violation(step) is None
            assert allowed.violation(controller.scaled(step, rng.random())) is None
            assert (np.abs(row - before.row()) <= envelope.max_step * (1 + 1e-6)).all()
            assert (np.abs(row) <= most * (1 + 1e-6))[is_effort].all()
            assert not passes_a_limit(envelope, row)
        if rng.random() < 0.2 and controller.effort(felt := steps[rng.integers(len(steps))]):
            evidence.observations.append(refused(felt))
            most, growth = np.minimum(most, 0.8 * np.abs(felt.row())), envelope.ceiling_step / 5
            current = controller.scaled(felt, 0)
        else:
            evidence.observations.append(walked(current := target))
            most = np.maximum(most, np.abs(target.row()) + growth)
