"""The simulated people on whom methods are compared.

These numbers were fixed before any method was tuned. Tune methods, never the cohort.
"""

import math
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, get_args

import numpy as np

from hilo.arrays import Floats
from hilo.profile import GENERIC, LATEST_END_PCT, PUBLISHED_BOUNDS, Assistance, Profile

Variant: TypeAlias = Literal["standard", "quiet_breaths", "no_bias", "double_bias", "novice"]
VARIANTS: tuple[Variant, ...] = get_args(Variant)

STRIDE_S = 1.1
SETTLING_STRIDES = 5
ESTIMATOR_SLOPE = 0.6  # of the log estimate on the log cost
STRIDE_NOISE = 0.023
CONDITION_NOISE = 0.005
DRIFT_PER_SQRT_S = 0.01 / math.sqrt(30 * 60)
BREATH_INTERVAL_S = 3.0
HIGHEST_COST = 1.3
LEARNING_S = 3600.0

_BIAS_RMS = {"no_bias": 0.0, "double_bias": 0.04}
_BIAS_LENGTH = 0.5
_BIAS_WAVES = 128
_NOVICE_SHIFT = 0.2
_LOW, _HIGH = np.array(list(PUBLISHED_BOUNDS.values())).T


def to_unit(profile: Profile) -> Floats:
    """The parameters scaled to 0-1 over their published ranges."""
    return np.asarray((np.array(profile.values()) - _LOW) / (_HIGH - _LOW))


def from_unit(unit: Floats) -> Profile:
    return Profile(*(_LOW + unit * (_HIGH - _LOW)).tolist())


class Landscape(Protocol):
    """True cost over one leg's parameters, scaled to 0-1."""

    def cost(self, unit: Floats, time_s: float) -> float: ...

    def best(self, time_s: float) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Bowl:
    """The cohort's landscape. A novice's deepens and moves with practice."""

    optimum: Floats
    gain: float
    curvature: Floats
    practised_optimum: Floats
    practised_gain: float

    def cost(self, unit: Floats, time_s: float) -> float:
        optimum, gain = self._at(time_s)
        torque = unit[0] / optimum[0]
        offset = unit[1:] - optimum[1:]
        timing = math.exp(-offset @ self.curvature @ offset)
        return float(min(HIGHEST_COST, 1 - gain * (2 * torque - torque**2) * timing))

    def best(self, time_s: float) -> Floats:
        return self._at(time_s)[0]

    def _at(self, time_s: float) -> tuple[Floats, float]:
        practice = min(1.0, max(0.0, time_s / LEARNING_S))
        return (
            self.optimum + practice * (self.practised_optimum - self.optimum),
            self.gain + practice * (self.practised_gain - self.gain),
        )


@dataclass(frozen=True, eq=False)
class SmoothField:
    """A draw from a Gaussian process with a squared-exponential kernel, as a sum of waves."""

    frequencies: Floats
    phases: Floats
    amplitudes: Floats

    def at(self, unit: Floats) -> float:
        return float(self.amplitudes @ np.cos(self.frequencies @ unit + self.phases))


@dataclass(frozen=True, eq=False)
class Person:
    """Costs are gross, over that of zero torque. Times are seconds of walking."""

    landscape: Landscape
    estimator_bias: SmoothField
    tau_s: float
    breath_noise: float

    def cost(self, assistance: Assistance, time_s: float = 0.0) -> float:
        return sum(self.landscape.cost(to_unit(leg), time_s) for leg in assistance.legs) / 2

    def optimum(self, time_s: float = 0.0) -> Assistance:
        return Assistance.symmetric(from_unit(self.landscape.best(time_s)))

    def lowest_cost(self, time_s: float = 0.0) -> float:
        return self.cost(self.optimum(time_s), time_s)

    def excess_pct(self, assistance: Assistance, time_s: float = 0.0) -> float:
        return 100 * (self.cost(assistance, time_s) / self.lowest_cost(time_s) - 1)

    def bias(self, assistance: Assistance) -> float:
        """What the estimator adds to its log reading of this person at this assistance."""
        return sum(self.estimator_bias.at(to_unit(leg)) for leg in assistance.legs) / 2


def draw_person(seed: int, variant: Variant = "standard") -> Person:
    """The same seed gives the same person in every variant, so that variants are paired."""
    rng = np.random.default_rng([seed, 0xC0])
    optimum = _allowed_optimum(to_unit(GENERIC) + rng.normal(0, 0.2, 4))
    gain = rng.uniform(0.17, 0.30)
    rotation, _ = np.linalg.qr(rng.normal(size=(3, 3)))
    curvature = rotation @ np.diag([3.0, 1.5, 0.5]) @ rotation.T
    bias = SmoothField(
        rng.normal(0, 1 / _BIAS_LENGTH, (_BIAS_WAVES, 4)),
        rng.uniform(0, 2 * np.pi, _BIAS_WAVES),
        np.full(_BIAS_WAVES, _BIAS_RMS.get(variant, 0.02) * math.sqrt(2 / _BIAS_WAVES)),
    )
    tau_s = float(np.clip(rng.normal(42, 12), 20, 70))
    practised = (_moved(optimum, rng), 2 * gain) if variant == "novice" else (optimum, gain)
    breath_noise = 0.10 if variant == "quiet_breaths" else 0.18
    return Person(Bowl(optimum, gain, curvature, *practised), bias, tau_s, breath_noise)


def _allowed_optimum(unit: Floats) -> Floats:
    allowed = np.clip(unit, [0.3, 0.05, 0.05, 0.05], 0.95)
    longest_fall_pct = LATEST_END_PCT - from_unit(allowed).peak_time_pct
    allowed[3] = min(allowed[3], (longest_fall_pct - _LOW[3]) / (_HIGH[3] - _LOW[3]))
    return np.asarray(allowed)


def _moved(optimum: Floats, rng: np.random.Generator) -> Floats:
    while True:
        direction = rng.normal(size=4)
        moved = optimum + _NOVICE_SHIFT * direction / np.linalg.norm(direction)
        if np.array_equal(moved, _allowed_optimum(moved)):
            return np.asarray(moved)


class Breathing:
    """Breaths that follow the cost with a first-order lag, in the unit of that cost."""

    def __init__(
        self, tau_s: float, noise: float, rng: np.random.Generator, level: float, time_s: float = 0
    ) -> None:
        self._tau_s, self._noise, self._rng = tau_s, noise, rng
        self._level, self._time_s = level, time_s
        self._next_breath_s = time_s + BREATH_INTERVAL_S

    def advance(self, until_s: float, cost: float) -> list[tuple[float, float]]:
        """The time and reading of each breath taken while `cost` holds until `until_s`."""
        breaths = []
        while self._next_breath_s <= until_s:
            self._follow(self._next_breath_s, cost)
            breaths.append((self._time_s, self._level * (1 + self._noise * self._rng.normal())))
            self._next_breath_s += BREATH_INTERVAL_S
        self._follow(until_s, cost)
        return breaths

    def _follow(self, until_s: float, cost: float) -> None:
        self._level = cost + (self._level - cost) * math.exp((self._time_s - until_s) / self._tau_s)
        self._time_s = until_s
