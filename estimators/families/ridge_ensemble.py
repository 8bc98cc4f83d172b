"""An average of ridge regressions on condition means, solved in the dual.

With a few dozen conditions, picking one penalty or one set of features is mostly luck, and the
average of all of them ranks better than the pick. Each is linear, so the average is one vector.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from estimators.families.gait_features import GaitFeatures
from hilo.arrays import Floats

_COARSE_SHARES = (0.25, 0.5, 0.75)
_EFFORT_SHARES = (0.0, 0.1, 0.3)
_PENALTIES = (0.3, 1.0, 3.0)
_NOISE_PENALTIES = (0.0, 2.0)  # on the variance of estimates from stride to stride
_NOISE_MODES = 100
_COARSE_WIDTH = 0.2  # SD of the smoothing, in strides
_NOISE_FLOOR = 0.1
_MAX_GAIN = 4.0  # past this, undoing the shrinkage would only enlarge noise
_TINY = 1e-18


@dataclass(frozen=True)
class RidgeProblem:
    rows: Floats  # (conditions, features), centred
    targets: Floats  # centred
    scatter: Floats  # (strides, features): each stride less the mean of its condition
    folds: NDArray[np.int64]  # conditions with the same number are held out together


def fit_ensemble(
    problem: RidgeProblem, features: GaitFeatures, mirror: bool
) -> tuple[Floats, Floats]:
    """The weights, and each condition's prediction while its fold was held out."""
    rows, scatter = problem.rows, problem.scatter
    if mirror:
        rows, scatter = features.symmetric(rows), features.symmetric(scatter)
    count = len(rows)
    noise = scatter.T @ scatter / len(scatter)
    # Stride noise is penalised by adding its main modes as conditions that cost nothing.
    variances, modes = np.linalg.eigh(noise)
    rows = np.vstack([rows, (modes * np.sqrt(np.abs(variances) * count)).T[-_NOISE_MODES:]])
    weights, held_out = [], []
    for directions in _members(rows, count, noise, features.bins):
        kernel = directions @ rows.T
        for penalty, noise_penalty in product(_PENALTIES, _NOISE_PENALTIES):
            scale = np.where(np.arange(len(rows)) < count, 1.0, np.sqrt(noise_penalty))
            dual, predicted = _solve(kernel * np.outer(scale, scale), penalty, problem)
            gain = spread_gain(predicted, problem.targets)
            weights.append(gain * (dual * scale) @ directions)
            held_out.append(gain * predicted)
    return np.mean(weights, axis=0), np.mean(held_out, axis=0)


def spread_gain(estimates: Floats, targets: Floats, limit: float = _MAX_GAIN) -> float:
    """The factor that makes estimated differences as large as measured ones."""
    return min(float(np.sqrt((targets @ targets) / (estimates @ estimates + _TINY))), limit)


def _solve(kernel: Floats, penalty: float, problem: RidgeProblem) -> tuple[Floats, Floats]:
    inverse = np.linalg.inv(kernel + penalty * np.eye(len(kernel)))
    dual = inverse[:, : len(problem.targets)] @ problem.targets
    held_out = problem.targets.copy()
    for fold in np.unique(problem.folds):  # block elimination: no refit is needed
        rows = np.flatnonzero(problem.folds == fold)
        held_out[rows] -= np.linalg.solve(inverse[np.ix_(rows, rows)], dual[rows])
    return dual, held_out


def _members(rows: Floats, count: int, noise: Floats, bins: int) -> Iterator[Floats]:
    """`rows` times each member's prior covariance of the weights. The first `count` set scales."""
    waves = rows[:, :-1].reshape(len(rows), -1, bins)
    views = np.zeros((3, *rows.shape))
    views[0, :, :-1] = _fine(waves, count, noise[:-1, :-1])
    views[1, :, :-1] = _coarse(waves, count)
    views[2, :, -1] = rows[:, -1]
    fine, coarse, effort = (view / ((view * rows)[:count].sum() / count + _TINY) for view in views)
    for coarse_share, effort_share in product(_COARSE_SHARES, _EFFORT_SHARES):
        yield (1 - coarse_share) * fine + coarse_share * coarse + effort_share * effort


def _fine(waves: Floats, count: int, noise: Floats) -> Floats:
    """Whole waveforms, discounting the ways in which strides vary while cost does not."""
    sd = np.repeat(np.sqrt(_power(waves[:count])), waves.shape[2])
    noise = noise / np.outer(sd, sd)
    noise = noise / (np.diag(noise).mean() + _TINY) + _NOISE_FLOOR * np.eye(len(sd))
    directions: Floats = np.linalg.solve(noise, (waves.reshape(len(waves), -1) / sd).T).T / sd
    return directions


def _coarse(waves: Floats, count: int) -> Floats:
    """Each channel's level and slowest swing, which a shift in timing hardly moves."""
    phase = np.arange(waves.shape[2]) / waves.shape[2]
    apart = (phase[:, None] - phase + 0.5) % 1 - 0.5
    smoother = sum(np.exp(-(((apart + turn) / _COARSE_WIDTH) ** 2) / 2) for turn in (-1, 0, 1))
    smooth = waves @ smoother
    directions: Floats = (smooth / _power(smooth[:count])[:, None]) @ smoother
    return directions.reshape(len(waves), -1)


def _power(waves: Floats) -> Floats:
    """Each channel's mean square; 1 for a channel that never changes."""
    power = (waves**2).mean(axis=(0, 2))
    return np.where(power > _TINY, power, 1.0)
