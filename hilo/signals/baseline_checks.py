"""Faults that only show against the baseline walk.

Assistance can halve or double a muscle's activity, so the limits lie just outside what real
assisted walking does. docs/signals.md gives how often they reject real strides.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilo.arrays import Floats
from hilo.channels import ANKLES, FORCES, VERTICAL_FORCES, is_emg
from hilo.signals.gait import mid_stance, tells_of_gain
from hilo.strides import Stride


@dataclass(frozen=True, slots=True)
class _Limits:
    """As ratios to the baseline."""

    foot_load: tuple[float, float]
    fore_aft_span: tuple[float, float]
    lateral_span: tuple[float, float]
    median_muscle: tuple[float, float]


_SAME_GAIT = _Limits((0.75, 1.3), (0.6, 1.65), (0.55, 1.95), (0.6, 1.8))
_NEW_GAIT = _Limits((0.6, 1.4), (0.35, 2.8), (0.35, 2.8), (0.5, 2.5))
_EMG_LEVEL_RANGE = (0.2, 4.0)
_ANKLE_SPAN_RANGE = (0.25, 4.0)
_TOTAL_LOAD_RANGE = (0.92, 1.08)
_DURATION_RANGE = (0.7, 1.3)

_NOISE_MODULATION = 0.17  # the bins' SD over their mean; that of plain noise is about 0.1
_MUSCLE_MODULATION = 0.5
_MIN_SHEAR_CORRELATION = 0.2
_MIN_ANKLE_CORRELATION = -0.2
_MAX_FORCE_RMS = 0.25  # in body weights
_MIN_SHIFT_BINS = 2
_MIN_SHIFT_GAIN = 0.15  # in mean correlation

STEADY_STRIDES = 3
_NEW_FORCE_RMS = 0.07  # in body weights
_NEW_DURATION = 0.05


def is_new_gait(stride: Stride, recent: Sequence[Stride], usual: Stride) -> bool:
    """Whether the stride is like the `recent` ones, and they are unlike the baseline's.

    A stumble does not repeat, and a sensor's fault changes neither the stride time nor the shape of
    the vertical forces.
    """
    feet = [role for role in VERTICAL_FORCES if role in stride.channels]
    if len(recent) < STEADY_STRIDES or not feet:
        return False
    lately = np.median([each.select(feet) for each in recent], axis=0)
    lately_s = statistics.median(each.duration_s for each in recent)
    if _stumble(stride.select(feet), lately, stride.duration_s / lately_s):
        return False
    before = usual.select(feet)
    gains = np.array(_ratio(before.sum(axis=1), lately.sum(axis=1)))[:, None]
    return (
        abs(lately_s / usual.duration_s - 1) > _NEW_DURATION
        or _rms_difference(lately * gains, before) > _NEW_FORCE_RMS
    )


def check_channels(
    stride: Stride, usual: Stride, roles: Sequence[str], *, new_gait: bool
) -> tuple[dict[str, str], dict[str, str]]:
    """Channels that are surely faulty, and muscles that are only doubtful."""
    now, before = stride.select(roles), usual.select(roles)
    if new_gait:
        _align_stances(now, before, roles)
    limits = _NEW_GAIT if new_gait else _SAME_GAIT
    levels = _ratio(now.sum(axis=1), before.sum(axis=1))
    spans = _ratio(np.ptp(now, axis=1), np.ptp(before, axis=1))
    (shape, modulation), (usual_shape, usual_modulation) = _shapes(now), _shapes(before)
    silent = ((modulation < _NOISE_MODULATION) & (usual_modulation > _MUSCLE_MODULATION)).tolist()
    correlations = (shape * usual_shape).sum(axis=1).tolist()
    faulty: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for row, role in enumerate(roles):
        if is_emg(role):
            change = _change(levels[row], _EMG_LEVEL_RANGE)
            if silent[row]:  # near its usual level this may be a resting muscle
                (faulty if change else doubtful)[role] = "flat, with only noise left of its bursts"
            elif change:
                doubtful[role] = change
        elif problem := _motion_problem(role, levels[row], spans[row], correlations[row], limits):
            faulty[role] = problem
    return faulty, doubtful


def check_stride(
    stride: Stride, usual: Stride, channels: Sequence[str], *, new_gait: bool
) -> str | None:
    """Why the stride as a whole is not this person's walking, given sound `channels`."""
    if feet := [role for role in VERTICAL_FORCES if role in channels]:
        now, before = stride.select(feet), usual.select(feet)
        if len(feet) == 2 and (change := _change(now.sum() / before.sum(), _TOTAL_LOAD_RANGE)):
            return f"the load on both feet {change}: a handrail, a crossover or a sensor's gain"
        if not new_gait and (why := _stumble(now, before, stride.duration_s / usual.duration_s)):
            return why
    muscles = [role for role in channels if is_emg(role)]
    if not tells_of_gain(muscles):
        return None
    now, before = stride.select(muscles), usual.select(muscles)
    level = statistics.median_high(_ratio(now.sum(axis=1), before.sum(axis=1)))
    if change := _change(level, (_NEW_GAIT if new_gait else _SAME_GAIT).median_muscle):
        return f"emg: most muscles {change}; check the amplifier's gain"
    # All muscles early or late together means a clock fault, which timestamps cannot show.
    if shift := _best_shift(now, before):
        shift_s = shift * stride.duration_s / now.shape[1]
        return f"emg: out of step with the forces ({shift_s:+.2f} s); check the stream's clock"
    return None


def _motion_problem(
    role: str, level: float, span: float, correlation: float, limits: _Limits
) -> str | None:
    if role in VERTICAL_FORCES:
        return _change(level, limits.foot_load)
    if role in ANKLES:
        span_range, least = _ANKLE_SPAN_RANGE, _MIN_ANKLE_CORRELATION
    elif role in FORCES:
        span_range = limits.lateral_span if "lateral" in role else limits.fore_aft_span
        least = _MIN_SHEAR_CORRELATION
    else:
        return None
    return _change(span, span_range) or ("lost its usual shape" if correlation < least else None)


def _align_stances(now: Floats, before: Floats, roles: Sequence[str]) -> None:
    """A limp moves one foot's stance within the stride: move that leg's rows of `now` back."""
    for vertical in set(VERTICAL_FORCES) & set(roles):
        row, side = roles.index(vertical), vertical.rpartition("_")[2]
        shift = round(float(mid_stance(before[row]) - mid_stance(now[row])) * now.shape[1])
        leg = [place for place, role in enumerate(roles) if role.endswith(side)]
        now[leg] = np.roll(now[leg], shift, axis=1)


def _stumble(verticals: Floats, before: Floats, duration_ratio: float) -> str | None:
    if change := _change(duration_ratio, _DURATION_RANGE):
        return f"stumble: the stride time {change}"
    if not _rms_difference(verticals, before) <= _MAX_FORCE_RMS:
        return "stumble: the vertical force lost its usual shape"
    return None


def _rms_difference(verticals: Floats, before: Floats) -> float:
    """That of the foot which differs most, in body weights."""
    rms = np.sqrt(((verticals - before) ** 2).sum(axis=1).max() / before.shape[1])
    return float(rms / max(2 * before.sum() / before.size, 1e-12))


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
    return [a / b if b else 1.0 for a, b in zip(now.tolist(), before.tolist(), strict=True)]
