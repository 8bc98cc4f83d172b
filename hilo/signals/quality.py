"""Faults of one channel: in its raw samples, and in a muscle's envelope against the baseline walk.

Unguarded, a loose electrode can win a generation.
"""

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats, Samples

MISSING = "missing values (NaN or infinite)"
MAINS_HZ = (50, 60)
_MAX_MAGNITUDE = 1e15  # far past any unit's range, and safe to square
_DEAD_PEAK_RATIO = 0.1  # full assistance leaves the soleus about 0.3 of its baseline peak
_FLAT_STRIDE = 0.2  # 99.8 % of real strides are more modulated than this
_FLAT_BASELINE = 0.08  # the mean stride of noise reaches 0.03; that of a muscle, at least 0.13
_OVERDRIVEN_RATIO = 1.5  # mean over baseline peak: 0.3 as a rule, under 1 in 99 % of real strides
_TINY = 1e-12


def is_ordinary(values: Samples) -> NDArray[np.bool_]:
    """False for NaN, infinity and the huge numbers that instruments send in their place."""
    return np.asarray(np.abs(values) < _MAX_MAGNITUDE)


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


def modulation(bins: Floats) -> Floats:
    """How much of each waveform varies over the stride: 0 for a constant, 1 for a zero mean."""
    power = np.vecdot(bins, bins)
    varying = np.maximum(power - bins.sum(axis=-1) ** 2 / bins.shape[-1], 0)
    share: Floats = np.sqrt(varying / (power + _TINY**2))
    return share


def is_silent(baseline: Floats) -> NDArray[np.bool_]:
    """Which channels of a mean stride hold nothing but noise."""
    active: NDArray[np.bool_] = (modulation(baseline) >= _FLAT_BASELINE) & (baseline.max(-1) > 0)
    return ~active


def has_failed(envelopes: Floats, baseline: Floats) -> NDArray[np.bool_]:
    """(strides, channels): dead or saturated, judged against the person's own baseline walk."""
    peak = baseline.max(axis=-1)
    dead = ~(envelopes.max(axis=-1) >= _DEAD_PEAK_RATIO * peak)  # NaN counts as dead
    flat = modulation(envelopes) < np.minimum(_FLAT_STRIDE, modulation(baseline) / 2)
    never_rests = envelopes.min(axis=-1) > peak
    failed: NDArray[np.bool_] = dead | flat | never_rests | is_silent(baseline)
    return failed


def is_overdriven(envelopes: Floats, baseline: Floats) -> NDArray[np.bool_]:
    """(strides, channels): far above the baseline, from a fault or from very hard work."""
    over: NDArray[np.bool_] = envelopes.mean(axis=-1) > _OVERDRIVEN_RATIO * baseline.max(axis=-1)
    return over
