import math

import numpy as np
import pytest

from hilo.calorimetry.fits import (
    Power,
    bout_power,
    first_order_fit,
    net_power,
    standing_power,
    steady_state,
)
from hilo.calorimetry.gas import watts_from_gas
from hilo.calorimetry.sequence import condition_powers
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.observations import Breath
from tests.hilo.calorimetry.breathing import breathe

FIXED = CalorimetrySettings()
FITTED = CalorimetrySettings(fit_tau=True)


def coverage(powers, truth_w):
    return np.mean([abs(p.watts - truth_w) <= 1.96 * p.standard_error_w for p in powers])


def test_equations_match_hand_calculation():
    assert watts_from_gas(1000.0, 850.0) == pytest.approx(340.225)
    assert watts_from_gas(1000.0, 850.0, "weir") == pytest.approx(4.8811 * 4184 / 60)


def test_fit_finds_the_level_long_before_breaths_reach_it():
    breaths = breathe([300, 420], 60, start_w=120)
    assert first_order_fit(breaths, 0, 60, FIXED).watts == pytest.approx(300)
    assert first_order_fit(breaths, 60, 120, FIXED).watts == pytest.approx(420)


@pytest.mark.parametrize("tau_s", [20, 65])
def test_fitting_tau_removes_the_bias_of_a_wrong_one(tau_s):
    breaths = breathe([400], 120, start_w=120, tau_s=tau_s)
    assert abs(first_order_fit(breaths, 0, 120, FIXED).watts - 400) > 20
    assert first_order_fit(breaths, 0, 120, FITTED).watts == pytest.approx(400, abs=2)


@pytest.mark.parametrize("measure", [first_order_fit, steady_state])
def test_standard_errors_cover_the_truth(measure):
    rng = np.random.default_rng(0)
    bouts = [breathe([300], 120, 300, noise=0.18, rng=rng) for _ in range(600)]
    assert 0.92 < coverage([measure(bout, 0, 120, FIXED) for bout in bouts], 300) < 0.97


def test_fitted_tau_covers_the_truth_whatever_the_lag():
    rng = np.random.default_rng(1)
    taus_s = np.clip(rng.normal(42, 12, 300), 20, 70)
    bouts = [breathe([400], 120, 150, tau_s, 0.05, rng) for tau_s in taus_s]
    assert coverage([first_order_fit(bout, 0, 120, FITTED) for bout in bouts], 400) > 0.88
    assert coverage([first_order_fit(bout, 0, 120, FIXED) for bout in bouts], 400) < 0.7


def test_repeating_each_breath_does_not_shrink_the_error():
    breaths = breathe([300], 240, 300, noise=0.18, rng=np.random.default_rng(2))
    held = [Breath(b.time_s - lag / 2, b.watts) for b in breaths for lag in range(5, -1, -1)]
    once, repeated = (steady_state(each, 0, 240, FIXED) for each in (breaths, held))
    assert once.standard_error_w < repeated.standard_error_w < 1.6 * once.standard_error_w


@pytest.mark.parametrize("measure", [first_order_fit, steady_state])
@pytest.mark.parametrize("fault_w", [3000.0, 0.0, math.nan, math.inf])
def test_a_cough_or_a_missed_breath_is_left_out(measure, fault_w):
    breaths = breathe([300], 120, 300, noise=0.05, rng=np.random.default_rng(3))
    clean = measure(breaths, 0, 120, FIXED)
    breaths[-2] = Breath(breaths[-2].time_s, fault_w)
    assert measure(breaths, 0, 120, FIXED).watts == pytest.approx(clean.watts, abs=3)


def test_screening_can_be_turned_off():
    breaths = [Breath(t, 300 + t % 2) for t in range(1, 20)] + [Breath(20, 2290)]
    assert steady_state(breaths, 0, 20, CalorimetrySettings(outlier_sd=None)).watts == 400


def test_too_few_breaths_give_no_answer():
    assert first_order_fit(breathe([300], 60, 200), 0, 10, FIXED) is None
    assert first_order_fit([Breath(5, 300 + i) for i in range(9)], 0, 10, FIXED) is None
    assert steady_state([], 0, 100, FIXED) is None


def test_a_long_bout_is_averaged_once_settled():
    breaths = breathe([400], 360, start_w=300, tau_s=25)
    assert bout_power(breaths, 0, 360, FIXED) == steady_state(breaths, 168, 360, FIXED)
    assert bout_power(breaths, 0, 120, FIXED) == first_order_fit(breaths, 0, 120, FIXED)


def test_net_power_is_above_settled_standing():
    standing = standing_power(breathe([110], 360, start_w=250), 0, 360, FIXED)
    assert standing.watts == pytest.approx(110, abs=1)
    assert net_power(Power(400, 4), Power(110, 3)) == Power(290, 5)


def test_short_conditions_are_separated_exactly_without_noise():
    levels_w = [300, 340, 280, 360, 310, 330]
    spans_s = [(21 * index + 2, 21 * index + 21) for index in range(1, 5)]
    powers = condition_powers(breathe(levels_w, 21, 300), spans_s, FIXED)
    assert [power.watts for power in powers] == pytest.approx(levels_w[1:5], rel=0.02)


def test_neighbours_lower_the_error_of_a_short_condition():
    rng = np.random.default_rng(4)
    levels_w = rng.uniform(280, 340, 150)
    spans_s = [(21 * index, 21 * index + 21) for index in range(150)]
    breaths = breathe(levels_w, 21, 300, noise=0.18, rng=rng)
    together = condition_powers(breaths, spans_s, FIXED)
    alone = [first_order_fit(breaths, *span_s, FIXED) for span_s in spans_s]
    joint_w, alone_w = (np.array([p.watts for p in ps]) - levels_w for ps in (together, alone))
    assert joint_w.std() < 0.65 * alone_w.std()
    assert 0.8 < np.std(joint_w / [power.standard_error_w for power in together]) < 1.25


def test_a_condition_without_breaths_has_no_power():
    powers = condition_powers(breathe([300], 60, 300), [(0, 30), (30, 60), (70, 90)], FIXED)
    assert [power and round(power.watts) for power in powers] == [300, 300, None]
