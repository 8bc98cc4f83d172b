import math

import numpy as np
import pytest

from hilo.effort import MAX_MUSCLE_EFFORT, effort, muscle_weights
from hilo.errors import InputError
from hilo.strides import Stride

CHANNELS = ("force_vertical_right", "emg_msol_right", "emg_msol_left", "emg_glute")
BURST = np.sin(np.linspace(0, np.pi, 30)) ** 4
EVEN = muscle_weights(CHANNELS, {})


def stride(*sizes, **fields):
    gains = np.array([700, 0.2, 3.0, 1.0])  # electrodes differ
    return Stride(0, 1.1, CHANNELS, np.outer(gains * [1, *sizes], BURST), **fields)


BASELINE = stride(1, 1, 1)


def test_effort_is_the_weighted_mean_of_each_muscle_s_squared_ratio():
    assert effort(BASELINE, BASELINE, EVEN) == pytest.approx(1)
    assert effort(stride(0.5, 1, 2), BASELINE, EVEN) == pytest.approx((0.25 + 1 + 4) / 3)
    weights = muscle_weights(CHANNELS, {"msol": 3, "emg_msol_left": 1, "glute": 0})
    assert effort(stride(0.5, 1, 2), BASELINE, weights) == pytest.approx((3 * 0.25 + 1) / 4)


def test_a_failed_electrode_saves_nothing_and_an_artefact_is_bounded():
    loose = stride(0.01, 1, 1, channel_problems={"emg_msol_right": "flat"})
    for each in (loose, stride(0, 1, 1), stride(math.nan, 1, 1)):
        assert effort(each, BASELINE, EVEN) == pytest.approx(1)
    assert effort(stride(100, 1, 1), BASELINE, EVEN) == pytest.approx((MAX_MUSCLE_EFFORT + 2) / 3)
    assert math.isnan(effort(stride(0, 0, 0), BASELINE, EVEN))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"sol": 1}, "no such muscle"),
        ({"msol": -1}, "zero or more"),
        ({"msol": 0, "glute": 0}, "needs"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        muscle_weights(CHANNELS, weights)
