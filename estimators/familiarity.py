"""Says when a stride is unlike those a model was fitted to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from estimators.data.dataset import Walk
from estimators.families.base import Weights, tensor
from hilo.arrays import Floats
from hilo.channels import is_emg
from hilo.signals.electrodes import has_failed, is_overdriven, modulation

_TAIL = 0.005  # training data have their own bad strides
_SIZE_MARGIN = 1.7  # lets a model of 67 to 89 kg adults read 40 to 150 kg
_EMG_SIZE_MARGIN = 2.5  # a muscle's size varies far more between people than a force's
_ANGLE_MARGIN = 1.25
_TINY = 1e-12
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
    def fit(bins: Floats, channels: Sequence[str]) -> Weights:
        margin = np.log([_EMG_SIZE_MARGIN if is_emg(role) else _SIZE_MARGIN for role in channels])
        shape = bins.mean(axis=0)
        smallest, largest = np.quantile(_log_size(bins), [_TAIL, 1 - _TAIL], axis=0)
        limits = [
            smallest - margin,
            largest + margin,
            np.quantile(modulation(bins), _TAIL, axis=0) / 2,
            np.quantile(_angle(bins, shape), 1 - _TAIL, axis=0) * _ANGLE_MARGIN,
        ]
        return {"familiar_shape": shape, "familiar_limits": np.array(limits)}

    def __init__(self, weights: Weights, channels: Sequence[str], bins: int | None) -> None:
        self._channels = channels
        self._emg = np.array([is_emg(role) for role in channels])
        self._shape = tensor(weights, "familiar_shape", len(channels), bins)
        self._limits = tensor(weights, "familiar_limits", 4, len(channels))

    def reasons(self, walk: Walk) -> list[str | None]:
        """For each stride, the gravest way in which it is unfamiliar."""
        return [self._describe(found) if found.any() else None for found in self._check(walk)]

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


def _log_size(bins: Floats) -> Floats:
    size: Floats = np.log(np.vecdot(bins, bins) / bins.shape[-1] + _TINY**2) / 2
    return size


def _angle(bins: Floats, shape: Floats) -> Floats:
    lengths = np.sqrt(np.vecdot(bins, bins) * np.vecdot(shape, shape))
    angle: Floats = np.arccos(np.clip(np.vecdot(bins, shape) / (lengths + _TINY), -1, 1))
    return angle
