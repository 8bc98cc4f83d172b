"""Conditions' costs as readings of the landscape, and the scales that they show.

    reading = seen(x) + bias(x) + practice(x, t) + level + drift(t) + wander + noise

`seen` is the landscape as the cost source reads it. Only an estimator has a bias. Each baseline
walk starts a new level and a new drift, which is a random walk. `wander` is what a longer condition
would not average away. An earlier visit's landscape may differ from today's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hilo.arrays import Floats
from hilo.controller import Controller
from hilo.observations import CostSource, Observation
from hilo.search.gaussian import log_density
from hilo.search.landscape import Kernel, scaled, squared_distances
from hilo.search.trust import Doubt

DRIFT_S = 1800.0  # a drift's SD is given over this long
_BIAS_LENGTH = 0.5
_EFFORT_BIAS = 1.0  # the SD of a bias that grows with effort, at full effort, over the bias's SD
_PRACTICE_S = 2400.0  # the time constant of a learning curve
_CHANGE_BETWEEN_VISITS = 0.2  # of the landscape's size
_BASELINE_WANDER_SD = 0.01  # the first minute of walking is unlike the rest

# Log-normal priors: the median, and the SD of the log, of each hyperparameter.
_PRIORS = {
    "size": (0.075, 0.6),
    "wander_sd": (0.007, 0.7),
    "drift_sd": (0.01, 0.7),
    "practice": (0.1, 1.2),
    "roughness": (0.3, 1.5),
}
_LENGTH_PRIORS = {True: (0.38, 0.3), False: (0.6, 0.3)}  # for an effort, and for a timing
# A few masked conditions cannot show a length; shorter ones keep the answer near the walked.
_MASK_LENGTH_PRIORS = {True: (0.3, 0.15), False: (0.38, 0.15)}
_STEPS = (1.0, 0.5)  # in prior SDs
_MOST_MOVES = 3
_MOST_CONDITIONS = 64


@dataclass(frozen=True, slots=True)
class Scales:
    size: float  # the SD of the seen log cost, far from zero effort
    wander_sd: float
    drift_sd: float
    practice: float  # how much a learning curve changes the landscape, over its size
    roughness: float
    lengths: Floats


@dataclass
class Readings:
    """One entry for each measured condition."""

    controller: Controller
    rows: Floats
    values: Floats
    errors: Floats
    times_s: Floats
    epochs: Floats  # negative on an earlier visit
    estimated: Floats  # 1 if by an estimator
    now_s: float
    first_s: float
    bias: Floats = field(init=False)  # its covariance, for an SD of 1

    def __post_init__(self) -> None:
        points = scaled(self.controller, self.rows - self.controller.generic.row()) / _BIAS_LENGTH
        effort = _EFFORT_BIAS * self.controller.efforts(self.rows)
        smooth = np.exp(-squared_distances(points, points) / 2) + np.outer(effort, effort)
        self.bias = smooth * np.outer(self.estimated, self.estimated)
        self._same_epoch = self.epochs[:, None] == self.epochs
        self._drift = self._same_epoch * random_walk(self.times_s)
        today = self.epochs >= 0
        to_learn = today * learning_left(self.times_s, self.first_s, self.now_s)
        self._practice = np.outer(to_learn, to_learn)
        self._visit = _CHANGE_BETWEEN_VISITS**2 * np.outer(~today, ~today)
        opens = ~np.tril(self._same_epoch, -1).any(axis=1) & (effort == 0)
        self._known = self._same_epoch + np.diag(self.errors**2 + opens * _BASELINE_WANDER_SD**2)

    def some(self, kept: slice | np.ndarray) -> "Readings":
        columns = (self.rows, self.values, self.errors, self.times_s, self.epochs, self.estimated)
        rows, values, errors, times_s, epochs, estimated = (each[kept] for each in columns)
        return Readings(
            self.controller,
            rows,
            values,
            errors,
            times_s,
            epochs,
            estimated,
            self.now_s,
            self.first_s,
        )

    def nuisance(self, scales: Scales, landscape: Floats) -> Floats:
        """The covariance of all but `seen` and `bias`. `landscape` is the kernel of the rows."""
        change = scales.size**2 * (scales.practice**2 * self._practice + self._visit) * landscape
        covariance = self._known + scales.drift_sd**2 * self._drift + change
        covariance.flat[:: len(covariance) + 1] += scales.wander_sd**2
        return np.asarray(covariance)


def counted(walked: Sequence[Observation], controller: Controller) -> list[Observation]:
    """Those that were measured. If an epoch's last walk at zero effort was suspect, something
    changed at an unknown time: the earlier ones are then good only to within their gap from it.
    """
    measured = [each for each in walked if each.is_measured]
    if not any(each.suspect for each in walked):
        return measured
    at_zero = [each for each in walked if not controller.effort(each.assistance)]
    last = {each.epoch: each for each in at_zero if each.cost is not None}

    def doubted(seen: Observation) -> Observation:
        if seen not in at_zero or not last[seen.epoch].suspect:
            return seen
        gap = abs((last[seen.epoch].cost or 0.0) - (seen.cost or 0.0))
        return replace(seen, standard_error=max(seen.standard_error, gap))

    return [doubted(each) for each in measured]


def read(
    controller: Controller,
    earlier: Sequence[Observation],
    today: Sequence[Observation],
    source: CostSource,
    doubt: Doubt,
    unit: float,
) -> Readings:
    """Log costs, or plain ones where they are no ratios, over `unit` and as `source` reads them."""
    walked = [*earlier, *today]
    costs = np.array([each.cost for each in walked], dtype=float)
    errors = np.array([each.standard_error for each in walked])
    values, errors = (np.log(costs), errors / costs) if source.is_ratio else (costs, errors)
    estimated = np.array([each.source is CostSource.ESTIMATOR for each in walked], dtype=float)
    by_estimator = source is CostSource.ESTIMATOR
    gains = (doubt if by_estimator else Doubt()).slope ** (by_estimator - estimated) / unit
    epochs = np.array([-1 - each.epoch for each in earlier] + [each.epoch for each in today], float)
    for epoch in set(epochs):
        # An error taken from a dozen strides is itself rough: a small one is more often luck.
        errors[epochs == epoch] = np.maximum(errors, np.median(errors[epochs == epoch]))[
            epochs == epoch
        ]
    return Readings(
        controller,
        controller.rows(each.assistance for each in walked),
        values * gains,
        errors * gains,
        np.array([(each.start_s + each.end_s) / 2 for each in walked]),
        epochs,
        estimated,
        now_s=max((each.end_s for each in today), default=0.0),
        first_s=min((each.start_s for each in today), default=0.0),
    )


def random_walk(times_s: Floats) -> Floats:
    """The covariance of a drift whose SD is 1 after `DRIFT_S`."""
    elapsed = (times_s - times_s.min(initial=math.inf)) / DRIFT_S
    return np.asarray(np.minimum.outer(elapsed, elapsed))


def other_sizes(size: float) -> list[tuple[float, float]]:
    """Sizes round the most probable one, each with the log of its prior density."""
    median, spread = _PRIORS["size"]
    sizes = (size * math.exp(step * spread) for step in (-1, 0, 1))
    return [(each, -((math.log(each / median) / spread) ** 2) / 2) for each in sizes]


def learning_left(times_s: Floats, first_s: float, now_s: float) -> Floats:
    """How much of a learning curve lies between each time and now."""
    since_s = np.maximum(times_s - first_s, 0)
    return np.asarray(np.exp(-since_s / _PRACTICE_S) - math.exp((first_s - now_s) / _PRACTICE_S))


def learn_scales(
    readings: Readings, doubt: Doubt, expected: Floats, known: Floats, by_mask: bool
) -> Scales:
    """The most probable scales. A prior adds the mean `expected`, and the functions `known`.

    It climbs one scale at a time on a fixed ladder, so its time is bounded, and a move must gain
    more than rounding could.
    """
    count = min(len(readings.values), _MOST_CONDITIONS)
    kept = np.linspace(0, len(readings.values) - 1, count, dtype=int)
    readings = readings.some(kept)
    fixed = doubt.bias_sd**2 * readings.bias + known[kept] @ known[kept].T
    residuals = readings.values - expected[kept]
    length_priors = _MASK_LENGTH_PRIORS if by_mask else _LENGTH_PRIORS
    lengths = (length_priors[each.effort] for each in readings.controller.parameters.values())
    priors = [*_PRIORS.values(), *lengths]
    medians, spreads = np.array(priors).T
    kernels: dict[bytes, Floats] = {}

    def scales_at(place: Floats) -> Scales:
        values = medians * np.exp(spreads * place)
        size, wander_sd, drift_sd, practice, roughness = values[: len(_PRIORS)].tolist()
        return Scales(size, wander_sd, drift_sd, practice, roughness, values[len(_PRIORS) :])

    def neg_log_posterior(place: Floats) -> float:
        scales = scales_at(place)
        if (key := place[len(_PRIORS) - 1 :].tobytes()) not in kernels:
            kernel = Kernel(readings.controller, scales.lengths, scales.roughness)
            kernels[key] = kernel.between(readings.rows, readings.rows)
        covariance = scales.size**2 * kernels[key] + fixed + readings.nuisance(scales, kernels[key])
        return float(place @ place / 2) - log_density(residuals, covariance)

    place = np.zeros(len(priors))
    least = neg_log_posterior(place)
    for step in _STEPS:
        for axis in np.eye(len(priors)):
            for move in (step * axis, -step * axis):
                moves = 0
                while (
                    moves < _MOST_MOVES
                    and (tried := neg_log_posterior(place + move)) < least - 1e-6
                ):
                    place, least, moves = place + move, tried, moves + 1
                if moves:
                    break
    return scales_at(place)
