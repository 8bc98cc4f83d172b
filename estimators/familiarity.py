"""Says when a stride is unlike those a model was fitted to.

Bounds on each waveform catch a failed or mismapped sensor. They are too wide to notice a slope or a
load, since people differ more than that. So a second bound is on how the forces have changed from
the person's own baseline walk, which is what a ranking rests on. Every limit is in the model's
file, so a stored model always flags the same strides.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Weights, tensor
from estimators.families.gait_features import GaitFeatures, mirrored
from hilo.arrays import Floats
from hilo.channels import BINS, VERTICAL_FORCES, is_emg
from hilo.signals.quality import has_failed, is_overdriven, modulation

_TAIL = 0.005  # training data have their own bad strides
_SIZE_MARGIN = 1.7  # lets a model of 67 to 89 kg adults read 40 to 150 kg
_EMG_SIZE_MARGIN = 2.5  # a muscle's size varies far more between people than a force's
_ANGLE_MARGIN = 1.25
# Shear forces grow with speed, so a model that reads only their change takes half to twice its own.
_SPEED_MARGIN = 2.0
_SHEAR_ANGLE = np.pi / 3  # a wrong axis or foot is a right angle away, and a wrong sign more
_CHANGE_TAIL = 0.01
_HARMONICS = 3  # finer detail is mostly stride noise, and differs between instruments
_CHANGE_FLOOR = 0.002  # in body weights: no smaller change is unfamiliar
_LOAD_CHANGE = 0.08  # in body weights; where a session rejects the stride
_TINY = 1e-12
_LOADED = "the feet bear another weight than in the baseline walk"
_CHANGED = "the forces have changed from the baseline walk in a way unlike the training data"
_REASONS = (
    "is missing",
    "is dead or saturated, judged by the baseline walk",
    "is much larger than in the baseline walk",
    "is much smaller than in the training data",
    "is much larger than in the training data",
    "is flat",
    "has a shape unlike the training data",
)


class Familiarity:
    """Bounds on each channel's size, modulation and angle to the mean training waveform."""

    @staticmethod
    def fit(bins: Floats, channels: Sequence[str], reads_change: bool = False) -> Weights:
        shear = np.array([reads_change and _is_shear(role) for role in channels])
        margin = np.log([_EMG_SIZE_MARGIN if is_emg(role) else _SIZE_MARGIN for role in channels])
        margin += shear * np.log(_SPEED_MARGIN)
        shape = bins.mean(axis=0)
        smallest, largest = np.quantile(_log_size(bins), [_TAIL, 1 - _TAIL], axis=0)
        widest = np.quantile(_angle(bins, shape), 1 - _TAIL, axis=0) * _ANGLE_MARGIN
        limits = [
            smallest - margin,
            largest + margin,
            np.quantile(modulation(bins), _TAIL, axis=0) / 2,
            np.maximum(widest, shear * _SHEAR_ANGLE),
        ]
        return {"familiar_shape": shape, "familiar_limits": np.array(limits)}

    def __init__(self, weights: Weights, channels: Sequence[str], bins: int | None) -> None:
        self._channels = channels
        self._emg = np.array([is_emg(role) for role in channels])
        self._shape = tensor(weights, "familiar_shape", len(channels), bins)
        self._limits = tensor(weights, "familiar_limits", 4, len(channels))
        # Models from before these bounds have none, and keep their flags.
        self._change = ForceChange(weights, channels) if "familiar_change" in weights else None

    def reasons(self, walk: Walk) -> list[str | None]:
        """For each stride, the gravest way in which it is unfamiliar."""
        changed = self._change.reasons(walk) if self._change else [None] * len(walk.bins)
        return [
            self._describe(found) if found.any() else reason
            for found, reason in zip(self._check(walk), changed, strict=True)
        ]

    def _check(self, walk: Walk) -> NDArray[np.bool_]:
        """(strides, reasons, channels)"""
        smallest, largest, flattest, widest = self._limits
        size = _log_size(walk.bins)
        failed = overdriven = np.zeros(size.shape, dtype=bool)
        if walk.baseline is not None and self._emg.any():
            failed = has_failed(walk.bins, walk.baseline) & self._emg
            overdriven = is_overdriven(walk.bins, walk.baseline) & self._emg
        checks = [
            ~np.isfinite(size),
            failed,
            overdriven,
            size < smallest,
            size > largest,
            modulation(walk.bins) < flattest,
            _angle(walk.bins, self._shape) > widest,
        ]
        return np.stack(checks, axis=1)

    def _describe(self, found: NDArray[np.bool_]) -> str:
        reason, channel = np.argwhere(found)[0]
        return f"{self._channels[channel]} {_REASONS[reason]}"


