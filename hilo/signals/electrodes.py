"""Finds EMG electrodes that have failed. Unguarded, a loose one can win a generation."""

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats

_DEAD_PEAK_RATIO = 0.1  # full assistance leaves the soleus about 0.3 of its baseline peak
_FLAT_STRIDE = 0.2  # 99.8 % of real strides are more modulated than this
_FLAT_BASELINE = 0.08  # the mean stride of noise reaches 0.03; that of a muscle, at least 0.13
_OVERDRIVEN_RATIO = 1.5  # mean over baseline peak: 0.3 as a rule, under 1 in 99 % of real strides
_TINY = 1e-12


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
