import math
from dataclasses import replace

import numpy as np
import pytest

from hilo.controller import ControllerSettings
from hilo.errors import InputError
from hilo.profile import GENERIC, PARAMETERS, Assistance, Profile
from hilo.safety import Envelope, SafetySettings
from tests.hilo.declarations import DELAY, PUSH, envelope_of, legs

ENVELOPE = Envelope(SafetySettings(), mass_kg=70)


def test_the_curve_passes_through_its_test_vector():
    phases = np.array([0, 25, 32, 39, 53, 58, 62, 64, 100.0])
    torques = Profile(20, 53, 28, 10).torque_nm_per_kg(phases)
    assert torques == pytest.approx([0, 0, 3.125, 10, 20, 13.75, 2.99, 0, 0])


def test_parameters_are_named_by_leg_only_where_the_legs_differ():
    named = Assistance(replace(GENERIC, peak_time_pct=50), GENERIC).by_name()
    assert (named["left_peak_time_pct"], named["right_peak_time_pct"]) == (50, 52.9)
    assert named["rise_time_pct"] == 26.2


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"peak_torque_nm_per_kg": 1.01}, "peak_torque"),
        ({"peak_torque_nm_per_kg": -0.01}, "peak_torque"),
        ({"fall_time_pct": 12.2}, "fall_time_pct <= 65"),
        ({"peak_time_pct": 27.0}, "rise_time_pct >= 1"),
        ({"rise_time_pct": 9.9}, "rise"),
        ({"fall_time_pct": 4.9}, "fall"),
        *(({name: bad}, "finite") for name in PARAMETERS for bad in (math.nan, math.inf)),
    ],
)
def test_each_limit_is_checked_on_each_leg(change, named):
    bad = replace(GENERIC, **change)
    assert ENVELOPE.violation(Assistance.symmetric(GENERIC)) is None
    assert named in ENVELOPE.violation(Assistance(bad, GENERIC))
    assert ENVELOPE.violation(Assistance(GENERIC, bad)).startswith("right leg")


def test_the_absolute_cap_binds_a_heavy_wearer():
    strong = Assistance.symmetric(replace(GENERIC, peak_torque_nm_per_kg=0.9))
    assert ENVELOPE.violation(strong) is None
    assert "peak_torque" in Envelope(SafetySettings(), mass_kg=100).violation(strong)


def test_a_jump_is_refused():
    generic = Assistance.symmetric(GENERIC)
    assert "one stride" in ENVELOPE.step_violation(generic.with_torque_scaled(0), generic)


def test_the_ankles_envelope_is_what_the_settings_say():
    settings = SafetySettings(
        max_torque_nm_per_kg=0.7,
        earliest_onset_pct=3,
        latest_end_pct=60,
        min_rise_pct=12,
        min_fall_pct=6,
        max_torque_step_nm_per_kg=0.1,
        max_timing_step_pct=4,
        ceiling_step_nm_per_kg=0.2,
    )
    envelope = Envelope(settings, 70, ControllerSettings(limits="rise_time_pct <= 30").build())
    assert envelope.settings is settings
    assert envelope.low.tolist() == 2 * [0, 3, 12, 6]
    assert envelope.high.tolist() == 2 * [0.7, 60, 60, 60]
    assert envelope.max_step.tolist() == 2 * [0.1, 4, 4, 4]
    assert envelope.ceiling_step.tolist() == 2 * [0.2, 0, 0, 0]
    assert [each.bound for each in envelope.ramp_limits] == [-3, -3, 60, 60, 30, 30]


def test_a_declared_envelope_is_its_declaration_with_a_way_to_zero_effort():
    envelope = envelope_of(
        push=PUSH | {"low": 4},
        pull=PUSH | {"high": -5, "start": -6},
        hold=PUSH | {"ceiling_step": 0.5},
        delay=DELAY,
        lead=DELAY | {"low": -9, "high": -1, "start": -2},
    )
    assert envelope.low.tolist() == 2 * [0, -20, -20, 20, -9]
    assert envelope.high.tolist() == 2 * [10, 0, 10, 120, -1]
    assert envelope.max_step.tolist() == 2 * [2, 2, 2, 10, 10]
    assert envelope.ceiling_step[:3].tolist() == [1.5, 3, 0.5]


