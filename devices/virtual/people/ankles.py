"""A virtual walker's ankles: ordinary gait, plus the answer to torque that real ankles gave.

    angle = ordinary + torque curve @ per_torque + habits @ modes + log reading * reading

A curve is the left ankle's, in rad with plantarflexion positive, from the right heel strike. The
ankle estimator is blind to `per_torque` and `modes`, so the last term alone sets what it reads.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from devices.virtual.cohort import SETTLING_STRIDES
from devices.virtual.people.gait_model import load_arrays
from hilo.arrays import Floats
from hilo.channels import BINS
from hilo.preflight.ankles import ordinary_angle_rad
from hilo.profile import GENERIC, Profile

SHIPPED = Path(__file__).with_name("ankle_model.safetensors")
LEFT_PHASE = ((np.arange(BINS) + 0.5) / BINS + 0.5) % 1  # of each bin, in the left leg's own stride

# Set with `hilo benchmark walkers`, so that the estimator's scores spread as real people's do, and
# order slightly fewer pairs of conditions rightly.
_SLOPE = 0.8  # of the log reading on the log cost
_BIAS_RMS = 0.06  # smooth over the parameters
_CONDITION_NOISE = 0.04
# Assumed, as the data are means of whole conditions.
_STRIDE_NOISE = 0.04  # of one leg's reading
_STRIDE_SD = 0.2  # of the modes
_HABIT_SD = 0.6
_BIAS_WAVES = 128
_WAVE_LENGTH = 0.5  # over the parameters scaled to 0-1


@dataclass(frozen=True, eq=False)
class AnkleModel:
    per_torque: Floats  # (BINS of torque in Nm/kg, BINS)
    modes: Floats  # of what torque leaves unexplained; each is one standard deviation long
    reading: Floats  # a smooth change that raises the estimator's log reading by 1


@cache
def shipped_model() -> AnkleModel:
    return AnkleModel(**load_arrays(SHIPPED))


class Ankles:
    """`seed` draws the person, and `rng` what varies from one stride to the next."""

    def __init__(self, seed: int, parameters: int, rng: np.random.Generator) -> None:
        self._rng, self._model = rng, shipped_model()
        traits = np.random.default_rng([seed, 0xA7])
        scales, zeros_rad = traits.uniform(0.85, 1.15, (2, 1)), traits.normal(0, 0.05, (2, 1))
        self._ordinary = scales * ordinary_angle_rad(LEFT_PHASE) + zeros_rad
        count = _BIAS_WAVES + len(self._model.modes)
        self._waves = traits.normal(0, 1 / _WAVE_LENGTH, (count, parameters))
        self._phases = traits.uniform(0, 2 * np.pi, count)
        self._response = np.zeros((2, BINS))
        self._recent: deque[Floats] = deque(maxlen=SETTLING_STRIDES - 1)

    def feel(self, right: Profile, left: Profile, unit: Floats, log_cost: float) -> None:
        """A new condition: each leg's torque, and the parameters scaled to 0-1."""
        model = self._model
        waves = math.sqrt(2) * np.cos(self._waves @ unit + self._phases)
        bias = _BIAS_RMS * waves[:_BIAS_WAVES].sum() / math.sqrt(_BIAS_WAVES)
        reading = _SLOPE * log_cost + bias + self._rng.normal(0, _CONDITION_NOISE)
        habit = _HABIT_SD * waves[_BIAS_WAVES:] @ model.modes
        self._response = reading * model.reading + [
            leg.torque_nm_per_kg(100 * LEFT_PHASE) @ model.per_torque
            + min(1, leg.peak_torque_nm_per_kg / GENERIC.peak_torque_nm_per_kg) * habit
            for leg in (right, left)
        ]

    def stride(self) -> Floats:
        """(right and left, BINS), both from the right heel strike."""
        model = self._model
        self._recent.append(self._response)
        right, left = (
            self._ordinary
            + np.mean(self._recent, axis=0)
            + self._rng.normal(0, _STRIDE_SD, (2, len(model.modes))) @ model.modes
            + self._rng.normal(0, _STRIDE_NOISE, (2, 1)) * model.reading
        )
        return np.stack([np.roll(right, BINS // 2), left])
