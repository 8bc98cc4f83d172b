"""The points of the space that are allowed just now, and how to find a minimum among them."""

from collections.abc import Callable

import numpy as np

from hilo.allowed import AllowedSet
from hilo.arrays import Floats
from hilo.search.space import Space

_SCATTERED = 400
_NEARBY = 32
_REFINEMENTS = (0.12, 0.06, 0.03, 0.015)


class Region:
    """Legal points that the wearer has not refused. Its generator disturbs no other."""

    def __init__(self, space: Space, allowed: AllowedSet, ceiling: Floats | None = None) -> None:
        """With a `ceiling`, which is a row, stronger efforts are cut to it."""
        self.space = space
        self._allowed = allowed
        self._ceiling = ceiling
        self._rng = np.random.default_rng(0)

    def rows(self, points: Floats) -> Floats:
        rows = self.space.rows(points)
        return rows if self._ceiling is None else self._allowed.capped(rows, self._ceiling)

    def within(self, points: Floats) -> Floats:
        """As rows, without those that are refused."""
        rows = self.rows(points)
        return rows[~self._allowed.refuses(rows)]

    def scattered(self) -> Floats:
        """Rows all over the region, its faces included. There are none if it is empty."""
        return self.within(self._rng.uniform(-0.05, 1.05, (_SCATTERED, len(self.space.axes))))

    def around(self, row: Floats, spread: float, count: int = _NEARBY) -> Floats:
        point = self.space.points(row[None])
        steps = spread * self._rng.standard_normal((count, point.shape[1]))
        return self.within(np.vstack([point, point + steps, point - steps]))

    def lowest(self, function: Callable[[Floats], Floats], hints: Floats) -> Floats | None:
        """The row at which a smooth function is lowest; None if the region is empty."""
        rows = np.vstack([self.within(self.space.points(hints)), self.scattered()])
        if not len(rows):
            return None
        rounds = 1 + len(self.space.axes) // 6  # a random step gains less in more dimensions
        for spread in np.repeat(_REFINEMENTS, rounds):
            best = rows[first_lowest(function(rows))]
            rows = np.vstack([best, self.around(best, spread)])
        return np.asarray(rows[first_lowest(function(rows))])

    def nearest(self, row: Floats) -> Floats | None:
        point = self.space.points(row[None])
        if len(itself := self.within(point)):
            return np.asarray(itself[0])
        return self.lowest(lambda rows: ((self.space.points(rows) - point) ** 2).sum(1), row[None])


def first_lowest(values: Floats) -> int:
    """Like argmin, but values that differ only by rounding tie, and the first of them is taken.

    Mirrored and clipped points tie exactly in theory, and each processor breaks that its own way.
    """
    return int(np.argmax(values <= values.min() + 1e-10))
