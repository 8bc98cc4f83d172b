"""The answer and its verdict, from the surrogate.

The answer is the mean of the minima of landscapes drawn from the surrogate. It is then drawn back
towards the start by as much as its gain over the start is in doubt, so that luck alone does not
carry it to an extreme. Intervals are those of the posterior: a prior over landscapes, unlike a
test, already allows for having picked the lowest of many.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hilo.arrays import Floats
from hilo.profile import Assistance
from hilo.search import trust
from hilo.search.recommendation import Conclusion, EstimatorCheck, Interval, Slice
from hilo.search.region import Region
from hilo.search.space import Space
from hilo.search.surrogate import Surrogate

_DRAWS = 200
_RIDGE = 0.002  # in log cost
_LEVELS = (0.05, 0.5, 0.95)
_SLICE_POINTS = 41
# The answer leaves the start as its gain rises between these many SDs. It takes more where
# assistance itself has not been shown to help.
_LEAVING_SDS = (0.0, 1.2)
_LEAVING_SDS_IF_NO_EFFECT = (1.0, 1.9)
_AGREES_BELOW = trust.MISLED / 2  # the breaths have at least halved the odds of "misled"
_DISAGREES_ABOVE = 0.5


class Optima:
    """Where the optimum may be: the minima of landscapes drawn from the surrogate."""

    def __init__(self, surrogate: Surrogate, region: Region, lowest: Floats) -> None:
        self._surrogate, self._space, self._lowest = surrogate, region.space, lowest
        near = [region.around(lowest, spread, 100) for spread in (0.05, 0.12)]
        rows = np.vstack([lowest, *near, region.scattered()])
        drawn = surrogate.draws(rows, _DRAWS)
        self._rows = rows[drawn.argmin(axis=0)]
        self.regret = float((drawn[0] - drawn.min(axis=0)).mean())  # what knowing all would gain

    def centre(self) -> Floats:
        """Their mean, which misses by less than the surrogate's own minimum where that is flat.

        Those beyond a ridge are left out, since halfway between two valleys is the worst place.
        """
        ends, halfway = map(self._surrogate.mean, (self._rows, (self._rows + self._lowest) / 2))
        same_valley = self._rows[halfway <= ends + _RIDGE * self._surrogate.unit]
        return np.asarray(np.vstack([self._lowest, same_valley]).mean(axis=0))

    def ranges(self, answer: Floats) -> dict[str, tuple[float, float]]:
        """Widened where needed to hold the answer."""
        low, high = np.quantile(self._rows, (_LEVELS[0], _LEVELS[-1]), axis=0)
        low, high = np.minimum(low, answer).tolist(), np.maximum(high, answer).tolist()
        axes = self._space.axes
        return {axis.name: (low[axis.columns[0]], high[axis.columns[0]]) for axis in axes}


@dataclass
class Belief:
    """What one state of the evidence implies. It is kept while that state lasts."""

    surrogate: Surrogate
    anywhere: Region
    bearable: Region  # with no more effort than was walked in comfort
    anchor: Floats | None  # where the answer stays if nothing better is shown

    @cached_property
    def lowest(self) -> Floats | None:
        return self.bearable.lowest(self.surrogate.mean, self.surrogate.walked)

    @cached_property
    def optima(self) -> Optima | None:
        lowest = self.lowest
        return None if lowest is None else Optima(self.surrogate, self.anywhere, lowest)

    @cached_property
    def best(self) -> Floats | None:
        """The best guess at the optimum, however thin the evidence."""
        return self._bearable(self.optima.centre(), self.lowest) if self.optima else None

    @cached_property
    def answer(self) -> Floats | None:
        if self.best is None or self.anchor is None:
            return self.best
        return self._bearable(cautious(self.surrogate, self.best, self.anchor), self.best)

    def _bearable(self, row: Floats, otherwise: Floats | None) -> Floats | None:
        rows = self.bearable.within(self.bearable.space.points(row[None]))
        return rows[0] if len(rows) else otherwise


def cautious(surrogate: Surrogate, best: Floats, start: Floats) -> Floats:
    """The row between `start` and `best` that the evidence supports."""
    gain = float(np.diff(surrogate.mean(np.array([best, start])))[0])
    sds = gain / max(float(surrogate.sd(best[None], start)[0]), 1e-9 * surrogate.unit)
    helps = saving(surrogate, best).low > 0
    first, last = _LEAVING_SDS if helps else _LEAVING_SDS_IF_NO_EFFECT
    least = min(max((sds - first) / (last - first), 0.0), 1.0)
    rows = (start + share * (best - start) for share in np.linspace(least, 1, 4))
    # Falling back must not give up a saving over zero torque that has been shown.
    return next((row for row in rows if not helps or saving(surrogate, row).low > 0), best)


def saving(surrogate: Surrogate, row: Floats, over: Floats | None = None) -> Interval:
    """Of `row` over another, or over zero effort."""
    high, middle, low = surrogate.quantiles(row, over, _LEVELS)
    values = np.array([middle, low, high])
    values[np.abs(values) < 1e-6 * surrogate.unit] = 0.0  # the two rows are the same
    savings = 100 * (1 - np.exp(values)) if surrogate.source.is_ratio else 0.0 - values
    return Interval(*savings.tolist())


def conclude(over_zero: Interval, over_start: Interval) -> Conclusion:
    if over_start.low > 0:
        return Conclusion.PERSONAL_GAIN
    return Conclusion.ASSISTANCE_HELPS if over_zero.low > 0 else Conclusion.NO_EFFECT


def check_estimator(surrogate: Surrogate) -> EstimatorCheck:
    if not surrogate.fused or surrogate.trust is None:
        return EstimatorCheck.UNCHECKED
    doubted = 1 - surrogate.trust.probability
    if doubted > _DISAGREES_ABOVE:
        return EstimatorCheck.DISAGREES
    return EstimatorCheck.AGREES if doubted < _AGREES_BELOW else EstimatorCheck.UNCHECKED


def slices_through(surrogate: Surrogate, space: Space, through: Assistance) -> list[Slice]:
    """Only legal profiles: where a limit binds, the other parameters in it give way."""
    centre = space.legal(space.points(np.array([through.row()])))[0]
    slices = []
    for index, axis in enumerate(space.axes):
        points = np.tile(centre, (_SLICE_POINTS, 1))
        points[:, index] = np.linspace(0, 1, _SLICE_POINTS)
        rows = space.rows(points)
        columns = (rows[:, axis.columns[0]], *surrogate.cost(rows))
        slices.append(Slice(axis.name, *(tuple(column.tolist()) for column in columns)))
    return slices
