"""Faults that only show against the baseline walk.

Assistance can halve or double a muscle's activity, so the limits lie just outside what real
assisted walking does. docs/signals.md gives how often they reject real strides.
"""

from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats
from hilo.channels import FORCES, VERTICAL_FORCES, is_emg
from hilo.strides import Stride

# As ratios to the baseline.
_EMG_LEVEL_RANGE = (0.2, 4.0)
_ALL_EMG_RANGE = (0.6, 1.8)  # of the median muscle
_FOOT_LOAD_RANGE = (0.75, 1.3)
_TOTAL_LOAD_RANGE = (0.92, 1.08)
_FORE_AFT_SPAN_RANGE = (0.6, 1.65)
_LATERAL_SPAN_RANGE = (0.55, 1.95)
_DURATION_RANGE = (0.7, 1.3)

_NOISE_MODULATION = 0.17  # the bins' SD over their mean; that of plain noise is about 0.1
_MUSCLE_MODULATION = 0.5
_MIN_SHEAR_CORRELATION = 0.2
_MAX_FORCE_RMS = 0.25  # in body weights
_MIN_SHIFT_BINS = 2
_MIN_SHIFT_GAIN = 0.15  # in mean correlation
_MIN_MUSCLES = 4  # for what they all do together to say more about the sensors than the gait


def channel_departures(
    stride: Stride, usual: Stride, roles: Sequence[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Channels that are surely faulty, and muscles that are only doubtful."""
    now, before = stride.select(roles), usual.select(roles)
    levels = _ratio(now.sum(axis=1), before.sum(axis=1))
    spans = _ratio(np.ptp(now, axis=1), np.ptp(before, axis=1))
    (shape, modulation), (usual_shape, usual_modulation) = _shapes(now), _shapes(before)
    silent = (modulation < _NOISE_MODULATION) & (usual_modulation > _MUSCLE_MODULATION)
    correlations = (shape * usual_shape).sum(axis=1)
    faulty: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for row, role in enumerate(roles):
        if is_emg(role):
            change = _change(levels[row], _EMG_LEVEL_RANGE)
            if silent[row]:  # near its usual level this may be a resting muscle
                (faulty if change else doubtful)[role] = "flat, with only noise left of its bursts"
            elif change:
                doubtful[role] = change
        elif problem := _force_problem(role, levels[row], spans[row], correlations[row]):
            faulty[role] = problem
    return faulty, doubtful


def stride_departure(stride: Stride, usual: Stride, channels: Sequence[str]) -> str | None:
    """Why the stride as a whole is not this person's walking, given sound `channels`."""
    feet = [role for role in VERTICAL_FORCES if role in channels]
    muscles = [role for role in channels if is_emg(role)]
    return _gait_departure(stride, usual, feet) or _emg_departure(stride, usual, muscles)


def _force_problem(role: str, level: float, span: float, correlation: float) -> str | None:
    if role in VERTICAL_FORCES:
        return _change(level, _FOOT_LOAD_RANGE)
    if role not in FORCES:
        return None
    change = _change(span, _LATERAL_SPAN_RANGE if "lateral" in role else _FORE_AFT_SPAN_RANGE)
    return change or ("lost its usual shape" if correlation < _MIN_SHEAR_CORRELATION else None)


def _gait_departure(stride: Stride, usual: Stride, feet: Sequence[str]) -> str | None:
    if not feet:
        return None
    now, before = stride.select(feet), usual.select(feet)
    if len(feet) == 2 and (change := _change(now.mean() / before.mean(), _TOTAL_LOAD_RANGE)):
        return f"the load on both feet {change}: a handrail, a crossover or a sensor's gain"
    if change := _change(stride.duration_s / usual.duration_s, _DURATION_RANGE):
        return f"stumble: the stride time {change}"
    if np.sqrt(((now - before) ** 2).mean(axis=1)).max() > _MAX_FORCE_RMS * 2 * before.mean():
        return "stumble: the vertical force lost its usual shape"
    return None


def _emg_departure(stride: Stride, usual: Stride, muscles: Sequence[str]) -> str | None:
    if len(muscles) < _MIN_MUSCLES:
        return None
    now, before = stride.select(muscles), usual.select(muscles)
    levels = sorted(_ratio(now.sum(axis=1), before.sum(axis=1)))
    if change := _change(levels[len(levels) // 2], _ALL_EMG_RANGE):
        return f"emg: most muscles {change}; check the amplifier's gain"
    # All muscles early or late together means a clock fault, which timestamps cannot show.
    if shift := _best_shift(now, before):
        shift_s = shift * stride.duration_s / now.shape[1]
        return f"emg: out of step with the forces ({shift_s:+.2f} s); check the stream's clock"
    return None


def _best_shift(now: Floats, before: Floats) -> int:
    """In bins; 0 unless the match is clearly better for it."""
    bins = now.shape[1]
    cross = _shapes(now)[0].T @ _shapes(before)[0] / len(now)
    places = np.arange(bins)
    correlation = cross[(places + places[:, None]) % bins, places].sum(axis=1)
    best = int(correlation.argmax())
    shift = (best + bins // 2) % bins - bins // 2
    clear = abs(shift) >= _MIN_SHIFT_BINS and correlation[best] - correlation[0] >= _MIN_SHIFT_GAIN
    return shift if clear else 0


def _change(ratio: float, limits: tuple[float, float]) -> str | None:
    if limits[0] <= ratio <= limits[1]:
        return None
    return f"{'fell' if ratio < 1 else 'rose'} too far ({ratio:.2f} times its baseline)"


def _shapes(bins: Floats) -> tuple[Floats, Floats]:
    """Each channel centred and of unit length, and its SD over its mean."""
    count = bins.shape[1]
    mean = bins.sum(axis=1) / count
    centred = bins - mean[:, None]
    length = np.sqrt((centred * centred).sum(axis=1)) + 1e-12
    return centred / length[:, None], length / count**0.5 / (np.abs(mean) + 1e-9)


def _ratio(now: Floats, before: Floats) -> list[float]:
    ratios: list[float] = np.divide(now, before, out=np.ones_like(now), where=before != 0).tolist()
    return ratios
