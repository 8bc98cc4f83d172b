"""A virtual walker's ankles: ordinary gait, plus the answer to torque that real ankles gave.

    angle = ordinary + torque curve @ per_torque + habits @ modes + log reading * reading

A curve is the left ankle's, in rad with plantarflexion positive, from the right heel strike. The
ankle estimator is blind to `per_torque` and `modes`, so the last term alone sets what it reads.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from devices.virtual.cohort import ESTIMATOR_SLOPE, SETTLING_STRIDES, Person, Variant, draw_person
from devices.virtual.people.gait_model import Habits, load_arrays
from hilo.arrays import Floats
from hilo.channels import BINS
from hilo.preflight.ankles import ordinary_angle_rad
from hilo.profile import GENERIC, Assistance, Leg, Profile

SHIPPED = Path(__file__).with_name("ankle_model.safetensors")
LEFT_PHASE = ((np.arange(BINS) + 0.5) / BINS + 0.5) % 1  # of each bin, in the left leg's own stride

# Set with `hilo benchmark walkers`, so that the estimator's scores spread as real people's do, and
# order slightly fewer pairs of conditions rightly.
_SLOPE = 0.8  # of the log reading on the log cost
_BIAS_SCALE = 2.25  # makes the cohort's smooth bias of 2 % one of 6 % in this reading
_CONDITION_NOISE = 0.04
# Assumed, as the data are means of whole conditions.
_STRIDE_NOISE = 0.04  # of one leg's reading
_STRIDE_SD = 0.2  # of the modes


@dataclass(frozen=True, eq=False)
class AnkleModel:
    per_torque: Floats  # (BINS of torque in Nm/kg, BINS)
    modes: Floats  # of what torque leaves unexplained; each is one standard deviation long
    reading: Floats  # a smooth change that raises the estimator's log reading by 1


@cache
def shipped_model() -> AnkleModel:
    return AnkleModel(**load_arrays(SHIPPED))


class VirtualAnkles:
    """`seed` draws the person, and `rng` what varies from one stride to the next."""

    def __init__(
        self, seed: int, variant: Variant, person: Person, rng: np.random.Generator
    ) -> None:
        self._rng, self._model = rng, shipped_model()
        traits = np.random.default_rng([seed, 0xA7])
        scales, zeros_rad = traits.uniform(0.85, 1.15, (2, 1)), traits.normal(0, 0.05, (2, 1))
        self._ordinary = scales * ordinary_angle_rad(LEFT_PHASE) + zeros_rad
        self._habits = Habits(traits, len(self._model.modes), person.controller)
        # The same true cost, but another estimator: its errors are not those of forces and EMG.
        other = draw_person(seed + 2**32, variant, person.controller)
        bias = replace(
            other.estimator_bias, amplitudes=_BIAS_SCALE * other.estimator_bias.amplitudes
        )
        self._as_read = replace(other, landscape=person.landscape, estimator_bias=bias)
        self._response = np.zeros((2, BINS))
        self._recent: deque[Floats] = deque(maxlen=SETTLING_STRIDES - 1)

    def feel(self, assistance: Assistance, cost: float) -> None:
        """A new condition begins."""
        model = self._model
        reading = _SLOPE * (math.log(cost) + self._as_read.bias(assistance) / ESTIMATOR_SLOPE)
        reading += self._rng.normal(0, _CONDITION_NOISE)
        habit = self._habits.at(assistance) @ model.modes
        self._response = reading * model.reading + [
            torque.torque_nm_per_kg(100 * LEFT_PHASE) @ model.per_torque
            + min(1, torque.peak_torque_nm_per_kg / GENERIC.peak_torque_nm_per_kg) * habit
            for torque in map(self._torque, (assistance.right, assistance.left))
        ]

    def _torque(self, leg: Leg) -> Profile:
        """A declared controller's curve is unknown: it acts as the generic one, at its effort."""
        if isinstance(leg, Profile):
            return leg
        effort = self._as_read.controller.effort(Assistance.symmetric(leg))
        return replace(GENERIC, peak_torque_nm_per_kg=effort)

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
