"""What a cost landscape is believed to be like, before its costs are seen.

It is a Gaussian process that is exactly zero at zero effort, since that is the baseline walk. With
e the efforts, t the other parameters and m a correlation with a length for each parameter:

    k(x, x') = [m(e - e') - m(e) m(e')] x [shared + (1 - shared) m(t - t')]
               + overall^2 [1 - m(e)] [1 - m(e')]

m mixes the smooth squared exponential with the rougher Matern 5/2, in odds of 1 to `roughness`.
The first factor is an ordinary process, given that it is zero at e = 0. In the second, `shared` is
the part of assistance's effect that does not depend on timing. The last term lets assistance as a
whole matter far more than its tuning does, so that a large saving is not shrunk towards none.
"""

import numpy as np

from hilo.arrays import Floats
from hilo.controller import LEGS, Controller
from hilo.search.gaussian import cholesky, whiten

_SHARED = 0.3
_OVERALL = 2.0
_MOST_CENTRES = (56, 7)  # so many, and so many more for each parameter
_JITTER = 1e-5


def scaled(controller: Controller, rows: Floats) -> Floats:
    """In shares of the declared ranges, such that a change to both legs counts once."""
    return np.asarray(rows / (controller.high - controller.low) / np.sqrt(len(LEGS)))


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Between each row of a and each of b."""
    squares = a @ (-2 * b.T)
    squares += (a**2).sum(axis=1)[:, None]
    squares += (b**2).sum(axis=1)
    return np.asarray(np.maximum(squares, 0, out=squares))


class Kernel:
    def __init__(self, controller: Controller, lengths: Floats, roughness: float) -> None:
        """One length for each parameter, as a share of its range."""
        self._controller = controller
        self._lengths = np.tile(lengths, len(LEGS))
        self._rough = roughness / (1 + roughness)
        self._centre = np.where(controller.is_effort, 0, controller.generic.row())

    def between(self, rows: Floats, others: Floats) -> Floats:
        (effort, rest), (other_effort, other_rest) = self._split(rows), self._split(others)
        near_zero, other_near_zero = (self._m((e**2).sum(axis=1)) for e in (effort, other_effort))
        by_effort = self._m(squared_distances(effort, other_effort))
        by_effort -= np.outer(near_zero, other_near_zero)
        by_timing = _SHARED + (1 - _SHARED) * self._m(squared_distances(rest, other_rest))
        overall = _OVERALL**2 * np.outer(1 - near_zero, 1 - other_near_zero)
        return np.asarray(by_effort * by_timing + overall)

    def variance(self, rows: Floats) -> Floats:
        near_zero = self._m((self._split(rows)[0] ** 2).sum(axis=1))
        return np.asarray(1 - near_zero**2 + (_OVERALL * (1 - near_zero)) ** 2)

    def _m(self, squares: Floats) -> Floats:
        root = np.sqrt(5 * squares)
        matern = (1 + root + squares * (5 / 3)) * np.exp(-root)
        return np.asarray(self._rough * matern + (1 - self._rough) * np.exp(squares * -0.5))

    def _split(self, rows: Floats) -> tuple[Floats, Floats]:
        points = scaled(self._controller, rows - self._centre) / self._lengths
        return points[:, self._controller.is_effort], points[:, ~self._controller.is_effort]


class Basis:
    """The process as a sum of functions with standard normal weights (Nystrom's method).

    Their number is capped, so a fit stays quick however long the session.
    """

    def __init__(self, kernel: Kernel, walked: Floats) -> None:
        self.kernel = kernel
        count = min(len(walked), _MOST_CENTRES[0] + _MOST_CENTRES[1] * walked.shape[1] // len(LEGS))
        self._centres = walked[np.arange(count) * len(walked) // count]
        identity = np.eye(count)
        factor = cholesky(kernel.between(self._centres, self._centres) + _JITTER * identity)
        self._whitening = whiten(factor, identity).T
        self.size = count

    def at(self, rows: Floats) -> Floats:
        return self.kernel.between(rows, self._centres) @ self._whitening
