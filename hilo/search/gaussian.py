"""A normal belief about weights, and Bayes' rule for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from hilo.arrays import Floats


@dataclass(frozen=True, slots=True)
class Gaussian:
    mean: Floats
    covariance: Floats

    def through(self, design: Floats) -> "Gaussian":
        """The belief about design @ weights."""
        return Gaussian(design @ self.mean, design @ self.covariance @ design.T)

    def given(self, design: Floats, values: Floats, noise: Floats) -> "tuple[Gaussian, float]":
        """Given values = design @ weights + N(0, noise): the belief, and the log evidence."""
        if not len(values):
            return self, 0.0
        across = design @ self.covariance
        factor = cholesky(across @ design.T + noise)
        gain, surprise = whiten(factor, across), whiten(factor, values - design @ self.mean)
        belief = Gaussian(self.mean + gain.T @ surprise, self.covariance - gain.T @ gain)
        return belief, _log_density(factor, surprise)


def collapse(weights: Floats, beliefs: Sequence[Gaussian]) -> Gaussian:
    """The one normal belief with the mean and covariance of this mixture."""
    shares = weights / weights.sum()
    mean = shares @ np.array([each.mean for each in beliefs])
    spreads = (each.covariance + np.outer(each.mean - mean, each.mean - mean) for each in beliefs)
    return Gaussian(
        mean, np.asarray(sum(s * each for s, each in zip(shares, spreads, strict=True)))
    )


def log_density(residuals: Floats, covariance: Floats) -> float:
    """Of N(0, covariance), less its constant."""
    factor = cholesky(covariance)
    return _log_density(factor, whiten(factor, residuals))


def cholesky(covariance: Floats) -> Floats:
    """The lower factor. Without pivoting it is unique, and so the same on every computer."""
    factor, failed = lapack.dpotrf(covariance, lower=1)
    if failed:
        raise np.linalg.LinAlgError("a covariance is not positive definite")
    return np.asarray(factor)


def whiten(factor: Floats, values: Floats) -> Floats:
    return np.asarray(lapack.dtrtrs(factor, values, lower=1)[0])


def _log_density(factor: Floats, whitened: Floats) -> float:
    return float(-whitened @ whitened / 2 - np.log(factor.diagonal()).sum())
