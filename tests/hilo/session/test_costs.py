"""Costs other than watts."""

import pytest
from pydantic import ValidationError

from hilo.session.events import BaselineMeasured, CostRead
from hilo.session.settings import ProtocolSettings
from tests.hilo.session.treadmill import Treadmill


def torque(entry):
    return entry.end.observation.assistance.peak_torque_nm_per_kg


def streaming(value, **protocol):
    lab = Treadmill(**{"cost": "stream", "generations": 1} | protocol)
    lab.streamed = lambda worn: value(worn.peak_torque_nm_per_kg)
    return lab


def test_effort_is_the_cost_whatever_the_estimator_says():
    lab = Treadmill(cost="emg", generations=1)
    lab.sensed = lambda worn: {"effort": 1 + worn.peak_torque_nm_per_kg}
    for each in lab.finish().history.results:
        assert each.end.observation.cost == each.end.effort.value == pytest.approx(1 + torque(each))
        assert each.end.estimate.watts < 300


@pytest.mark.parametrize(("maximise", "sign"), [(False, 1), (True, -1)])
def test_a_stream_may_be_negative_and_is_minimised_or_maximised(maximise, sign):
    lab = streaming(lambda torque: -5 + 10 * torque, stream={"maximise": maximise}).finish()
    for each in lab.history.results:
        assert each.end.stream.value == pytest.approx(-5 + 10 * torque(each))
        assert each.end.observation.cost == pytest.approx(sign * 10 * torque(each))
    first = min(lab.history.results, key=lambda each: each.rank)
    assert torque(first) == (max if maximise else min)(map(torque, lab.history.results))


def test_a_streams_ties_are_in_its_own_unit():
    lab = streaming(lambda torque: 10 * torque, stream={"tie": 10}).finish()
    assert [each.rank for each in lab.history.results] == [1] * 4


def test_a_lagging_stream_is_read_only_once_it_has_settled():
    lab, past = Treadmill(cost="stream", generations=1, stream={"lag_s": 15}), [0.0] * 14
    lab.streamed = lambda worn: past.append(worn.peak_torque_nm_per_kg) or past[-15]
    for each in lab.finish().history.results:
        seen = each.end.observation
        assert (seen.cost, seen.end_s - seen.start_s) == pytest.approx((torque(each), 27))


@pytest.mark.parametrize("stamp_s", [None, 1e5], ids=["silent", "on another clock"])
def test_a_stream_that_says_nothing_of_now_is_a_fault(stamp_s):
    lab = streaming(lambda torque: torque).into_search()
    lab.streamed = None
    for _ in range(17):
        lab.send(CostRead(stamp_s, 1.0)) if stamp_s else None
        lab.stride()
    assert "cost stream" in lab.session.hold.reason
    assert lab.torque == 0


def test_a_stream_that_sends_seldom_is_waited_for():
    lab = Treadmill(cost="stream", generations=1)
    while not lab.session.ended:
        lab.stride(14)
        lab.send(CostRead(lab.now_s, 60 + lab.torque))
    assert [each.end.observation.cost for each in lab.history.results] == pytest.approx(
        [torque(each) for each in lab.history.results]
    )


def test_a_sum_weighs_percent_of_ratios_and_units_of_the_stream():
    weights = {"estimator": 1, "emg": 0.5, "stream": 2}
    lab = streaming(lambda torque: 80 + 4 * torque, cost="sum", weights=weights)
    lab.sensed = lambda worn: {"effort": 1 - 0.2 * worn.peak_torque_nm_per_kg}
    for each in lab.finish().history.results:
        assert each.end.observation.cost == pytest.approx((-30 - 10 + 8) * torque(each))
    assert lab.session.protocol.tie(4.0) == 6.0


def test_a_second_estimator_is_averaged_over_its_own_baseline():
    lab = Treadmill(generations=1)
    lab.stride(7)
    lab.send(BaselineMeasured(300.0, second_watts=200.0))
    lab.sensed = lambda worn: {"second_watts": 180.0}
    costs = [each.end.observation.second_cost for each in lab.finish().history.results]
    assert costs == pytest.approx([0.9] * 4)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"cost": "sum"}, "needs weights"),
        ({"cost": "sum", "weights": {"sum": 1}}, "needs weights"),
        ({"cost": "sum", "weights": {"stream": -1}}, "maximise"),
        ({"weights": {"emg": 1}}, "cost=sum"),
        ({"muscle_weights": {"ta": 2}}, "cost=emg"),
    ],
)
def test_a_cost_that_is_not_whole_is_refused_with_the_remedy(settings, named):
    with pytest.raises(ValidationError, match=named):
        ProtocolSettings(**settings)
