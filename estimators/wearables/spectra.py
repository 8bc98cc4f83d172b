"""Filters and spectra of single windows, along the last axis."""

import numpy as np

from hilo.arrays import Floats

_ORDER = 4


def filtered(
    windows: Floats, rate_hz: float, low_hz: float | None = None, high_hz: float | None = None
) -> Floats:
    """A fourth-order Butterworth filter's gain, with no delay.

    A recursive filter with an edge at 0.1 Hz rings for longer than a window lasts. So the gain is
    applied to the spectrum of the window and its mirror image, which has no start to ring from.
    """
    count = windows.shape[-1]
    hertz = np.fft.rfftfreq(2 * count, 1 / rate_hz)
    gain = np.ones_like(hertz)
    if low_hz is not None:
        gain *= hertz**_ORDER / np.hypot(hertz**_ORDER, low_hz**_ORDER)
    if high_hz is not None:
        gain /= np.hypot(1.0, (hertz / high_hz) ** _ORDER)
    mirrored = np.concatenate([windows, windows[..., ::-1]], axis=-1)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[..., :count]


def power_spectrum(windows: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Frequencies above zero, and powers that add up to the window's variance."""
    count = windows.shape[-1]
    power = 2 * np.abs(np.fft.rfft(windows)[..., 1:] / count) ** 2
    if count % 2 == 0:
        power[..., -1] /= 2
    return np.asarray(np.fft.rfftfreq(count, 1 / rate_hz)[1:], dtype=np.float64), power
