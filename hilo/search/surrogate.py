"""A Gaussian process of log cost over every condition walked, and over the breaths between.

    estimate    = slope x cost(x) + bias(x) + level + drift(t) + noise
    calorimetry =         cost(x)           + level + drift(t) + noise
    breath      =  lagged cost(x)           + level + drift(t) + noise

Each epoch has its own level and drift. The prior is flat: it knows no shape of the landscape and
no place where optima tend to lie. Everything is linear in normal weights, so a fit is one solve.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from hilo.arrays import Floats
from hilo.observations import CostSource, Evidence, Observation
from hilo.search.basis import Basis, unexplained
from hilo.search.breaths import BreathReadings, read_breaths
from hilo.search.space import rows_of

# Standard deviations of log cost.
_COST_SD = 0.06
_BIAS_SD = 0.02
_BETWEEN_VISITS_SD = 0.02
_CONDITION_SD = 0.009  # what a longer condition would not average away
_DRIFT_SD_PER_SQRT_S = 0.01 / math.sqrt(30 * 60)
_PRACTICE_SD_PER_S = 0.0 / 3600
_SLOPES = {CostSource.ESTIMATOR: 0.6, CostSource.CALORIMETRY: 1.0}  # estimates shrink differences
_DRIFT_STEP_S = 240.0
_MOST_DRIFT_STEPS = 24


@dataclass(frozen=True, slots=True)
class _Readings:
    """Readings that share a level and a drift."""

    values: Floats
    noise: Floats
    shared: dict[str, Floats]  # by the name of weights that other readings also depend on
    own: Floats


def is_measured(observation: Observation) -> bool:
    cost, error = observation.cost, observation.standard_error
    return (
        cost is not None
        and 0 < cost < math.inf
        and math.isfinite(error)
        and not observation.uncomfortable
    )


class Surrogate:
    """Needs at least one measured condition, in `evidence` or from an `earlier` visit."""

    def __init__(
        self, evidence: Evidence, earlier: Sequence[Observation] = (), use_breaths: bool = True
    ) -> None:
        today, before = _epochs(evidence.observations), _epochs(earlier)
        self.walked = rows_of(each.assistance for epoch in before + today for each in epoch)
        self._basis = Basis(self.walked)
        self.fused = False
        self._now_s = today[-1][-1].end_s if today else 0.0
        readings = [self._conditions(epoch, "earlier", _BETWEEN_VISITS_SD) for epoch in before]
        for epoch in today:
            breaths = read_breaths(evidence, epoch, self._basis) if use_breaths else None
            by_estimator = epoch[0].source is CostSource.ESTIMATOR
            if breaths:
                readings.append(self._breaths(breaths))
                self.fused |= by_estimator
            if by_estimator or not breaths:  # a fit to the same breaths would count them twice
                readings.append(self._conditions(epoch))
        self._weights, self._spread = _posterior(readings, self._basis.size)
        self._anchor((before + today)[-1])

    def mean(self, rows: Floats) -> Floats:
        """Log cost, less its mean over the latest epoch's conditions."""
        return self._centred(self._basis.at(rows)) @ self._weights

    def sd(self, rows: Floats) -> Floats:
        functions = self._basis.at(rows)
        variance = ((self._centred(functions) @ self._spread) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(variance + _COST_SD**2 * unexplained(functions)))

    def draws(self, rows: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Landscapes that the evidence allows, a column each."""
        chance = rng.standard_normal((count, self._basis.size)).T
        weights = self._weights[:, None] + self._spread @ chance
        return self._centred(self._basis.at(rows)) @ weights

    def cost(self, rows: Floats) -> tuple[Floats, Floats]:
        """Cost over the latest baseline's, and its SD, on the scale that conditions are read on."""
        cost = np.exp(self._level + self._slope * self.mean(rows))
        return cost, cost * np.hypot(self._slope * self.sd(rows), self._level_sd)

    def _centred(self, functions: Floats) -> Floats:
        return _COST_SD * (functions - self._centre)

    def _anchor(self, epoch: Sequence[Observation]) -> None:
        values, noise = _log_costs(epoch)
        shares = noise**-2 / (noise**-2).sum()
        self._centre: Floats = shares @ self._basis.at(rows_of(each.assistance for each in epoch))
        self._level = float(shares @ values)
        self._level_sd = float((noise**-2).sum() ** -0.5)
        self._slope = _SLOPES[epoch[0].source]

    def _conditions(
        self, epoch: Sequence[Observation], visit: str = "today", change_sd: float = 0.0
    ) -> _Readings:
        values, noise = _log_costs(epoch)
        functions = self._basis.at(rows_of(each.assistance for each in epoch))
        source = epoch[0].source
        scale = _SLOPES[source] * _COST_SD
        shared = {"cost": scale * functions}
        if source is CostSource.ESTIMATOR:
            shared["bias"] = _BIAS_SD * functions
        times_s = np.array([each.end_s for each in epoch])
        if change_sd:
            shared[visit] = change_sd * functions
        elif _PRACTICE_SD_PER_S:
            shared["practice"] = _SLOPES[source] * self._practice(functions, times_s)
        noise = np.sqrt(noise**2 + scale**2 * unexplained(functions))
        return _Readings(values - values.mean(), noise, shared, _level_and_drift(times_s))

    def _breaths(self, breaths: BreathReadings) -> _Readings:
        own = np.hstack([_level_and_drift(breaths.times_s), 0.5 * breaths.transients])
        noise = np.full(len(breaths.values), breaths.noise)
        shared = {"cost": _COST_SD * breaths.functions}
        if _PRACTICE_SD_PER_S:
            shared["practice"] = self._practice(breaths.functions, breaths.times_s)
        return _Readings(breaths.values, noise, shared, own)

    def _practice(self, functions: Floats, times_s: Floats) -> Floats:
        return _PRACTICE_SD_PER_S * np.minimum(self._now_s - times_s, 3600)[:, None] * functions


def _epochs(observations: Sequence[Observation]) -> list[list[Observation]]:
    measured = filter(is_measured, observations)
    return [list(epoch) for _, epoch in groupby(measured, attrgetter("epoch", "source"))]


def _log_costs(epoch: Sequence[Observation]) -> tuple[Floats, Floats]:
    costs = np.array([each.cost for each in epoch], dtype=float)
    errors = np.array([each.standard_error for each in epoch]) / costs
    # An error taken from a dozen strides is itself rough: a small one is more often luck.
    return np.log(costs), np.hypot(np.maximum(errors, np.median(errors)), _CONDITION_SD)


def _level_and_drift(times_s: Floats) -> Floats:
    """A free level, and a random walk in straight pieces."""
    span_s = max(float(np.ptp(times_s)), 1.0)
    steps = min(math.ceil(span_s / _DRIFT_STEP_S), _MOST_DRIFT_STEPS)
    progress = (times_s - times_s.min()) / span_s * steps
    ramps = np.clip(progress[:, None] - np.arange(steps), 0, 1)
    drift = _DRIFT_SD_PER_SQRT_S * math.sqrt(span_s / steps) * ramps
    return np.column_stack([np.ones(len(times_s)), drift])


def _posterior(readings: Sequence[_Readings], size: int) -> tuple[Floats, Floats]:
    """The mean of the cost's weights, and a square root of their covariance."""
    names = [*dict.fromkeys(n for each in readings for n in each.shared if n != "cost"), "cost"]
    precision, pull = np.eye(size * len(names)), np.zeros(size * len(names))
    for each in readings:
        absent = np.zeros((len(each.values), size))
        columns = [*(each.shared.get(name, absent) for name in names), each.values[:, None]]
        shared, own = np.hstack(columns) / each.noise[:, None], each.own / each.noise[:, None]
        # Integrating out a group's own weights keeps the system small, however many epochs.
        own_factor = cholesky(np.eye(own.shape[1]) + own.T @ own, lower=True)
        absorbed = solve_triangular(own_factor, own.T @ shared, lower=True)
        products = shared.T @ shared - absorbed.T @ absorbed
        precision += products[:-1, :-1]
        pull += products[:-1, -1]
    factor = cholesky(precision, lower=True)
    # The cost's weights come last, so the factor's last block is that of their own precision.
    spread = solve_triangular(factor[-size:, -size:], np.eye(size), lower=True).T
    return cho_solve((factor, True), pull)[-size:], spread
