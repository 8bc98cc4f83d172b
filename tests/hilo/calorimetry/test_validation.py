import numpy as np
import pytest

from hilo.calorimetry.fits import Power, bout_power, standing_power
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.calorimetry.validation import savings
from tests.hilo.calorimetry.breathing import breathe

ORDER = ("best", "generic", "zero", "zero", "generic", "best")
TRUE_W = {"best": 300.0, "generic": 330.0, "zero": 380.0}
SETTINGS = CalorimetrySettings()


def bouts(offsets_w=(0,) * 6):
    return [(label, Power(TRUE_W[label] + w, 5)) for label, w in zip(ORDER, offsets_w, strict=True)]


def test_savings_are_net_when_standing_was_measured():
    zero, generic = savings(bouts(), Power(100, 3))
    assert (zero.against, zero.basis, generic.against) == ("zero", "net", "generic")
    assert (zero.saving_pct, generic.saving_pct) == pytest.approx((8000 / 280, 3000 / 230))


@pytest.mark.parametrize("standing", [None, Power(320, 3)])
def test_savings_are_gross_without_a_believable_standing_value(standing):
    zero, _ = savings(bouts(), standing)
    assert (zero.basis, zero.saving_pct) == ("gross", pytest.approx(8000 / 380))


def test_a_steady_drift_cancels_but_scatter_widens_the_interval():
    plain, _ = savings(bouts(), None)
    drifting, _ = savings(bouts([-25, -15, -5, 5, 15, 25]), None)
    scattered, _ = savings(bouts([20, -20, 20, -20, 20, -20]), None)
    assert (drifting.low_pct, drifting.high_pct) == pytest.approx((plain.low_pct, plain.high_pct))
    assert scattered.high_pct - scattered.low_pct > 3 * (plain.high_pct - plain.low_pct)


def test_only_what_was_walked_is_compared():
    assert [saving.against for saving in savings(bouts()[:2], None)] == ["generic"]
    assert savings(bouts()[1:5], None) == savings([], None) == ()


@pytest.mark.parametrize(("bout_scatter", "lowest"), [(0.0, 0.94), (0.02, 0.89)])
def test_intervals_cover_the_true_saving(bout_scatter, lowest):
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(400):
        factors = 1 + np.linspace(-0.02, 0.02, 6) + rng.normal(0, bout_scatter, 6)
        levels_w = [100, *(factors * [TRUE_W[label] for label in ORDER])]
        breaths = breathe(levels_w, 360, 100, np.clip(rng.normal(42, 12), 20, 70), 0.18, rng)
        powers = [bout_power(breaths, 360 * i, 360 * i + 360, SETTINGS) for i in range(1, 7)]
        standing = standing_power(breaths, 0, 360, SETTINGS)
        zero, _ = savings(list(zip(ORDER, powers, strict=True)), standing)
        covered.append(zero.low_pct <= 8000 / 280 <= zero.high_pct)
    assert lowest <= np.mean(covered) <= 0.99
