"""The part of the space that the wearer has not refused, and how to find a minimum in it."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.observations import Observation
from hilo.search.space import TORQUE, Space, rows_of

NEIGHBOURHOOD = 0.15  # of the ranges searched
_SCATTERED = 400
_NEARBY = 32
_REFINEMENTS = (0.12, 0.06, 0.03, 0.015)


class Region:
    """Points here are legal. Its generator is its own, so it disturbs no other random stream."""

    def __init__(self, space: Space, observations: Iterable[Observation]) -> None:
        self.space = space
        self._refused = rows_of(each.assistance for each in observations if each.uncomfortable)
        self._ceiling = np.ones(len(space.axes))
        self._rng = np.random.default_rng(0)

    def cap_torque(self, walked: Floats) -> None:
        """Leave out any torque higher than these rows have shown to be bearable."""
        highest = self.space.points(walked).max(axis=0)
        is_torque = [axis.columns[0] % 4 == TORQUE for axis in self.space.axes]
        self._ceiling = np.where(is_torque, highest, 1.0)

    def allows(self, rows: Floats) -> NDArray[np.bool_]:
        """False close to an uncomfortable condition, or to a stronger version of one."""
        offsets = (rows[:, None, :] - self._refused) / self.space.spans
        offsets[..., TORQUE::4] = np.minimum(offsets[..., TORQUE::4], 0)
        distances = np.sqrt((offsets**2).sum(axis=2) / 2)
        return np.asarray((distances >= NEIGHBOURHOOD).all(axis=1))

    def within(self, points: Floats) -> Floats:
        rows = self.space.rows(np.minimum(points, self._ceiling))
        return self.space.points(rows[self.allows(rows)] if len(self._refused) else rows)

    def scattered(self) -> Floats:
        """Points all over the region, its faces included. There are none if it is empty."""
        return self.within(self._rng.uniform(-0.05, 1.05, (_SCATTERED, len(self.space.axes))))

    def around(self, point: Floats, spread: float, count: int = _NEARBY) -> Floats:
        steps = spread * self._rng.standard_normal((count, len(point)))
        return np.vstack([point, self.within(np.vstack([point + steps, point - steps]))])

    def lowest(self, function: Callable[[Floats], Floats], hints: Floats) -> Floats | None:
        """Where a smooth function of rows is lowest; None if the region is empty."""
        points = np.vstack([self.within(hints), self.scattered()])
        if not len(points):
            return None
        for spread in _REFINEMENTS:
            points = self.around(points[np.argmin(function(self.space.rows(points)))], spread)
        return np.asarray(points[np.argmin(function(self.space.rows(points)))])

    def nearest(self, point: Floats) -> Floats | None:
        if self.allows(self.space.rows(point[None]))[0]:
            return point
        return self.lowest(
            lambda rows: ((self.space.points(rows) - point) ** 2).sum(1), point[None]
        )
