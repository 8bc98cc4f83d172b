"""Cho and Slade's boosted trees, and our default for the same strides of thigh angular velocity.

A stride is (3 axes, 30 bins), in rad/s.
"""

import math
from typing import Any

import numpy as np

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Weights, prefixed
from estimators.wearables.base import ThighFamily, people_of
from estimators.wearables.learners.kernel import Kernels, fit_kernels
from estimators.wearables.learners.trees import Trees, fit_boosted
from estimators.wearables.pocket_correction import Correction
from hilo.arrays import Floats
from hilo.channels import BINS
from hilo.motion.thigh import AMBIGUOUS_ASYMMETRY, asymmetry

SUMMARIES = 15  # the first columns of `motion_features`
MOTION_FEATURES = SUMMARIES + BINS + 10
PUBLISHED_FEATURES = 108
_TYPICAL_SIZE = np.array([70.0, 1.73])
_SIZE_COLUMNS = [MOTION_FEATURES, MOTION_FEATURES + 1]
_COLUMN_SETS = [
    [*range(motion), *size]
    for motion in (SUMMARIES, MOTION_FEATURES)
    for size in ([], _SIZE_COLUMNS)
]


def statistics(bins: Floats) -> Floats:
    """Mean, standard deviation, median, skewness and 2-norm over the last axis."""
    mean = bins.mean(axis=-1)
    centred = bins - mean[..., None]
    sd = np.sqrt((centred**2).mean(axis=-1))
    skewness = (centred**2 * centred).mean(axis=-1) / np.maximum(sd, 1e-9) ** 3
    norm = np.sqrt((bins**2).sum(axis=-1))
    return np.stack([mean, sd, np.median(bins, axis=-1), skewness, norm], axis=-1)


def published_features(
    bins: Floats, durations_s: Floats, mass_kg: float, height_m: float
) -> Floats:
    """Mass, height, stride time, the 90 bins, and five statistics of each axis."""
    count = len(bins)
    body = np.tile([mass_kg, height_m], (count, 1))
    return np.column_stack(
        [body, durations_s, bins.reshape(count, -1), statistics(bins).reshape(count, -1)]
    )


def motion_features(bins: Floats, durations_s: Floats) -> Floats:
    """Features that are the same for either leg, and for any turn of the sensor about the thigh."""
    bins = _squared_up(bins)
    swing, others = bins[:, 2], bins[:, :2]
    bin_s = durations_s[:, None] / BINS
    angle = np.cumsum(swing - swing.mean(axis=1, keepdims=True), axis=1) * bin_s
    acceleration = (np.roll(swing, -1, axis=1) - swing) / bin_s
    amplitudes = np.abs(np.fft.rfft(bins)) * (2 / BINS)
    return np.column_stack(
        [
            np.log(durations_s),
            statistics(swing),
            amplitudes[:, 2, 1:7],
            np.ptp(angle, axis=1),
            acceleration.std(axis=1),
            np.sqrt((others**2).sum(axis=1).mean(axis=1)),
            swing,
            amplitudes[:, :2, :4].reshape(len(bins), -1),
            others.std(axis=2),
        ]
    )


def turned_round(bins: Floats) -> Floats:
    """The strides as they are cut if alignment takes backwards for forwards."""
    turned = bins * np.array([-1.0, 1.0, -1.0])[:, None]
    order = (np.arange(BINS) + turned[:, 2].argmax(axis=1)[:, None]) % BINS
    return np.take_along_axis(turned, order[:, None, :], axis=2)


def _squared_up(bins: Floats) -> Floats:
    """Turn about y until z is the main axis, as alignment does and a strap only roughly does."""
    x, y, z = bins.transpose(1, 0, 2)
    angle = 0.5 * np.arctan2(2 * (x * z).sum(axis=1), (z * z - x * x).sum(axis=1))[:, None]
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack([cosine * x - sine * z, y, sine * x + cosine * z], axis=1)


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
