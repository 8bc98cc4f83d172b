"""What a cost landscape is believed to be like, before its costs are seen.

It is a Gaussian process that is exactly zero at zero effort, since that is the baseline walk. With
e the efforts, t the other parameters and g(d) = exp(-|d / lengths|^2 / 2):

    k(x, x') = [g(e - e') - g(e) g(e')] x [shared + (1 - shared) g(t - t')]

The first factor is an ordinary process, given that it is zero at e = 0. In the second, `shared` is
the part of assistance's effect that does not depend on timing.
"""

import numpy as np

from hilo.arrays import Floats
from hilo.controller import LEGS, Controller
from hilo.search.gaussian import cholesky, whiten

SHARED = 0.3
_MOST_CENTRES = 110
_JITTER = 1e-5


def scaled(controller: Controller, rows: Floats) -> Floats:
    """In shares of the declared ranges, such that a change to both legs counts once."""
    return np.asarray(rows / (controller.high - controller.low) / np.sqrt(len(LEGS)))


def bell(a: Floats, b: Floats) -> Floats:
    """exp(-|a - b|^2 / 2) between each row of a and each of b."""
    return np.asarray(np.exp(a @ b.T - (a**2).sum(axis=1)[:, None] / 2 - (b**2).sum(axis=1) / 2))


class Kernel:
    def __init__(self, controller: Controller, lengths: Floats) -> None:
        """One length for each parameter, as a share of its range."""
        self._controller = controller
        self._lengths = np.tile(lengths, len(LEGS))
        self._centre = np.where(controller.is_effort, 0, controller.generic.row())

    def between(self, rows: Floats, others: Floats) -> Floats:
        (effort, rest), (other_effort, other_rest) = self._split(rows), self._split(others)
        at_zero = np.outer(*(np.exp(-(e**2).sum(axis=1) / 2) for e in (effort, other_effort)))
        by_timing = SHARED + (1 - SHARED) * bell(rest, other_rest)
        return np.asarray((bell(effort, other_effort) - at_zero) * by_timing)

    def variance(self, rows: Floats) -> Floats:
        return np.asarray(1 - np.exp(-(self._split(rows)[0] ** 2).sum(axis=1)))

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
