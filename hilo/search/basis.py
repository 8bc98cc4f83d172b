"""The smooth functions of assistance from which the surrogate is built."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from hilo.arrays import Floats

_MOST_FUNCTIONS = 120
_MOST_CENTRES = 400
_NEGLIGIBLE = 1e-3


class Basis:
    """A squared-exponential Gaussian process as a weighted sum of functions (Nystrom's method).

    With standard normal weights the sum has unit variance wherever someone has walked. The
    number of functions is capped, so the cost of a fit grows only linearly with the data.
    """

    def __init__(self, walked: Floats, lengths: Floats) -> None:
        self._lengths = lengths
        centres = walked[:: -(-len(walked) // _MOST_CENTRES)] / lengths
        factor, order, rank, _ = lapack.dpstrf(_kernel(centres, centres), lower=1, tol=_NEGLIGIBLE)
        self.size: int = min(rank, _MOST_FUNCTIONS)
        self._centres = centres[order[: self.size] - 1]
        lower = factor[: self.size, : self.size]
        self._whitening: Floats = solve_triangular(lower, np.eye(self.size), lower=True).T

    def at(self, rows: Floats) -> Floats:
        return _kernel(rows / self._lengths, self._centres) @ self._whitening


def unexplained(functions: Floats) -> Floats:
    """The variance that the functions leave out: none near walked rows, all of it far away."""
    return np.asarray(np.maximum(1 - (functions**2).sum(axis=1), 0))


def _kernel(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.exp(a @ b.T - (a**2).sum(axis=1)[:, None] / 2 - (b**2).sum(axis=1) / 2))
