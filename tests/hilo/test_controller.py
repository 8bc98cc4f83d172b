"""Declarations and their limits: what they mean, and what is refused."""

import re

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from hilo.controller import ANKLE, ControllerSettings
from hilo.profile import GENERIC, Assistance
from tests.hilo.declarations import DELAY, PUSH, envelope_of

HIP = envelope_of().controller


@pytest.mark.parametrize(
    ("parameters", "remedy"),
    [
        ({"delay": DELAY}, "Add effort: true"),
        ({"push": PUSH | {"low": 10}}, "name it in search.fixed"),
        ({"push": PUSH | {"start": 10.1}}, "Move it inside"),
        ({"push": PUSH | {"start": -20.1}}, "Move it inside"),
        ({"push": PUSH | {"max_step": 0}}, "greater than 0"),
        ({"push": PUSH | {"max_step": 0.149}}, "Raise max_step to 0.15 or more"),
        ({"push": PUSH | {"low": 4, "high": 6, "max_step": 0.02}}, "max_step to 0.03 or more"),
        ({"push": PUSH | {"high": float("nan")}}, "finite"),
        ({"push": PUSH | {"low": 5, "high": 5.000001}}, "Declare it in other units"),
        ({"push": PUSH | {"low": 0, "high": 1e-200, "start": 0}}, "Declare it in other units"),
        ({"push": PUSH, "delay": DELAY | {"ceiling_step": 1}}, "or remove ceiling_step"),
        ({"push": PUSH, "right_push": PUSH}, "Rename one"),
        ({"push": PUSH, "left_push": PUSH}, "Rename one"),
        ({f"p{n}": PUSH for n in range(13)}, "Hold the others in the device"),
        *(({name: PUSH}, "Use a letter") for name in ("in", "2x", "a-b", "é", "a" * 32, "", "aé")),
    ],
)
def test_a_bad_declaration_is_refused_with_its_remedy(parameters, remedy):
    with pytest.raises(ValidationError, match=remedy):
        ControllerSettings(parameters=parameters)


def test_a_declaration_may_go_right_up_to_each_bound():
    edge = PUSH | {"start": 10, "max_step": 0.15}
    parameters = {letter * 31: edge for letter in "ABCDEFuvwxyz"}
    assert len(ControllerSettings(parameters=parameters).build().columns) == 24


@pytest.mark.parametrize(
    ("text", "weights", "bound"),
    [
        ("push + delay <= 65", (1, 1), 65),
        (" push ≥ -3 ", (-1, 0), 3),
        ("2 * (push - 1) ≤ delay / 4", (2, -0.25), 2),
        ("+delay * 0.5 > 3 * 2 - -push", (1, -0.5), -6),
        ("push < 1" + " " * 292, (1, 0), 1),
    ],
)
def test_a_limit_holds_for_each_leg(text, weights, bound):
    found = [(each.text, each.weights, each.bound) for each in HIP.parse([text])]
    assert found == [(text, (*weights, 0, 0), bound), (text, (0, 0, *weights), bound)]


def test_a_limit_may_name_legs_and_have_two_ends():
    found = [(e.weights, e.bound) for e in HIP.parse(["-1 <= left_push - right_push <= 2"])]
    assert found == [((-1, 0, 1, 0), 1), ((1, 0, -1, 0), 2)]
    mixed = [each.weights for each in HIP.parse(["right_push + delay <= 9"])]
    assert mixed == [(0, 1, 1, 0), (0, 0, 1, 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("push <= 65 %", "cannot be read"),
        ("push <= 1" + " " * 292, "cannot be read"),
        ("push <= 1 # and delay <= 30", "cannot be read"),
        ("push + delay", "compares nothing"),
        ("push <= 1,5", "compares nothing"),
        ("push == 3", "not an inequality"),
        ("push - push <= 3", "limits no parameter"),
        ("push * 1e99 * 1e99 * 1e99 * 1e99 <= 1", "not linear"),
        ("push * delay <= 3", "not linear"),
        ("right_delay * (right_delay + 1) <= 3", "not linear"),
        ("push / delay <= 3", "not linear"),
        ("push / (right_delay + 1) <= 3", "not linear"),
        ("push / (delay + 1) <= 3", "not linear"),
        ("push / 0 <= 3", "not linear"),
        ("push ** 2 <= 3", "not linear"),
        ("abs(push) <= 3", "not linear"),
        ("push <= True", "not linear"),
        ("push <= 1e999", "not linear"),
        ("push <= " + "9" * 200, "not linear"),
    ],
)
def test_a_bad_limit_is_refused_with_an_example_of_a_good_one(text, cause):
    named = re.escape(f"the limit '{text[:60]}")
    with pytest.raises(ValidationError, match=f"{named}.*{cause}.*as in 'peak"):
        envelope_of(text)


def test_an_unknown_name_in_a_limit_is_refused_with_the_known_ones():
    with pytest.raises(ValidationError, match=r"'dealy' is not a .* Choose from push, delay"):
        envelope_of("dealy <= 3")


def test_the_ankle_profile_is_the_default_and_takes_further_limits():
    assert ControllerSettings().build() is ANKLE
    limited = ControllerSettings(limits="fall_time_pct <= 12").build()
    assert (limited.is_ankle, len(limited.limits), HIP.is_ankle) == (True, 2, False)
    assert limited.generic == Assistance.symmetric(GENERIC)


def test_rows_hold_the_left_leg_and_then_the_right():
    assistance = HIP.assistance([1, 30, -5, 30])
    assert assistance.by_name() == {"left_push": 1, "right_push": -5, "delay": 30}
    assert HIP.rows([assistance, HIP.generic]).tolist() == [[1, 30, -5, 30], [5, 50, 5, 50]]
    assert HIP.rows([]).shape == (0, 4)
    assert (HIP.columns_of("delay"), HIP.columns_of("right_push")) == ((1, 3), (2,))
    assert [HIP.parameter(name).effort for name in HIP.columns] == [True, False, True, False]
    codec = TypeAdapter(Assistance)
    assert codec.validate_json(codec.dump_json(assistance)) == assistance


def test_effort_is_a_size_whatever_its_sign_and_only_effort_is_scaled():
    assistance = HIP.assistance([1, 120, -5, 30])
    assert HIP.effort(assistance) == 0.25
    assert HIP.scaled(assistance, 0.5).row() == (0.5, 120, -2.5, 30)
    assert HIP.effort(HIP.scaled(assistance, 0)) == 0
    assert not np.signbit(HIP.scaled(assistance, 0).row()).any()
