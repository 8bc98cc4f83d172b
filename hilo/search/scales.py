"""How large and how sharp this person's landscape is, learned from the conditions walked."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from hilo.arrays import Floats
from hilo.search.space import PUBLISHED_SPAN

# Four lengths, as shares of the published ranges; the SD of log cost; and the SD of what a longer
# condition would not average away. Each has a usual value and a doubt, in logs.
_USUAL = np.log([0.3, 0.35, 0.35, 0.35, 0.04, 0.009])
_DOUBT = np.array([0.25, 0.25, 0.25, 0.25, 0.3, 0.4])
_STEPS = (0.5, 0.25)
_MOST_MOVES = 3
_MOST_CONDITIONS = 80


@dataclass(frozen=True, slots=True)
class Scales:
    lengths: Floats  # for each column of a row
    cost_sd: float
    condition_sd: float


def learn_scales(
    rows: Floats, values: Floats, errors: Floats, slopes: Floats, epochs: Floats
) -> Scales:
    """The most probable scales, given log costs that read the true one with those slopes.

    It climbs one scale at a time on a fixed ladder, so its time is bounded, and rounding on
    another computer is very unlikely to change the outcome.
    """
    kept = slice(None, None, -(-len(rows) // _MOST_CONDITIONS))
    rows, values, errors, slopes, epochs = (a[kept] for a in (rows, values, errors, slopes, epochs))
    legs = (rows / PUBLISHED_SPAN).reshape(-1, 2, 4)
    distances = ((legs[:, None] - legs[None]) ** 2).mean(axis=2)
    known = (epochs[:, None] == epochs) + np.diag(errors**2)
    gains, identity = np.outer(slopes, slopes), np.eye(len(rows))

    def surprise(logs: Floats) -> float:
        scales = np.exp(logs)
        smooth = np.exp(distances @ (-0.5 / scales[:4] ** 2))
        covariance = scales[4] ** 2 * gains * smooth + known + scales[5] ** 2 * identity
        factor, solved, _ = lapack.dposv(covariance, values)
        doubted = (logs - _USUAL) / _DOUBT
        return float((values @ solved + doubted @ doubted) / 2 + np.log(factor.diagonal()).sum())

    logs, least = _USUAL, surprise(_USUAL)
    for step in _STEPS:
        for axis in np.eye(len(logs))[[4, 0, 1, 2, 3, 5]]:
            for move in (step * axis, -step * axis):
                moves = 0
                while moves < _MOST_MOVES and (tried := surprise(logs + move)) < least:
                    logs, least, moves = logs + move, tried, moves + 1
                if moves:
                    break
    scales = np.exp(logs)
    # The root of two makes a change to both legs count once.
    lengths = np.tile(scales[:4], 2) * PUBLISHED_SPAN * np.sqrt(2)
    return Scales(lengths, float(scales[4]), float(scales[5]))
