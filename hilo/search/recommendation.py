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


def plausible_ranges(
    surrogate: Surrogate, region: Region, answer: Floats
) -> dict[str, tuple[float, float]]:
    """Where the minimum falls in landscapes drawn from the surrogate; it includes the answer."""
    space = region.space
    rows = space.rows(np.vstack([region.around(answer, 0.12, 150), region.scattered()]))
    minima = rows[surrogate.draws(rows, _DRAWS, np.random.default_rng(0)).argmin(axis=0)]
    low, high = np.quantile(minima, _PLAUSIBLE_QUANTILES, axis=0)
    low, high = np.minimum(low, rows[0]).tolist(), np.maximum(high, rows[0]).tolist()
    return {axis.name: (low[axis.columns[0]], high[axis.columns[0]]) for axis in space.axes}


def slices_through(surrogate: Surrogate, space: Space, through: Assistance) -> list[Slice]:
    """Only legal profiles: rise and fall stop where they no longer fit, or are shortened."""
    centre = space.legal(space.points(rows_of([through])))[0]
    slices = []
    for index, axis in enumerate(space.axes):
        ends = np.tile(centre, (2, 1))
        ends[:, index] = (0.0, 1.0)
        points = np.tile(centre, (_SLICE_POINTS, 1))
        points[:, index] = np.linspace(*space.legal(ends)[:, index], _SLICE_POINTS)
        rows = space.rows(points)
        columns = (rows[:, axis.columns[0]], *surrogate.cost(rows))
        slices.append(Slice(axis.name, *(tuple(column.tolist()) for column in columns)))
    return slices
