"""The paper's boosted trees, and our default for the same strides."""

import math
from typing import Any

import numpy as np

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Weights
from estimators.wearables.base import ThighFamily, people_of
from estimators.wearables.learners.arrays import prefixed
from estimators.wearables.learners.kernel import Kernels, fit_kernels
from estimators.wearables.learners.trees import Trees, fit_boosted
from estimators.wearables.pocket.correction import Correction
from estimators.wearables.pocket.features import (
    MOTION_FEATURES,
    PUBLISHED_FEATURES,
    SUMMARIES,
    motion_features,
    published_features,
    turned_round,
)
from hilo.arrays import Floats
from hilo.motion.thigh import AMBIGUOUS_ASYMMETRY, asymmetry

_TYPICAL_SIZE = np.array([70.0, 1.73])
_SIZE_COLUMNS = [MOTION_FEATURES, MOTION_FEATURES + 1]
_COLUMN_SETS = [
    [*range(motion), *size]
    for motion in (SUMMARIES, MOTION_FEATURES)
    for size in ([], _SIZE_COLUMNS)
]


class PocketFamily(ThighFamily):
    def __init__(self, weights: Weights, card: Card) -> None:
        self.check_card(card)
        self._correction = Correction(weights)

    @classmethod
    def needs(cls, options: Any) -> tuple[str, ...]:
        return ("mass_kg", "height_m")

    @classmethod
    def familiar_strides(cls, data: Dataset, options: Any) -> Floats:
        """The phone may be on either leg."""
        return np.concatenate([data.bins, data.bins * np.array([-1.0, -1.0, 1.0])[:, None]])


class PublishedPocket(PocketFamily):
    @classmethod
    def fit(cls, data: Dataset, options: Any, seed: int) -> Weights:
        walks = [trial.walk for trial in data.trials]
        rows = [published_features(walk.bins, walk.durations_s, *_size(walk)) for walk in walks]
        # The authors also tuned the share of rows and features in a tree, but state no result.
        trees = fit_boosted(np.concatenate(rows), data.watts, seed, feature_share=1.0)
        return prefixed("trees", trees)

    def __init__(self, weights: Weights, card: Card) -> None:
        super().__init__(weights, card)
        self._trees = Trees(weights, "trees", PUBLISHED_FEATURES)

    def predict(self, walk: Walk) -> Floats:
        bins = self._correction(walk.bins, walk.durations_s)
        return self._trees(published_features(bins, walk.durations_s, *_size(walk)))


class Pocket(PocketFamily):
    """The mean of boosted trees and kernel regression on log W/kg, with a power law in body size.

    Given mass and height, either learner can tell 30 people apart and learn them by heart. They
    get them only if that helps on held-out training people.
    """

    @classmethod
    def fit(cls, data: Dataset, options: Any, seed: int) -> Weights:
        walks = [trial.walk for trial in data.trials]
        bins, durations_s = data.bins, np.concatenate([walk.durations_s for walk in walks])
        sizes = np.concatenate([np.tile(_size(walk), (len(walk.bins), 1)) for walk in walks])
        # Alignment cannot tell which way a runner or cyclist faces, so both ways are learnt.
        twice = np.flatnonzero(asymmetry(bins[:, 2]) < AMBIGUOUS_ASYMMETRY)
        order = np.concatenate([np.arange(len(bins)), twice])
        bins = np.concatenate([bins, turned_round(bins[twice])])
        rows = _rows(bins, durations_s[order], sizes[order])
        targets = np.log(data.watts / sizes[:, 0])[order]
        linear = rows[:, _SIZE_COLUMNS]
        fit = fit_kernels(rows, linear, targets, people_of(data)[order], _COLUMN_SETS, seed)
        seen = rows if _SIZE_COLUMNS[0] in fit.columns else rows[:, :MOTION_FEATURES]
        remainder = targets - linear @ fit.weights["slopes"]
        trees = fit_boosted(seen, remainder, seed, feature_share=0.3, importance=fit.importance)
        return {**prefixed("kernels", fit.weights), **prefixed("trees", trees)}

    def __init__(self, weights: Weights, card: Card) -> None:
        super().__init__(weights, card)
        self._kernels = Kernels(weights, "kernels", MOTION_FEATURES + 2, linear_terms=2)
        self._trees = Trees(weights, "trees", MOTION_FEATURES + 2)

    def predict(self, walk: Walk) -> Floats:
        bins, size = self._correction(walk.bins, walk.durations_s), _size(walk)
        rows = _rows(bins, walk.durations_s, np.tile(size, (len(bins), 1)))
        motion = (self._kernels(rows) + self._trees(rows)) / 2
        log_w_per_kg = motion + rows[:, _SIZE_COLUMNS] @ self._kernels.slopes
        return size[0] * np.exp(np.minimum(log_w_per_kg, 10.0))


def _size(walk: Walk) -> tuple[float, float]:
    """The model has already checked that the participant has them."""
    return walk.participant.mass_kg or math.nan, walk.participant.height_m or math.nan


def _rows(bins: Floats, durations_s: Floats, sizes: Floats) -> Floats:
    return np.column_stack([motion_features(bins, durations_s), np.log(sizes / _TYPICAL_SIZE)])
