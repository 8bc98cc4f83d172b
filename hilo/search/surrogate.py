"""A Gaussian process of log cost over every condition walked, and over the breaths between.

    estimate    = slope x cost(x) + bias(x) + level + drift(t) + noise
    calorimetry =         cost(x)           + level + drift(t) + noise
    breath      =  lagged cost(x)           + level + drift(t) + noise

Each epoch has its own level and drift, and the landscape may change with practice. The prior is
flat: it knows no shape of the landscape and no place where optima tend to lie. Everything is
linear in normal weights, so the posterior is exact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter, itemgetter

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from hilo.arrays import Floats
from hilo.observations import CostSource, Evidence, Observation
from hilo.search.basis import Basis, unexplained
from hilo.search.breaths import BreathReadings, read_breaths
from hilo.search.scales import Scales, learn_scales
from hilo.search.space import rows_of

# Of log estimate on log cost: between plain regression, at 0.6, and a model corrected for that.
_SLOPES = {CostSource.ESTIMATOR: 0.8, CostSource.CALORIMETRY: 1.0}
_UNSEEN_SD = 0.025  # of the part of the log cost that an estimator does not see
_PRACTICE_S = 2400.0  # the time constant of a learning curve
# How much practice changes the landscape, over its size. The readings choose between these,
# because discounting old ones is costly if nothing has changed.
_PRACTICE_SIZES = (0.0, 1.0)
_CHANGE_BETWEEN_VISITS = 0.5  # of its size
_DRIFT_SD_PER_SQRT_S = 0.01 / math.sqrt(30 * 60)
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
        epochs = before + today
        self.walked = rows_of(each.assistance for epoch in epochs for each in epoch)
        self._scales = _scales(epochs, self.walked)
        self._basis = Basis(self.walked, self._scales.lengths)
        estimated = any(epoch[0].source is CostSource.ESTIMATOR for epoch in epochs)
        self._cost_sd = math.hypot(self._scales.cost_sd, _UNSEEN_SD if estimated else 0.0)
        self._first_s = min((each.start_s for epoch in today for each in epoch), default=0.0)
        self._now_s = epochs[-1][-1].end_s
        self.fused = False
        readings = [self._conditions(epoch, today=False) for epoch in before]
        for epoch in today:
            breaths = read_breaths(evidence, epoch, self._basis) if use_breaths else None
            by_estimator = epoch[0].source is CostSource.ESTIMATOR
            if breaths:
                readings.append(self._breaths(breaths))
                self.fused |= by_estimator
            if by_estimator or not breaths:  # a fit to the same breaths would count them twice
                readings.append(self._conditions(epoch, today=True))
        self._weights, self._spread = _posterior(readings, self._basis.size)
        self._anchor(epochs[-1])

    def mean(self, rows: Floats) -> Floats:
        """Log cost, less its mean over the latest epoch's conditions."""
        return self._centred(self._basis.at(rows)) @ self._weights

    def sd(self, rows: Floats) -> Floats:
        functions = self._basis.at(rows)
        variance = ((self._centred(functions) @ self._spread) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(variance + self._cost_sd**2 * unexplained(functions)))

    def draws(self, rows: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Landscapes that the evidence allows, a column each. `count` must be even."""
        chance = self._spread @ rng.standard_normal((self._basis.size, count // 2))
        weights = self._weights[:, None] + np.hstack([chance, -chance])
        return self._centred(self._basis.at(rows)) @ weights

    def cost(self, rows: Floats) -> tuple[Floats, Floats]:
        """Cost over the latest baseline's, and its SD, on the scale that conditions are read on."""
        cost = np.exp(self._level + self._slope * self.mean(rows))
        return cost, cost * np.hypot(self._slope * self.sd(rows), self._level_sd)

    def _centred(self, functions: Floats) -> Floats:
        return np.asarray(self._cost_sd * (functions - self._centre))

    def _anchor(self, epoch: Sequence[Observation]) -> None:
        values, errors = _log_costs(epoch)
        source = epoch[0].source
        self._centre = self._basis.at(rows_of(each.assistance for each in epoch)).mean(axis=0)
        self._level = float(values.mean())
        self._slope = _SLOPES[source]
        # The baseline is one more reading, and its error is shared by every cost over it.
        unseen = self._slope * _UNSEEN_SD if source is CostSource.ESTIMATOR else 0.0
        self._level_sd = math.hypot(float(np.median(errors)), unseen)

    def _conditions(self, epoch: Sequence[Observation], today: bool) -> _Readings:
        values, errors = _log_costs(epoch)
        functions = self._basis.at(rows_of(each.assistance for each in epoch))
        times_s = np.array([each.end_s for each in epoch])
        source = epoch[0].source
        scale = _SLOPES[source] * self._scales.cost_sd
        shared = {"cost": self._cost_sd * functions}
        if source is CostSource.ESTIMATOR:
            # Split so that estimates keep the size that was learned from them, and the true cost
            # is expected to follow them in full, give or take what they cannot see.
            share = scale / self._cost_sd * functions
            shared = {"cost": self._scales.cost_sd * share, "bias": _UNSEEN_SD * share}
        if today:
            shared["practice"] = scale * self._practice(times_s) * functions
        else:
            shared["visit"] = scale * _CHANGE_BETWEEN_VISITS * functions
        variance = errors**2 + self._scales.condition_sd**2 + scale**2 * unexplained(functions)
        own = _level_and_drift(times_s)
        return _Readings(values - values.mean(), np.sqrt(variance), shared, own)

    def _breaths(self, breaths: BreathReadings) -> _Readings:
        own = np.hstack([_level_and_drift(breaths.times_s), 0.5 * breaths.transients])
        noise = np.full(len(breaths.values), breaths.noise)
        shared = {
            "cost": self._cost_sd * breaths.functions,
            "practice": self._scales.cost_sd * self._practice(breaths.times_s) * breaths.functions,
        }
        return _Readings(breaths.values, noise, shared, own)

    def _practice(self, times_s: Floats) -> Floats:
        """How much of a learning curve lies between then and now."""
        to_learn = np.exp((self._first_s - np.append(times_s, self._now_s)) / _PRACTICE_S)
        return np.asarray(to_learn[:-1, None] - to_learn[-1])


def _epochs(observations: Sequence[Observation]) -> list[list[Observation]]:
    measured = filter(is_measured, observations)
    return [list(epoch) for _, epoch in groupby(measured, attrgetter("epoch", "source"))]


def _log_costs(epoch: Sequence[Observation]) -> tuple[Floats, Floats]:
    costs = np.array([each.cost for each in epoch], dtype=float)
    errors = np.array([each.standard_error for each in epoch]) / costs
    # An error taken from a dozen strides is itself rough: a small one is more often luck.
    return np.log(costs), np.maximum(errors, np.median(errors))


def _scales(epochs: Sequence[Sequence[Observation]], rows: Floats) -> Scales:
    values, errors = zip(*map(_log_costs, epochs), strict=True)
    centred = np.concatenate([each - each.mean() for each in values])
    slopes = np.array([_SLOPES[each.source] for epoch in epochs for each in epoch])
    numbers = np.repeat(np.arange(len(epochs), dtype=float), [len(epoch) for epoch in epochs])
    return learn_scales(rows, centred, np.concatenate(errors), slopes, numbers)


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
    precision, pull = np.zeros((size * len(names),) * 2), np.zeros(size * len(names))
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
    practice = np.repeat([name == "practice" for name in names], size)
    fits = [_solved(precision, pull, np.where(practice, each, 1.0)) for each in _PRACTICE_SIZES]
    _, weights, factor = max(fits, key=itemgetter(0))
    # The cost's weights come last, so the factor's last block is that of their own precision.
    return weights[-size:], solve_triangular(factor[-size:, -size:], np.eye(size), lower=True).T


def _solved(precision: Floats, pull: Floats, gains: Floats) -> tuple[float, Floats, Floats]:
    """With each weight's effect scaled: the log evidence, the weights, their precision's factor."""
    factor = cholesky(np.eye(len(pull)) + precision * np.outer(gains, gains), lower=True)
    weights = cho_solve((factor, True), gains * pull)
    return float(weights @ (gains * pull) / 2 - np.log(factor.diagonal()).sum()), weights, factor
