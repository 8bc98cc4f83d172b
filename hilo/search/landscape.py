"""What a cost landscape is believed to be like, before its costs are seen.

It is a Gaussian process that is exactly zero at zero effort, since that is the baseline walk. With
e the efforts, t the other parameters and m Matern's 5/2 correlation, with a length for each:

    k(x, x') = [m(e - e') - m(e) m(e')] x [shared + (1 - shared) m(t - t')]

The first factor is an ordinary process, given that it is zero at e = 0. In the second, `shared` is
the part of assistance's effect that does not depend on timing.
"""

import numpy as np

from hilo.arrays import Floats
from hilo.controller import LEGS, Controller
from hilo.search.gaussian import cholesky, whiten

_SHARED = 0.3
_MOST_CENTRES = 110
_JITTER = 1e-5


def scaled(controller: Controller, rows: Floats) -> Floats:
    """In shares of the declared ranges, such that a change to both legs counts once."""
    return np.asarray(rows / (controller.high - controller.low) / np.sqrt(len(LEGS)))


def bell(a: Floats, b: Floats) -> Floats:
    """exp(-|a - b|^2 / 2) between each row of a and each of b."""
    return np.asarray(np.exp(a @ b.T - (a**2).sum(axis=1)[:, None] / 2 - (b**2).sum(axis=1) / 2))


def matern(a: Floats, b: Floats) -> Floats:
    """m(a - b) between each row of a and each of b."""
    squares = (a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T
    distances = np.sqrt(5 * np.maximum(squares, 0))
    return np.asarray((1 + distances + distances**2 / 3) * np.exp(-distances))


class Kernel:
    def __init__(self, controller: Controller, lengths: Floats) -> None:
        """One length for each parameter, as a share of its range."""
        self._controller = controller
        self._lengths = np.tile(lengths, len(LEGS))
        self._centre = np.where(controller.is_effort, 0, controller.generic.row())

    def between(self, rows: Floats, others: Floats) -> Floats:
        (effort, rest), (other_effort, other_rest) = self._split(rows), self._split(others)
        zero = np.zeros((1, effort.shape[1]))
        at_zero = matern(effort, zero) @ matern(zero, other_effort)
        by_timing = _SHARED + (1 - _SHARED) * matern(rest, other_rest)
        return np.asarray((matern(effort, other_effort) - at_zero) * by_timing)

    def variance(self, rows: Floats) -> Floats:
        effort = self._split(rows)[0]
        return np.asarray(1 - matern(effort, np.zeros((1, effort.shape[1])))[:, 0] ** 2)

    def _split(self, rows: Floats) -> tuple[Floats, Floats]:
        points = scaled(self._controller, rows - self._centre) / self._lengths
        return points[:, self._controller.is_effort], points[:, ~self._controller.is_effort]


class Basis:
    """The process as a sum of functions with standard normal weights (Nystrom's method).

    Their number is capped, so a fit stays quick however long the session.
    """

    def __init__(self, kernel: Kernel, walked: Floats) -> None:
        self.kernel = kernel
        count = min(len(walked), _MOST_CENTRES)
        self._centres = walked[np.arange(count) * len(walked) // count]
        identity = np.eye(count)
        factor = cholesky(kernel.between(self._centres, self._centres) + _JITTER * identity)
        self._whitening = whiten(factor, identity).T
        self.size = count

    def at(self, rows: Floats) -> Floats:
        return self.kernel.between(rows, self._centres) @ self._whitening
