"""The simulated people on whom methods are compared.

These numbers were fixed before any method was tuned. Tune methods, never the cohort.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.controller import ANKLE, Controller
from hilo.profile import LATEST_END_PCT, Assistance, Leg, Profile
from hilo.safety import Envelope, SafetySettings
from hilo.search.settings import SearchSettings
from hilo.search.space import Space

Variant: TypeAlias = Literal[
    "standard",
    "quiet_breaths",
    "no_bias",
    "double_bias",
    "novice",
    "weak",
    "no_response",
    "torque_bias",
    "misled",
]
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
_GAINS = {"weak": 0.07, "no_response": 0.0}
_TORQUE_BIAS = -0.12  # in the log estimate, at full effort: 1 Nm/kg for the ankle
_CURVATURES = (3.0, 1.5, 0.5)
_LEAST_BEST_EFFORT = 0.3


def to_unit(leg: Leg, controller: Controller = ANKLE) -> Floats:
    """The parameters scaled to 0-1 over their declared ranges."""
    low, high = controller.low[: len(leg.names)], controller.high[: len(leg.names)]
    return np.asarray((np.array(leg.values()) - low) / (high - low))


def leg_at(unit: Floats, controller: Controller) -> Leg:
    low, high = controller.low[: len(unit)], controller.high[: len(unit)]
    return Leg.of(controller.names, (low + unit * (high - low)).tolist())


def from_unit(unit: Floats) -> Profile:
    return Profile(*leg_at(unit, ANKLE).values())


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
    is_effort: NDArray[np.bool_]
    no_effort: Floats  # where each effort is zero

    def cost(self, unit: Floats, time_s: float) -> float:
        optimum, gain = self._at(time_s)
        efforts = (unit[self.is_effort] - self.no_effort) / (
            optimum[self.is_effort] - self.no_effort
        )
        offset = (unit - optimum)[~self.is_effort]
        benefit = float((2 * efforts - efforts**2).sum()) / len(efforts)
        timing = math.exp(-offset @ self.curvature @ offset)
        return float(min(HIGHEST_COST, 1 - gain * benefit * timing))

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
    controller: Controller = ANKLE
    misread: Landscape | None = None  # what the estimator reads in place of `landscape`
    effort_bias: float = 0.0
    condition_noise: float = CONDITION_NOISE

    def cost(self, assistance: Assistance, time_s: float = 0.0) -> float:
        return self._mean(self.landscape, assistance, time_s)

    def optimum(self, time_s: float = 0.0) -> Assistance:
        return Assistance.symmetric(leg_at(self.landscape.best(time_s), self.controller))

    def lowest_cost(self, time_s: float = 0.0) -> float:
        return self.cost(self.optimum(time_s), time_s)

    def excess_pct(self, assistance: Assistance, time_s: float = 0.0) -> float:
        return 100 * (self.cost(assistance, time_s) / self.lowest_cost(time_s) - 1)

    def bias(self, assistance: Assistance) -> float:
        """What the estimator adds to its log reading of this person at this assistance."""
        bias = sum(self.estimator_bias.at(unit) for unit in self._units(assistance)) / 2
        if self.effort_bias:
            legs = map(Assistance.symmetric, assistance.legs)
            bias += self.effort_bias * sum(map(self.controller.effort, legs)) / 2
        if self.misread:
            seen = self._mean(self.misread, assistance, 0.0)
            bias += ESTIMATOR_SLOPE * math.log(seen / self.cost(assistance))
        return bias

    def _units(self, assistance: Assistance) -> list[Floats]:
        return [to_unit(leg, self.controller) for leg in assistance.legs]

    def _mean(self, landscape: Landscape, assistance: Assistance, time_s: float) -> float:
        left, right = self._units(assistance)
        if assistance.left == assistance.right:
            return landscape.cost(left, time_s)
        return (landscape.cost(left, time_s) + landscape.cost(right, time_s)) / 2


def draw_person(seed: int, variant: Variant = "standard", controller: Controller = ANKLE) -> Person:
    """The same seed gives the same person in every variant, so that variants are paired."""
    rng, count = np.random.default_rng([seed, 0xC0]), len(controller.names)
    bowl = _draw_bowl(rng, controller)
    bias = SmoothField(
        rng.normal(0, 1 / _BIAS_LENGTH, (_BIAS_WAVES, count)),
        rng.uniform(0, 2 * np.pi, _BIAS_WAVES),
        np.full(_BIAS_WAVES, _BIAS_RMS.get(variant, 0.02) * math.sqrt(2 / _BIAS_WAVES)),
    )
    tau_s = float(np.clip(rng.normal(42, 12), 20, 70))
    if variant == "novice":
        moved = _moved(bowl.optimum, rng, controller)
        bowl = replace(bowl, practised_optimum=moved, practised_gain=2 * bowl.gain)
    elif variant in _GAINS:
        bowl = replace(bowl, gain=_GAINS[variant], practised_gain=_GAINS[variant])
    other = np.random.default_rng([seed, 0xC1])
    return Person(
        bowl,
        bias,
        tau_s,
        breath_noise=0.10 if variant == "quiet_breaths" else 0.18,
        controller=controller,
        misread=_draw_bowl(other, controller) if variant == "misled" else None,
        effort_bias=_TORQUE_BIAS if variant == "torque_bias" else 0.0,
    )


def _draw_bowl(rng: np.random.Generator, controller: Controller) -> Bowl:
    generic, is_effort = controller.generic.left, controller.is_effort[: len(controller.names)]
    wanted = to_unit(generic, controller) + rng.normal(0, 0.2, len(is_effort))
    optimum, gain = _allowed_optimum(wanted, controller), rng.uniform(0.17, 0.30)
    timings = int((~is_effort).sum())
    rotation, _ = np.linalg.qr(rng.normal(size=(timings, timings)))
    eigenvalues = np.interp(np.linspace(0, 2, timings), range(3), _CURVATURES)
    curvature = rotation @ np.diag(eigenvalues) @ rotation.T
    no_effort = to_unit(controller.scaled(controller.generic, 0.0).left, controller)[is_effort]
    return Bowl(optimum, gain, curvature, optimum, gain, is_effort, no_effort)


def _allowed_optimum(unit: Floats, controller: Controller) -> Floats:
    if controller.is_ankle and not controller.limits:
        allowed = np.clip(unit, [_LEAST_BEST_EFFORT, 0.05, 0.05, 0.05], 0.95)
        profile = from_unit(allowed)
        longest = replace(profile, fall_time_pct=LATEST_END_PCT - profile.peak_time_pct)
        return np.asarray(np.minimum(allowed, [1, 1, 1, to_unit(longest)[3]]))
    count = len(unit)
    low, high = controller.low[:count], controller.high[:count]
    is_effort = controller.is_effort[:count]
    values = low + np.clip(unit, 0.05, 0.95) * (high - low)
    least = _LEAST_BEST_EFFORT * np.where(values < 0, low, high)
    values = np.where(is_effort & (np.abs(values) < np.abs(least)), least, values)
    space = _space_of(controller)
    values = space.rows(space.points(np.tile(values, (1, 2))))[0, :count]
    # A limit may press an effort to zero, which the bowl would divide by.
    values = np.where(is_effort & (np.abs(values) < np.abs(least) / 10), least / 10, values)
    return np.asarray((values - low) / (high - low))


@lru_cache(maxsize=8)
def _space_of(controller: Controller) -> Space:
    return Space(SearchSettings(), Envelope(SafetySettings(), 75.0, controller))


def _moved(optimum: Floats, rng: np.random.Generator, controller: Controller) -> Floats:
    for _ in range(1000):
        direction = rng.normal(size=len(optimum))
        moved = optimum + _NOVICE_SHIFT * direction / np.linalg.norm(direction)
        if np.allclose(moved, allowed := _allowed_optimum(moved, controller), rtol=0, atol=1e-12):
            break
    return allowed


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
