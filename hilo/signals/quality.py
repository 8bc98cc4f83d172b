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


def clipped(rows: Floats, share: float, rails: Floats | None = None) -> NDArray[np.bool_]:
    """Whether more than `share` of each channel's samples sit on its rail (by default, its top)."""
    rails = rows.max(axis=1) if rails is None else rails
    limit = max(4, share * rows.shape[1])
    counts = [np.count_nonzero(row == rail) for row, rail in zip(rows, rails.tolist(), strict=True)]
    return np.array(counts) > limit


def frozen(rows: Floats, samples: int) -> NDArray[np.bool_]:
    """Whether a channel holds one value for a whole block of `samples`."""
    ends = rows[:, ::samples]
    found = np.zeros(len(rows), bool)
    for row, block in np.argwhere(ends[:, 1:] == ends[:, :-1]).tolist():  # as a rule, none
        found[row] |= np.ptp(rows[row, block * samples : (block + 1) * samples]) == 0
    return found


def mains_amplitudes(rows: Floats, weights: Floats, period_s: float) -> Floats:
    """(channels, MAINS_HZ) amplitudes of steady sine waves, by weighted least squares."""
    phase = np.outer(2 * np.pi * period_s * np.array(MAINS_HZ), np.arange(rows.shape[1]))
    sums = (rows * weights) @ np.concatenate([np.cos(phase), np.sin(phase)]).T
    cosine, sine = sums[:, : len(MAINS_HZ)], sums[:, len(MAINS_HZ) :]
    return np.asarray(2 * np.hypot(cosine, sine) / weights.sum(axis=1, keepdims=True))