class ForceChange:
    """Bounds on how the forces differ from the baseline walk: in total load, and in pattern.

    The pattern's bound is a Mahalanobis ellipsoid about no change, that holds 99 % of the strides
    of a person left out. Assistance may be on either leg, so mirror images count too.
    """

    @staticmethod
    def fit(data: Dataset) -> Weights:
        if (
            not set(VERTICAL_FORCES) <= set(data.channels)
            or data.trials[0].walk.bins.shape[2] != BINS
        ):
            return {}
        people: dict[str, list[Floats]] = {}
        for trial in data.trials:
            if trial.walk.baseline is not None:
                both = np.concatenate([trial.walk.baseline[None], trial.walk.bins])
                for image in (both, mirrored(both, data.channels)):
                    _, pattern = _force_change(image[1:], image[0], data.channels)
                    people.setdefault(trial.subject, []).append(pattern)
        if not people:
            return {}
        patterns = [np.concatenate(own) for own in people.values()]
        distances = [
            _distance(own, _precision(patterns[:index] + patterns[index + 1 :] or patterns))
            for index, own in enumerate(patterns)
        ]
        furthest = np.quantile(np.concatenate(distances), 1 - _CHANGE_TAIL)
        return {
            "familiar_change": _precision(patterns) / max(furthest, 1.0),
            "familiar_load": np.array([_LOAD_CHANGE]),
        }

    def __init__(self, weights: Weights, channels: Sequence[str]) -> None:
        if weights["familiar_shape"].shape[1] != BINS:
            raise ValueError(f"its bounds on change are for strides of {BINS} bins")
        size = sum(role.startswith("force_") for role in channels) * (1 + 2 * _HARMONICS)
        self._channels = tuple(channels)
        self._precision = tensor(weights, "familiar_change", size, size)
        self._load = tensor(weights, "familiar_load", 1)

    def reasons(self, walk: Walk) -> list[str | None]:
        if walk.baseline is None:
            return [None] * len(walk.bins)
        load, pattern = _force_change(walk.bins, walk.baseline, self._channels)
        return [
            _LOADED if loaded else _CHANGED if distance > 1 else None
            for loaded, distance in zip(
                load > self._load, _distance(pattern, self._precision), strict=True
            )
        ]


def _force_change(
    strides: Floats, baseline: Floats, channels: tuple[str, ...]
) -> tuple[Floats, Floats]:
    """In body weights: the size of the change in total load, and that of each force's harmonics."""
    rows, load, harmonics = _force_measures(channels, strides.shape[-1])
    usual = baseline[rows].ravel()
    change = (strides[:, rows].reshape(len(strides), -1) - usual) / max(float(usual @ load), 1.0)
    return np.abs(change @ load), change @ harmonics


@lru_cache(maxsize=16)
def _force_measures(channels: tuple[str, ...], bins: int) -> tuple[list[int], Floats, Floats]:
    """The forces' rows, and the linear maps from their bins to total load and to harmonics."""
    rows = [row for row, role in enumerate(channels) if role.startswith("force_")]
    roles = [channels[row] for row in rows]
    units = np.eye(len(rows) * bins).reshape(-1, len(rows), bins)
    zeroed = GaitFeatures(roles, bins).zeroed(units, np.arange(len(rows)))
    angles = 2 * np.pi * np.outer(np.arange(bins) / bins, np.arange(1 + _HARMONICS))
    harmonics = zeroed @ np.hstack([np.cos(angles), np.sin(angles[:, 1:])]) / bins
    load = harmonics[:, np.isin(roles, VERTICAL_FORCES), 0].sum(axis=1)
    return rows, load, harmonics.reshape(len(units), -1)


def _precision(changes: Sequence[Floats]) -> Floats:
    rows = np.concatenate(changes)
    covariance = rows.T @ rows / len(rows) + _CHANGE_FLOOR**2 * np.eye(rows.shape[1])
    return np.asarray(np.linalg.inv(covariance), dtype=np.float64)


def _distance(changes: Floats, precision: Floats) -> Floats:
    """Squared."""
    return np.asarray(np.vecdot(changes @ precision, changes))


def _is_shear(role: str) -> bool:
    return role.startswith("force_") and role not in VERTICAL_FORCES


def _log_size(bins: Floats) -> Floats:
    size: Floats = np.log(np.vecdot(bins, bins) / bins.shape[-1] + _TINY**2) / 2
    return size


def _angle(bins: Floats, shape: Floats) -> Floats:
    lengths = np.sqrt(np.vecdot(bins, bins) * np.vecdot(shape, shape))
    angle: Floats = np.arccos(np.clip(np.vecdot(bins, shape) / (lengths + _TINY), -1, 1))
    return angle
