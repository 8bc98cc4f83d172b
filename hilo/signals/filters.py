"""Zero-phase Butterworth filters, and the means of a signal over equal slices of time."""

import numpy as np
from scipy import signal

from hilo.arrays import Floats
from hilo.channels import BINS

ORDER = 4
MAX_EDGE_PER_RATE = 0.45  # a little under Nyquist, where a Butterworth design degenerates


class ZeroPhaseFilter:
    """As `scipy.signal.sosfiltfilt` without padding, but with the start state solved once."""

    def __init__(self, rate_hz: float, low_hz: float | None, high_hz: float) -> None:
        top_hz = MAX_EDGE_PER_RATE * rate_hz
        self._sections: Floats | None = None  # a slow signal has nothing above the edge to remove
        if low_hz is not None:
            band = [low_hz, min(high_hz, top_hz)]
            self._sections = signal.butter(ORDER, band, "bandpass", fs=rate_hz, output="sos")
        elif high_hz < top_hz:
            self._sections = signal.butter(ORDER, high_hz, fs=rate_hz, output="sos")
        if self._sections is not None:
            self._unit_state = signal.sosfilt_zi(self._sections)[:, None, :]

    def __call__(self, rows: Floats, settle: int = 1) -> Floats:
        """Filter (channels, samples), starting at rest on the mean of `settle` samples."""
        if self._sections is None:
            return rows
        for level in (rows[:, :settle].mean(axis=1), None):
            state = self._unit_state * (rows[:, 0] if level is None else level)[:, None]
            rows = signal.sosfilt(self._sections, rows, zi=state)[0][:, ::-1]
        return rows


def block_means(rows: Floats, size: int) -> Floats:
    """Means of `size` samples along the last axis; a remainder at the end is dropped."""
    if size == 1:
        return rows
    whole = rows.shape[-1] // size * size
    return np.add.reduceat(rows[..., :whole], np.arange(0, whole, size), axis=-1) / size


def block_position(position: float, size: int) -> float:
    """Where a sample position lies among `block_means`."""
    return (position - (size - 1) / 2) / size


def bin_means(rows: Floats, start: float, end: float, bins: int = BINS) -> Floats:
    """Exact means of the straight lines joining the samples, between two fractional positions.

    Averaging whole samples would make bins unequal, and leave some empty at low rates.
    """
    edges = start + np.arange(bins + 1) * ((end - start) / bins)
    left = np.minimum(np.maximum(edges, 0).astype(int), rows.shape[1] - 2)
    part = edges - left
    here, following = rows.take(left, axis=1), rows.take(left + 1, axis=1)
    area = rows.cumsum(axis=1).take(left, axis=1) - here / 2
    area += part * (here + (following - here) * part / 2)
    return np.asarray((area[:, 1:] - area[:, :-1]) * (bins / (end - start)))
