"""A Gaussian process over every condition walked."""

from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats
from hilo.observations import Observation
from hilo.search.space import PUBLISHED_SPAN, rows_of


def _kernel(a: Floats, b: Floats) -> Floats:
    a, b = a / PUBLISHED_SPAN, b / PUBLISHED_SPAN
    squared = ((a**2).sum(1)[:, None] + (b**2).sum(1) - 2 * a @ b.T) / 2
    return np.asarray(0.1**2 * np.exp(-squared / (2 * 0.6**2)))


class Surrogate:
    def __init__(self, observations: Sequence[Observation]) -> None:
        self._rows = rows_of(each.assistance for each in observations)
        epochs = np.array([each.epoch for each in observations])
        covariance = _kernel(self._rows, self._rows) + 0.01 * (epochs[:, None] == epochs)
        noise = [each.standard_error**2 + 0.007**2 for each in observations]
        self._inverse = np.linalg.inv(covariance + np.diag(noise))
        self._weights = self._inverse @ np.log([each.cost or 1.0 for each in observations])
        self._offset = 0.01 * self._weights[epochs == epochs.max()].sum()

    def mean(self, rows: Floats) -> Floats:
        return np.asarray(_kernel(rows, self._rows) @ self._weights + self._offset)

    def sd(self, rows: Floats) -> Floats:
        cross = _kernel(rows, self._rows)
        return np.sqrt(np.maximum(0.01 - ((cross @ self._inverse) * cross).sum(1), 0))
