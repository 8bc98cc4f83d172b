"""A stride in its walker's own terms: forces in body weights, EMG in baseline peaks."""

from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats, Samples
from hilo.channels import VERTICAL_FORCES, is_emg
from hilo.signals.quality import has_failed

_MAX_ACTIVATION = 2.5  # bounds what a movement artefact can add
# Parts of a stride, from right heel strike, in which each foot is surely in the air.
_SWING = {"right": (0.72, 0.92), "left": (0.22, 0.42)}
_TINY = 1e-9


def opposite(role: str) -> str:
    stem, _, side = role.rpartition("_")
    return {"left": f"{stem}_right", "right": f"{stem}_left"}.get(side, role)


def mirrored(strides: Floats, channels: Sequence[str]) -> Floats:
    """Legs swapped, half a stride later. A channel with no twin is left as it is."""
    images = strides.copy()
    for row, role in enumerate(channels):
        if opposite(role) != role and opposite(role) in channels:
            twin = np.roll(strides[:, channels.index(opposite(role))], strides.shape[2] // 2, -1)
            images[:, row] = -twin if role.startswith("force_lateral") else twin
    return images


class GaitFeatures:
    """Every bin of every channel, then effort: the mean squared activation of all muscles."""

    def __init__(self, channels: Sequence[str], bins: int) -> None:
        self.channels = tuple(channels)
        self.bins = bins
        self.size = len(channels) * bins + 1
        self._emg = np.flatnonzero([is_emg(role) for role in channels])
        self._forces = np.flatnonzero([role.startswith("force_") for role in channels])
        self._vertical = np.flatnonzero([role in VERTICAL_FORCES for role in channels])
        self._swing = np.zeros((len(channels), bins))  # averages each force over its foot's swing
        phase = (np.arange(bins) + 0.5) / bins
        for row in self._forces.tolist():
            start, end = _SWING.get(channels[row].rpartition("_")[2], (0, 0))
            airborne = (start < phase) & (phase < end)
            self._swing[row] = airborne / max(airborne.sum(), 1)

    def weight_n(self, strides: Floats) -> Floats:
        """Over a whole stride, each foot carries half of the body's weight. 1 if unknown."""
        if not self._vertical.size:
            return np.ones(len(strides))
        vertical = self.zeroed(strides, self._vertical)
        weight_n: Floats = np.maximum(2 * vertical.mean(axis=(1, 2)), 1.0)
        return weight_n

    def change(self, strides: Floats, baseline: Floats) -> Floats:
        """How strides differ from the baseline walk. A failed electrode shows no change."""
        both = np.concatenate([baseline[None], strides])
        if self._emg.size:
            envelopes, reference = both[:, self._emg], baseline[self._emg]
            if (failed := has_failed(envelopes, reference)[..., None]).any():
                both[:, self._emg] = np.where(failed, np.nan_to_num(reference), envelopes)
        features = self._scaled(both, both[:1])
        change: Floats = features[1:] - features[0]
        return change

    def alone(self, strides: Floats) -> Floats:
        """With no baseline walk, each stride is its own measure of weight and of peak EMG."""
        return self._scaled(strides, strides)

    def symmetric(self, features: Floats) -> Floats:
        """The mean of each row and its mirror image."""
        waves = features[:, :-1].reshape(len(features), len(self.channels), self.bins)
        mean = (waves + mirrored(waves, self.channels)).reshape(len(features), -1) / 2
        return np.column_stack([mean, features[:, -1]])

    def zeroed(self, strides: Floats, rows: Samples) -> Floats:
        """Whatever a plate reads under a foot in the air is its own offset."""
        forces = strides[:, rows]
        zeroed: Floats = forces - (forces * self._swing[rows]).sum(axis=-1, keepdims=True)
        return zeroed

    def _scaled(self, strides: Floats, references: Floats) -> Floats:
        scaled = strides.copy()
        weight_n = self.weight_n(references)[:, None, None]
        scaled[:, self._forces] = self.zeroed(strides, self._forces) / weight_n
        peaks = np.maximum(references[:, self._emg].max(axis=-1, keepdims=True), _TINY)
        activation = np.clip(strides[:, self._emg] / peaks, 0, _MAX_ACTIVATION)
        scaled[:, self._emg] = activation
        effort = (activation**2).sum(axis=(1, 2)) / max(activation[0].size, 1)
        return np.column_stack([scaled.reshape(len(strides), -1), effort])
