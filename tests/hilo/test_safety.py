import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilo.profile import GENERIC, PARAMETERS, Assistance, Profile
from hilo.safety import Envelope, SafetySettings

ENVELOPE = Envelope(SafetySettings(), mass_kg=70)


@st.composite
def legal_profiles(draw):
    peak = draw(st.floats(35, 55))
    rise = draw(st.floats(10, min(40, peak - 1)))
    return Profile(draw(st.floats(0, 1)), peak, rise, draw(st.floats(5, min(20, 65 - peak))))


LEGAL = st.builds(Assistance, legal_profiles(), legal_profiles())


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


@given(LEGAL, LEGAL)
def test_any_legal_target_is_reached_by_legal_steps(current, target):
    for _ in range(7):
        step = ENVELOPE.step_towards(current, target)
        assert ENVELOPE.step_violation(current, step) is None
        assert abs(step.left.peak_torque_nm_per_kg - current.left.peak_torque_nm_per_kg) < 0.150001
        current = step
    assert current == target
