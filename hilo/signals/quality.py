"""Faults that show in a channel's raw samples, with no baseline to compare against."""

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats

MISSING = "missing values (NaN or infinite)"
MAINS_HZ = (50, 60)
_MAX_MAGNITUDE = 1e15  # far past any unit's range, and safe to square


def blank_missing(rows: Floats) -> NDArray[np.bool_]:
    """Zero the channels that hold anything but ordinary numbers, and say which they were."""
    missing = ~((rows.max(axis=1) < _MAX_MAGNITUDE) & (rows.min(axis=1) > -_MAX_MAGNITUDE))
    rows[missing] = 0.0
    return np.asarray(missing)


def clipped(rows: Floats, share: float) -> NDArray[np.bool_]:
    """Whether more than `share` of the samples sit exactly on the largest value."""
    on_rail = np.count_nonzero(rows == rows.max(axis=-1, keepdims=True), axis=-1)
    return np.asarray(on_rail > max(4, share * rows.shape[-1]))


def frozen(rows: Floats, samples: int) -> NDArray[np.bool_]:
    """Whether a channel holds one value for a whole block of `samples`."""
    changes = rows[:, 1:] != rows[:, :-1]
    whole = changes.shape[1] // samples * samples
    return np.asarray(~changes[:, :whole].reshape(len(rows), -1, samples).any(axis=2).all(axis=1))


def mains_amplitudes(rows: Floats, weights: Floats, period_s: float) -> Floats:
    """(channels, MAINS_HZ) amplitudes of steady sine waves, by weighted least squares."""
    phase = np.outer(2 * np.pi * period_s * np.array(MAINS_HZ), np.arange(rows.shape[1]))
    sums = (rows * weights) @ np.concatenate([np.cos(phase), np.sin(phase)]).T
    cosine, sine = np.split(sums, 2, axis=1)
    return np.asarray(2 * np.hypot(cosine, sine) / weights.sum(axis=1, keepdims=True))
