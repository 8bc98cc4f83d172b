import pytest

from hilo.errors import InputError
from hilo.motion.energy import Body, EnergyLedger
from hilo.settings import Participant
from hilo.signals.units import DAY_S, HOUR_S


def test_rest_fills_the_time_between_strides_but_not_gaps_or_rejected_strides():
    ledger = EnergyLedger(resting_w=100)
    ledger.resume(0)
    ledger.enter(10, 11, 400)
    ledger.enter(11, 13, None)
    ledger.rest_until(20)
    ledger.resume(500)
    ledger.rest_until(502)
    total = ledger.total()
    assert (total.covered_s, total.strides, total.energy_j) == (20, 1, 400 + 19 * 100)
    assert (total.mean_w, total.estimated_mean_w, ledger.energy_j) == (115, 400, 2300)


def test_a_stride_across_midnight_is_shared_between_hours_and_days():
    ledger = EnergyLedger(resting_w=100)
    ledger.resume(DAY_S - 2 * HOUR_S)
    ledger.enter(DAY_S - 1, DAY_S + 3, 500)
    hours, days = ledger.by_period(HOUR_S), ledger.by_period(DAY_S)
    assert [each.energy_j for each in hours.values()] == [360_000, 360_400, 1500]
    assert {start_s: each.energy_j for start_s, each in days.items()} == {0: 720_400, DAY_S: 1500}


def test_overlapping_windows_count_each_second_once():
    ledger = EnergyLedger(resting_w=None)
    ledger.enter(0, 60, 100)
    ledger.enter(30, 90, 200)
    ledger.rest_until(100)
    assert (ledger.total().covered_s, ledger.total().energy_j) == (90, 60 * 100 + 30 * 200)


@pytest.mark.parametrize(
    ("body", "mifflin_kcal", "harris_benedict_kcal"),
    [(Body(77, 1.78, 34, True), 1717.5, 1786.3), (Body(60, 1.65, 40, False), 1270.25, 1347.1)],
)
def test_resting_rates(body, mifflin_kcal, harris_benedict_kcal):
    assert body.standing_w == pytest.approx(1.41 * mifflin_kcal * 0.048426, rel=1e-4)
    assert body.harris_benedict_w == pytest.approx(harris_benedict_kcal * 0.048426, rel=1e-4)


def test_missing_details_are_named():
    with pytest.raises(InputError, match=r"Set participant.age_y, participant.sex\."):
        Body.of(Participant(mass_kg=70, height_m=1.7))
