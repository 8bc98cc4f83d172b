"""A cohort person as the state machine meets them: an estimate a stride, and breaths."""

import math
from collections.abc import Iterator

import numpy as np

from devices.virtual import cohort
from devices.virtual.cohort import Breathing, Person
from hilo.profile import Assistance
from hilo.session.events import BreathTaken, ScoredStride

ZERO_TORQUE_W = 330.0
_DRAWS_AT_ONCE = 1024


class StrideWalker:
    """Each source of noise has a stream of its own, so that methods meet the same luck."""

    def __init__(self, person: Person, seed: int, visit: int = 0, earlier_s: float = 0.0) -> None:
        strides, drift, conditions, breaths = np.random.default_rng([seed, 2, visit]).spawn(4)
        self._person = person
        self._earlier_s = earlier_s
        self._stride_noise, self._drift_steps = _normals(strides), _normals(drift)
        self._condition_noise = _normals(conditions)
        self._drift = 0.0
        self.time_s = 0.0
        self.begin_condition()
        self._assistance = person.controller.scaled(person.controller.generic, 0.0)
        self._target = self._gait = self._settled_gait()
        self._target_s = 0.0
        self._strides_to_settle = 0
        self._breathing = Breathing(
            person.tau_s, person.breath_noise, breaths, ZERO_TORQUE_W * self._gait[0]
        )

    @property
    def practised_s(self) -> float:
        """Walking so far, earlier visits included."""
        return self._earlier_s + self.time_s

    def begin_condition(self) -> None:
        self._offset = self._person.condition_noise * next(self._condition_noise)
        self._strides_to_settle = cohort.SETTLING_STRIDES

    def apply(self, assistance: Assistance) -> None:
        self._assistance = assistance
        self._target, self._target_s = self._settled_gait(), self.time_s
        self._strides_to_settle = max(self._strides_to_settle, 1)

    def stride(self) -> ScoredStride:
        start_s, self.time_s = self.time_s, self.time_s + cohort.STRIDE_S
        if self.time_s - self._target_s > 20:  # a novice changes even within one condition
            self.apply(self._assistance)
        if left := self._strides_to_settle:
            (cost, bias), (final_cost, final_bias) = self._gait, self._target
            self._gait = (cost + (final_cost - cost) / left, bias + (final_bias - bias) / left)
            self._strides_to_settle -= 1
        cost, bias = self._gait
        drift_step = cohort.DRIFT_PER_SQRT_S * math.sqrt(cohort.STRIDE_S)
        self._drift += drift_step * next(self._drift_steps)
        noise = self._offset + self._drift + cohort.STRIDE_NOISE * next(self._stride_noise)
        reading = cohort.ESTIMATOR_SLOPE * math.log(cost) + bias + noise
        return ScoredStride(start_s, self.time_s, ZERO_TORQUE_W * math.exp(reading))

    def breaths(self) -> list[BreathTaken]:
        """Those taken during the last stride."""
        taken = self._breathing.advance(self.time_s, ZERO_TORQUE_W * self._gait[0])
        return [BreathTaken(time_s, watts) for time_s, watts in taken]

    def _settled_gait(self) -> tuple[float, float]:
        person, assistance = self._person, self._assistance
        return person.cost(assistance, self.practised_s), person.bias(assistance)


def _normals(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.standard_normal(_DRAWS_AT_ONCE).tolist()
