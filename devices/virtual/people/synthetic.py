"""A person of the simulated cohort, with waveforms from the fitted gait model."""

import math
from collections import deque

import numpy as np

from devices.virtual.cohort import (
    DRIFT_PER_SQRT_S,
    ESTIMATOR_SLOPE,
    SETTLING_STRIDES,
    STRIDE_S,
    Variant,
    draw_person,
)
from devices.virtual.gait import UNASSISTED_W_PER_KG, GaitCycle, thigh_swing
from devices.virtual.people.ankles import VirtualAnkles
from devices.virtual.people.gait_model import Habits, shipped_model, to_bins
from hilo.arrays import Floats
from hilo.controller import ANKLE, Controller
from hilo.profile import Assistance

_DURATION_SCATTER = 0.012
_SWING_SCATTER = 0.03


class SyntheticWalker:
    def __init__(
        self,
        seed: int,
        mass_kg: float,
        rng: np.random.Generator,
        variant: Variant = "standard",
        controller: Controller = ANKLE,
    ) -> None:
        self.mass_kg = mass_kg
        self.person = draw_person(seed, variant, controller)
        self.tau_s, self.breath_noise = self.person.tau_s, self.person.breath_noise
        self._rng = rng
        self._model = model = shipped_model()
        traits = np.random.default_rng([seed, 0x6A17])
        # Bounded, since modes added at full Gaussian tails give waveforms that no one has.
        build = traits.uniform(-1.5, 1.5, len(model.person_modes))
        self._shape = model.mean + np.tensordot(build, model.person_modes, 1)
        self._habits = Habits(traits, len(model.condition_modes), controller)
        self._ankles = VirtualAnkles(seed, variant, self.person, rng.spawn(1)[0])
        self._assistance: Assistance | None = None
        self._cost = 1.0
        self._response = np.zeros(0)
        # A stride is planned as it starts, so gait has settled by the last of the settling strides.
        self._recent: deque[Floats] = deque(maxlen=SETTLING_STRIDES - 1)
        self._drift = 0.0

    def stride(self, assistance: Assistance, time_s: float) -> GaitCycle:
        if assistance != self._assistance:
            self._assistance, self._cost = assistance, self.person.cost(assistance, time_s)
            self._ankles.feel(assistance, self._cost)
            self._response = self._respond(assistance)
        self._recent.append(self._response)
        self._drift += self._rng.normal(0, DRIFT_PER_SQRT_S * math.sqrt(STRIDE_S))
        response = np.mean(self._recent, axis=0)
        reading = response[0] + self._drift
        model = self._model
        shape = (
            self._shape
            + reading * model.reading
            + np.tensordot(response[1:], model.condition_modes, 1)
            + np.tensordot(self._rng.normal(size=len(model.stride_modes)), model.stride_modes, 1)
        )
        swing = thigh_swing(UNASSISTED_W_PER_KG * math.exp(reading))
        return GaitCycle(
            STRIDE_S * (1 + self._rng.normal(0, _DURATION_SCATTER)),
            to_bins(shape, self.mass_kg),
            UNASSISTED_W_PER_KG * self.mass_kg * self._cost,
            swing * (1 + self._rng.normal(0, _SWING_SCATTER)),
            self._ankles.stride(),
        )

    def excess_cost_pct(self, assistance: Assistance, time_s: float) -> float:
        return self.person.excess_pct(assistance, time_s)

    def _respond(self, assistance: Assistance) -> Floats:
        """The cohort's log reading of this condition, and then the weight of each habit."""
        reading = (
            ESTIMATOR_SLOPE * math.log(self._cost)
            + self.person.bias(assistance)
            + self._rng.normal(0, self.person.condition_noise)
        )
        return np.concatenate([[reading], self._habits.at(assistance)])
