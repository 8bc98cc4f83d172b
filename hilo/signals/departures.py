"""Faults that only show against the baseline walk.

Assistance can halve or double a muscle's activity, so the limits lie outside what real assisted
walking does. docs/signals.md gives how often they reject real strides.
"""

from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats
from hilo.channels import FORCES, VERTICAL_FORCES, is_emg
from hilo.strides import Stride

_EMG_LEVEL_RANGE = (0.2, 4.0)
_NOISE_MODULATION = 0.17  # the bins' SD over their mean; that of plain noise is about 0.1
_MUSCLE_MODULATION = 0.5
_FOOT_LOAD_RANGE = (0.75, 1.3)
_SHEAR_SPAN_RANGE = (0.3, 3.0)
_MAX_LOAD_CHANGE = 0.08
_MAX_DURATION_CHANGE = 0.3
_MAX_FORCE_RMS = 0.25  # in body weights
_MIN_SHIFT_BINS = 2
_MIN_SHIFT_GAIN = 0.15  # in mean correlation
_MIN_MUSCLES_FOR_TIMING = 3


def channel_departures(
    stride: Stride, usual: Stride, roles: Sequence[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Channels that are surely faulty, and muscles that are only doubtful."""
    now, before = stride.select(roles), usual.select(roles)
    levels = _ratio(now.mean(axis=1), before.mean(axis=1))
    spans = _ratio(np.ptp(now, axis=1), np.ptp(before, axis=1))
    silenced = (_modulation(now) < _NOISE_MODULATION) & (_modulation(before) > _MUSCLE_MODULATION)
    faulty, doubtful = {}, {}
    for role, level, span, silent in zip(roles, levels, spans, silenced, strict=True):
        if is_emg(role) and silent:
            # Near its usual level this may be a resting muscle; far from it, only a fault.
            found = faulty if _outside(role, level, _EMG_LEVEL_RANGE) else doubtful
            found[role] = "flat, with only noise left of its bursts"
        elif is_emg(role):
            doubtful |= _outside(role, level, _EMG_LEVEL_RANGE)
        elif role in VERTICAL_FORCES:
            faulty |= _outside(role, level, _FOOT_LOAD_RANGE)
        elif role in FORCES:
            faulty |= _outside(role, span, _SHEAR_SPAN_RANGE)
    return faulty, doubtful


def _outside(role: str, ratio: float, limits: tuple[float, float]) -> dict[str, str]:
    if limits[0] <= ratio <= limits[1]:
        return {}
    return {role: f"{'collapsed' if ratio < 1 else 'jumped'} to {ratio:.2f} times its baseline"}


def _modulation(bins: Floats) -> Floats:
    return np.asarray(bins.std(axis=1) / np.maximum(np.abs(bins.mean(axis=1)), 1e-12))


def stride_departure(stride: Stride, usual: Stride, channels: Sequence[str]) -> str | None:
    """Why the stride as a whole is not this person's walking, given sound `channels`."""
    feet = [role for role in VERTICAL_FORCES if role in channels]
    muscles = [role for role in channels if is_emg(role)]
    return _gait_departure(stride, usual, feet) or _emg_shift(stride, usual, muscles)


def _gait_departure(stride: Stride, usual: Stride, feet: Sequence[str]) -> str | None:
    if not feet:
        return None
    now, before = stride.select(feet), usual.select(feet)
    load = float(now.mean() / before.mean())
    if len(feet) == 2 and abs(load - 1) > _MAX_LOAD_CHANGE:
        return f"the feet carry {load:.0%} of the baseline's weight: a handrail, or a sensor's gain"
    if abs(stride.duration_s / usual.duration_s - 1) > _MAX_DURATION_CHANGE:
        return (
            f"stumble: it took {stride.duration_s:.2f} s, and {usual.duration_s:.2f} s at baseline"
        )
    if np.sqrt(((now - before) ** 2).mean(axis=1)).max() > _MAX_FORCE_RMS * 2 * before.mean():
        return "stumble: the vertical force has lost its usual shape"
    return None


def _emg_shift(stride: Stride, usual: Stride, muscles: Sequence[str]) -> str | None:
    """All muscles early or late together means a clock fault, which timestamps cannot show."""
    if len(muscles) < _MIN_MUSCLES_FOR_TIMING:
        return None
    now, before = (np.fft.rfft(_standardised(each.select(muscles))) for each in (stride, usual))
    bins = stride.bins.shape[1]
    correlation = np.fft.irfft((now * before.conj()).mean(axis=0), bins)
    best = int(correlation.argmax())
    shift = (best + bins // 2) % bins - bins // 2
    if abs(shift) < _MIN_SHIFT_BINS or correlation[best] - correlation[0] < _MIN_SHIFT_GAIN:
        return None
    shift_s = shift * stride.duration_s / bins
    return f"emg: {shift_s:+.2f} s out of step with the forces; check the stream's clock"


def _standardised(bins: Floats) -> Floats:
    centred = bins - bins.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12))


def _ratio(now: Floats, before: Floats) -> list[float]:
    ratios: list[float] = np.divide(now, before, out=np.ones_like(now), where=before != 0).tolist()
    return ratios
