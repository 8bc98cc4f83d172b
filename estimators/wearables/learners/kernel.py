"""Gaussian kernel ridge regression on a sample of the rows, beside a few linear terms."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimators.families.base import Weights
from estimators.wearables.learners.arrays import floats, indices, positives, spread
from estimators.wearables.learners.selection import inner_folds
from hilo.arrays import Floats, Samples

CENTRES = 400
GAMMAS = (0.3, 1.0, 3.0)  # per mean squared difference of standardised features
PENALTIES = (1.0, 10.0, 100.0)


class Kernel:
    def __init__(self, weights: Weights, prefix: str, features: int, linear_terms: int) -> None:
        self._columns = indices(weights, f"{prefix}.columns", features, None)
        width = len(self._columns)
        self._mean = floats(weights, f"{prefix}.mean", width)
        self._scale = positives(weights, f"{prefix}.scale", width)
        self._centres = floats(weights, f"{prefix}.centres", None, width)
        self._heights = floats(weights, f"{prefix}.heights", len(self._centres))
        self._offset = floats(weights, f"{prefix}.offset", 1)
        self.slopes = floats(weights, f"{prefix}.slopes", linear_terms)

    def __call__(self, rows: Floats) -> Floats:
        """Without the linear terms, which the caller adds by `slopes`."""
        scaled = (rows[:, self._columns] - self._mean) / self._scale
        bumps = np.exp(-_squared_distances(scaled, self._centres))
        return np.asarray(bumps @ self._heights + self._offset)


class _Candidate(NamedTuple):
    error: float
    weights: Weights


def fit_kernel(
    rows: Floats,
    linear: Floats,
    targets: Floats,
    people: Samples,
    column_sets: Sequence[Sequence[int]],
    seed: int,
) -> Weights:
    """The columns, width and penalty are those that best predict held-out training people."""
    picks = np.random.default_rng(seed).permutation(len(rows))[:CENTRES]
    folds = inner_folds(people, 5)
    candidates = (
        candidate
        for columns in column_sets
        for candidate in _candidates(rows, list(columns), picks, linear, targets, folds)
    )
    return min(candidates, key=lambda candidate: candidate.error).weights


def _candidates(
    rows: Floats,
    columns: list[int],
    picks: Samples,
    linear: Floats,
    targets: Floats,
    folds: Samples,
) -> Iterator[_Candidate]:
    mean, scale = rows[:, columns].mean(axis=0), spread(rows[:, columns]) * len(columns) ** 0.5
    scaled = (rows[:, columns] - mean) / scale
    members = [folds == fold for fold in np.unique(folds)]
    distances = [_squared_distances(scaled[each], scaled[picks]) for each in members]
    goals = [targets[each] - targets.mean() for each in members]
    count = len(picks)
    for gamma in GAMMAS:
        designs = [
            np.column_stack([np.exp(-gamma * distance), linear[each]])
            for distance, each in zip(distances, members, strict=True)
        ]
        roughness = np.eye(count + linear.shape[1])
        roughness[:count, :count] = np.exp(
            -gamma * _squared_distances(scaled[picks], scaled[picks])
        ) + 1e-6 * np.eye(count)
        for error, solution in _ridge_path(designs, goals, roughness):
            weights = {
                "columns": np.array(columns, dtype=np.int16),
                "mean": mean,
                "scale": scale / gamma**0.5,
                "centres": scaled[picks] * gamma**0.5,
                "heights": solution[:count],
                "slopes": solution[count:],
                "offset": np.array([targets.mean()]),
            }
            yield _Candidate(error, weights)


def _ridge_path(
    designs: list[Floats], goals: list[Floats], roughness: Floats
) -> Iterator[tuple[float, Floats]]:
    """For each penalty, the absolute error on held-out folds, and the fit to all folds."""
    grams = [design.T @ design for design in designs]
    moments = [design.T @ goal for design, goal in zip(designs, goals, strict=True)]
    all_grams, all_moments = np.sum(grams, axis=0), np.sum(moments, axis=0)
    for penalty in PENALTIES:
        system = all_grams + penalty * roughness
        error = sum(
            np.abs(design @ np.linalg.solve(system - gram, all_moments - moment) - goal).sum()
            for design, goal, gram, moment in zip(designs, goals, grams, moments, strict=True)
        )
        yield float(error), np.linalg.solve(system, all_moments)


def _squared_distances(rows: Floats, centres: Floats) -> Floats:
    squares = (rows**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
    return np.maximum(squares - 2 * rows @ centres.T, 0.0)
