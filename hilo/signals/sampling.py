"""A recording's sample rate, and the mending of the small holes that wireless sensors leave."""

import numpy as np

from hilo.arrays import Floats, Samples

MAX_HOLE_S = 0.045  # about one bin: a straight line across a longer hole would invent a signal
_SPANS = 20
_MAX_SPAN_SAMPLES = 1000


def sample_rate_hz(times_s: Floats) -> float:
    """The rate that timestamps follow, to six digits; 0 if they do not rise.

    Long spans are timed, so that rounded, jittered or swapped stamps do no harm. Where most spans
    agree, their median is exact and ignores gaps. Where they do not, as when a phone sends bursts,
    it is the mean step, less the gaps.
    """
    step = max(1, min(_MAX_SPAN_SAMPLES, len(times_s) // _SPANS))
    with np.errstate(invalid="ignore", over="ignore"):
        spans_s, steps_s = np.diff(times_s[::step]), np.diff(times_s)
    spans_s = spans_s[np.isfinite(spans_s)]
    period_s = float(np.median(spans_s)) / step if len(spans_s) else 0.0
    if not period_s > 0:
        return 0.0
    if np.mean(np.abs(spans_s / (step * period_s) - 1) < 0.01) < 0.8:
        unbroken_s = steps_s[np.abs(steps_s) <= max(0.25, 6 * period_s)]
        coarse = unbroken_s.sum() < 0.1 * period_s * len(steps_s)  # stamps in whole seconds
        period_s = float(abs(spans_s.mean()) / step if coarse else unbroken_s.mean()) or period_s
    return float(f"{1 / period_s:.6g}")


def longest_step_s(rate_hz: float) -> float:
    """A longer step between two samples is a gap."""
    return max(MAX_HOLE_S, 1.6 / rate_hz)


def values_at(wanted_s: Floats, times_s: Floats, values: Samples, rate_hz: float) -> Samples:
    """(samples, channels) at other times. NaN in a gap, so that no stride is made up there."""
    if np.array_equal(times_s, wanted_s):
        return values
    rising = times_s >= np.fmax.accumulate(times_s)
    times_s, values = times_s[rising], values[rising]
    if not len(times_s):
        return np.full((len(wanted_s), values.shape[1]), np.nan)
    moved = np.column_stack([np.interp(wanted_s, times_s, x, np.nan, np.nan) for x in values.T])
    steps_s = np.diff(times_s, prepend=times_s[0], append=times_s[-1])
    moved[steps_s[np.searchsorted(times_s, wanted_s)] > longest_step_s(rate_hz)] = np.nan
    return moved


def on_even_grid(times_s: Floats, values: Samples, rate_hz: float) -> tuple[Floats, Samples]:
    """Resample rows that were dropped or unevenly spaced. Longer holes stay as gaps."""
    steps_s = np.diff(times_s)
    if not (steps_s > 0).all() or (np.abs(steps_s * rate_hz - 1) < 0.6).all():
        return times_s, values
    rate_hz = 1 / min(float(np.median(steps_s)), 1 / rate_hz)
    runs = np.split(times_s, np.flatnonzero(steps_s > longest_step_s(rate_hz)) + 1)
    grid = np.concatenate([np.arange(run[0], run[-1] + 0.5 / rate_hz, 1 / rate_hz) for run in runs])
    return grid, np.column_stack([np.interp(grid, times_s, column) for column in values.T])


def fill_holes(values: Samples, rate_hz: float) -> int:
    """Join, in place, the neighbours of short runs of NaN; return how many cells were filled."""
    filled = 0
    for column in values.T:
        blank = np.isnan(column)
        if blank.any() and not blank.all():
            known, holes = np.flatnonzero(~blank), np.flatnonzero(blank)
            holes = holes[(holes > known[0]) & (holes < known[-1])]
            after = np.searchsorted(known, holes)
            holes = holes[known[after] - known[after - 1] <= int(MAX_HOLE_S * rate_hz) + 1]
            column[holes] = np.interp(holes, known, column[known])
            filled += len(holes)
    return filled
