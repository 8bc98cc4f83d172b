"""The true times of a short run of samples, from timestamps that cannot be taken at their word.

A sample's lag is its timestamp less its number over the nominal rate. Jitter and bursts only add
to the lag, so the smallest lags lie on a line, whose slope is the error of the nominal rate. Lost
samples and clock steps break the line. Nothing is carried from one run to the next, so a fault
spoils only the runs that contain it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats

GAP = "a gap in the samples, or a jump in their timestamps"
MAX_RATE_ERROR = 0.1
_BLOCK_S = 0.1
_MAX_BLOCKS = 32
_MAX_TIME_S = 1e12
_MAX_JITTER_FACTOR = 4


class TimingError(Exception):
    """The samples have no single time base. The message is fit to be a stride's rejection."""


@dataclass(frozen=True, slots=True)
class TimeBase:
    """Positions count samples from the first of the run, and may be fractional."""

    origin_s: float
    period_s: float
    first_on_time: int  # no sample is missing between these two positions
    last_on_time: int

    def time_s(self, position: float) -> float:
        return self.origin_s + position * self.period_s

    def position(self, time_s: float) -> float:
        return (time_s - self.origin_s) / self.period_s

    def require(self, start: float, end: float) -> None:
        """Raise unless the samples between two positions are known to be all there."""
        if start < self.first_on_time or end > self.last_on_time:
            raise TimingError(GAP)


def lags_s(times_s: Floats, rate_hz: float) -> Floats:
    """Infinite where a timestamp is unusable, so that it is never the smallest."""
    lags = times_s - np.arange(len(times_s), dtype=float) / rate_hz
    lags[~(np.abs(times_s) < _MAX_TIME_S)] = np.inf
    return lags


def fit_time_base(times_s: Floats, rate_hz: float, jitter_s: float) -> TimeBase:
    lags = lags_s(times_s, rate_hz)
    positions = _earliest_in_blocks(lags, rate_hz)
    if len(positions) < 3:
        raise TimingError("too few samples with usable timestamps")
    reference_s = lags[positions[len(positions) // 2]]
    lags -= reference_s
    minima = lags[positions]
    tolerance_s = _tolerance_s(minima, jitter_s)
    offset_s, slope_s = _consensus_line(positions.astype(float), minima, tolerance_s)
    if abs(slope_s) * rate_hz > MAX_RATE_ERROR:
        raise TimingError(f"timestamps do not follow the declared rate of {rate_hz:g} Hz")
    lateness_s = lags - (offset_s + slope_s * np.arange(len(lags), dtype=float))
    if lateness_s.min() < -tolerance_s:
        raise TimingError(GAP)
    on_time = np.flatnonzero(lateness_s <= tolerance_s)
    return TimeBase(
        float(reference_s + offset_s), 1 / rate_hz + slope_s, int(on_time[0]), int(on_time[-1])
    )


def _earliest_in_blocks(lags: Floats, rate_hz: float) -> NDArray[np.intp]:
    size = max(1, round(_BLOCK_S * rate_hz), len(lags) // _MAX_BLOCKS)
    starts = np.arange(len(lags) % size, len(lags), size)
    positions = starts + lags[len(lags) % size :].reshape(-1, size).argmin(axis=1)
    return np.asarray(positions[np.isfinite(lags[positions])])


def _tolerance_s(minima: Floats, jitter_s: float) -> float:
    """Wider for a stream whose minima all scatter; a single step leaves it as it is."""
    bends = np.sort(np.abs(minima[2:] - 2 * minima[1:-1] + minima[:-2]))
    return float(min(max(jitter_s, 2 * bends[len(bends) // 2]), _MAX_JITTER_FACTOR * jitter_s))


def _consensus_line(x: Floats, y: Floats, tolerance_s: float) -> tuple[float, float]:
    """Of the lines through two points, the one that the others agree with best.

    Least squares would read a gap as a slope.
    """
    a, b = np.nonzero(x[:, None] < x)
    slopes = (y[b] - y[a]) / (x[b] - x[a])
    offsets = y[a] - slopes * x[a]
    residuals = (y - offsets[:, None] - slopes[:, None] * x) / tolerance_s
    # A timestamp can be late but hardly early, so points under a line count more against it.
    loss = np.minimum(np.abs(residuals), 1.0) * np.where(residuals < 0, 2.0, 1.0)
    best = loss.sum(axis=1).argmin()
    return float(offsets[best]), float(slopes[best])
