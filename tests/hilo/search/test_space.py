import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st
from pydantic import ValidationError

from hilo.errors import InputError
from hilo.profile import GENERIC, PARAMETERS, Assistance
from hilo.safety import Envelope, SafetySettings
from hilo.search.settings import SearchSettings
from hilo.search.space import Space
from tests.hilo.search.walking import ENVELOPE, proposals, search_with, walk

_WIDE = dict(zip(PARAMETERS, [(0, 1.5), (20, 62), (5, 50), (2, 25)], strict=True))
_RANGES = {
    prefix + name: st.tuples(st.floats(*wide), st.floats(*wide)).map(sorted)
    for name, wide in _WIDE.items()
    for prefix in ("", "left_")
}


@given(
    st.fixed_dictionaries({}, optional=_RANGES),
    st.sets(st.sampled_from(PARAMETERS)),
    st.floats(40, 150),
)
def test_every_point_is_legal_and_within_the_bounds_given(bounds, per_leg, mass_kg):
    envelope = Envelope(SafetySettings(), mass_kg)
    try:
        space = Space(SearchSettings(bounds=bounds, per_leg=tuple(per_leg)), envelope)
    except InputError:
        reject()
    points = np.random.default_rng(0).uniform(-1, 2, (20, len(space.axes)))
    for assistance in map(space.controller.assistance, space.rows(points)):
        assert envelope.violation(assistance) is None
        for name, value in zip(PARAMETERS, assistance.left.values(), strict=True):
            low, high = bounds.get(f"left_{name}", bounds.get(name, _WIDE[name]))
            assert low - 1e-9 <= value <= high + 1e-9


def test_the_search_starts_at_the_generic_profile():
    assert search_with().start.left.values() == pytest.approx(GENERIC.values())
    assert search_with().start == Assistance.symmetric(search_with().start.left)


def test_one_leg_only_searches_that_leg():
    search = search_with(fixed={"left_peak_torque_nm_per_kg": 0}, per_leg="peak_time_pct")
    evidence = walk(search, 2)
    assert {each.left.peak_torque_nm_per_kg for each in proposals(evidence)} == {0}
    assert list(search.recommend(evidence).plausible) == [
        "right_peak_torque_nm_per_kg",
        "right_peak_time_pct",
        "rise_time_pct",
        "fall_time_pct",
    ]


def test_only_the_parameters_named_differ_between_legs():
    evidence = walk(search_with(per_leg=["rise_time_pct"], fixed={"fall_time_pct": 12}), 1)
    for each in proposals(evidence):
        named = each.by_name()
        assert named["fall_time_pct"] == 12
        assert named["peak_time_pct"] <= 53
        assert named["left_rise_time_pct"] != named["right_rise_time_pct"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fixed": {"peak_time_pct": 55, "fall_time_pct": 15}}, "no legal profile.*peak_time_pct"),
        ({"bounds": {"peak_torque_nm_per_kg": (1.2, 1.4)}}, "no legal profile.*at most 1"),
        ({"fixed": {"rise_time_pct": 5}}, "no legal profile.*at least 10"),
        ({"start": {"peak_time_pct": 30}}, "search.start: peak_time_pct is 30"),
        ({"fixed": {"peak_tim": 50}}, "not a parameter"),
        ({"fixed": {"peak_torque_nm_per_kg": 40}}, "between 0 and 1.5"),
        ({"per_leg": ["left_peak_time_pct"]}, "without its leg"),
    ],
)
def test_an_impossible_space_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Space(SearchSettings(**settings), ENVELOPE)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": {"peak_time_pct": (55, 40)}}, "Swap"),
        ({"method": "bayesian", "recommend": "mean"}, "no mean"),
    ],
)
def test_a_wrong_setting_is_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        SearchSettings(**settings)