def test_the_ankles_settings_are_refused_where_they_would_limit_nothing():
    with pytest.raises(InputError, match=r"safety\.max_torque_nm limits the ankle .* Remove it"):
        Envelope(SafetySettings(max_torque_nm=20), 70, envelope_of().controller)


def test_a_violation_names_the_leg_the_parameter_and_the_numbers():
    envelope = envelope_of("push + delay <= 100")
    fine = (-20, 120)
    assert envelope.violation(legs(envelope, fine, (10, 20))) is None
    assert [envelope.violation(legs(envelope, fine, bad)) for bad in ((0, 19), (7, 95))] == [
        "right leg: delay is 19, outside 20 to 120",
        "right leg: the limit push + delay <= 100 is broken, by 2",
    ]
    assert envelope.violation(legs(envelope, (7, 95), fine)).startswith("left leg")
    assert envelope.violation(legs(envelope, (math.nan, 50))) == "left leg: push is not finite"
    half_ankle = replace(legs(envelope, fine), right=GENERIC)
    assert envelope.violation(half_ankle) == "its parameters are not push, delay"


@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
@pytest.mark.parametrize(("over", "is_legal"), [(5e-10, True), (5e-9, False)])
def test_only_rounding_is_forgiven_whatever_the_unit(unit, over, is_legal):
    each = {"low": 4 * unit, "high": 5 * unit, "start": 4 * unit, "max_step": unit}
    envelope = envelope_of("a <= b", a=each, b=each, push=PUSH)
    for a, b in ((4.5 + over, 4.5), (4 - over, 5), (4, 5 + over)):
        assert (envelope.violation(legs(envelope, (a * unit, b * unit, 0))) is None) == is_legal


@pytest.mark.parametrize(
    ("limit", "binds"),
    [
        ("delay <= 60", True),
        ("more + delay <= 60", True),
        ("delay - less <= 60", True),
        ("more + less <= 0", True),
        ("delay - more <= 120", True),
        ("delay - more <= 119", False),
        ("more >= 0.01", False),
        ("less <= -0.01", False),
        ("push + delay <= 60", False),
    ],
)
def test_a_limit_binds_ramps_unless_less_effort_could_break_it(limit, binds):
    more, less = PUSH | {"low": 0, "high": 0.5, "start": 0}, PUSH | {"high": 0, "start": 0}
    envelope = envelope_of(limit, more=more, less=less, push=PUSH, delay=DELAY)
    assert envelope.ramp_limits == (list(envelope.limits) if binds else [])


@pytest.mark.parametrize(
    ("row", "is_legal"),
    [((5, 55), True), ((5, 56), False), ((0.1, 90), False), ((0, 90), True), ((-5, 90), True)],
)
def test_a_limit_may_be_broken_for_want_of_effort_but_never_by_effort(row, is_legal):
    envelope = envelope_of("push + delay <= 60")
    assert (envelope.violation(legs(envelope, (0, 20), row)) is None) == is_legal


def test_a_ramp_takes_the_fewest_even_steps_that_the_slowest_parameter_allows():
    envelope = envelope_of()
    start, end = legs(envelope, (0, 50)), legs(envelope, (3, 50), (-6, 20))
    assert envelope.ramp(np.array(start.row()), np.array(end.row())).tolist() == [
        [1, 50, -2, 40],
        [2, 50, -4, 30],
        [3, 50, -6, 20],
    ]
    assert envelope.step_towards(start, end).row() == (1, 50, -2, 40)
    assert envelope.step_towards(end, end) is end
    near, far = legs(envelope, (2 + 1e-12, 40)), legs(envelope, (2.001, 40))
    assert envelope.step_towards(start, near) is near
    assert envelope.step_violation(start, near) is None
    assert "one stride" in envelope.step_violation(start, far)
    assert "outside" in envelope.step_violation(end, legs(envelope, (3, 50), (-6, 19)))
