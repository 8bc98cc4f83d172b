"""The search's answer and its uncertainty, in plain values."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from hilo.arrays import Floats
from hilo.profile import Assistance
from hilo.search.region import Region
from hilo.search.space import Space, rows_of
from hilo.search.surrogate import Surrogate

FoundBy: TypeAlias = Literal["start", "mean", "surrogate", "zero_torque"]
_DRAWS = 200
_RIDGE = 0.002  # in log cost
_PLAUSIBLE_QUANTILES = (0.05, 0.95)
_SLICE_POINTS = 41


@dataclass(frozen=True, slots=True)
class Recommendation:
    assistance: Assistance
    cost: float | None  # gross, over the latest baseline walk's, as the cost source would read it
    cost_sd: float | None
    found_by: FoundBy
    fused: bool  # whether breaths corrected the estimator
    plausible: dict[str, tuple[float, float]]  # a 90 % range for each free parameter's optimum


@dataclass(frozen=True, slots=True)
class Slice:
    """The surrogate along one parameter, with the others held."""

    parameter: str
    values: tuple[float, ...]
    cost: tuple[float, ...]
    cost_sd: tuple[float, ...]


class Optima:
    """Where the optimum may be: the minima of landscapes drawn from the surrogate."""

    def __init__(self, surrogate: Surrogate, region: Region, lowest: Floats) -> None:
        self._surrogate, self._space, self._lowest = surrogate, region.space, lowest
        near = [region.around(lowest, spread, 100) for spread in (0.05, 0.12)]
        points = np.vstack([*near, region.scattered()])
        drawn = surrogate.draws(self._space.rows(points), _DRAWS, np.random.default_rng(0))
        self._points = points[drawn.argmin(axis=0)]

    def centre(self) -> Floats:
        """Their mean, which misses by less than the surrogate's own minimum where that is flat.

        Those beyond a ridge are left out, since halfway between two valleys is the worst place.
        """
        ends, halfway = (
            self._surrogate.mean(self._space.rows(points))
            for points in (self._points, (self._points + self._lowest) / 2)
        )
        same_valley = self._points[halfway <= ends + _RIDGE]
        return np.asarray(np.vstack([self._lowest, same_valley]).mean(axis=0))

    def ranges(self, answer: Floats) -> dict[str, tuple[float, float]]:
        """Widened where needed to hold the answer."""
        rows = self._space.rows(np.vstack([answer, self._points]))
        low, high = np.quantile(rows, _PLAUSIBLE_QUANTILES, axis=0)
        low, high = np.minimum(low, rows[0]).tolist(), np.maximum(high, rows[0]).tolist()
        axes = self._space.axes
        return {axis.name: (low[axis.columns[0]], high[axis.columns[0]]) for axis in axes}


def slices_through(surrogate: Surrogate, space: Space, through: Assistance) -> list[Slice]:
    """Only legal profiles: rise and fall stop where they no longer fit, or are shortened."""
    centre = space.legal(space.points(rows_of([through])))[0]
    slices = []
    for index, axis in enumerate(space.axes):
        ends = np.tile(centre, (2, 1))
        ends[:, index] = (0.0, 1.0)
        points = np.tile(centre, (_SLICE_POINTS, 1))
        low, high = space.legal(ends)[:, index]
        points[:, index] = np.linspace(low, high, _SLICE_POINTS)
        rows = space.rows(points)
        columns = (rows[:, axis.columns[0]], *surrogate.cost(rows))
        slices.append(Slice(axis.name, *(tuple(column.tolist()) for column in columns)))
    return slices
