"""Windows of fixed length from an IMU stream, and their filters and spectra."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.motion.samples import ImuSamples
from hilo.settings import Settings
from hilo.signals.quality import MISSING
from hilo.streams import Chunk, StreamLayout, StreamSettings
from hilo.strides import Stride

_LIVE_HOP_S = 1.0
_STILL_S = 1.5
_STILL_M_S2 = 0.5  # slow walking shakes any part of the body about twice as hard
_ORDER = 4


class WindowSettings(Settings):
    window_s: float = Field(4.0, ge=2, le=600, description="Length of a window")
    overlap: float = Field(0.0, ge=0, le=0.9, description="Share of a window that the next repeats")
    rate_hz: float = Field(64.0, ge=1, le=150, description="Windows are resampled to this rate")

    @property
    def samples(self) -> int:
        return round(self.window_s * self.rate_hz)

    @property
    def hop_s(self) -> float:
        return self.window_s * (1 - self.overlap)


class Windows:
    """`live` windows stand in for strides in a session, which ramps the torque by them and takes
    it away when they stop. So they end every second, and only while the wearer moves.
    """

    def __init__(
        self,
        stream: StreamSettings,
        layout: StreamLayout,
        jitter_s: float,
        settings: WindowSettings,
        *,
        live: bool = False,
    ) -> None:
        self._samples = ImuSamples(stream, layout, jitter_s)
        self._buffer = self._samples.buffer
        self._live = live
        self.channels = self._samples.roles
        self._accelerations = [role for role in self.channels if role.startswith("accel_")]
        if live and not self._accelerations:
            raise InputError(
                f"{layout.name!r} has no accelerometer, so a session could not tell when the "
                "wearer stops. Map accel_x, accel_y and accel_z under streams.imu.channels."
            )
        self._length = self._buffer.samples_in(settings.window_s)
        self._hop = (_LIVE_HOP_S if live else settings.hop_s) * layout.rate_hz
        self._positions = np.arange(settings.samples) * (layout.rate_hz / settings.rate_hz)
        self._count = 0

    def push(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        self._samples.append(chunks)
        windows = []
        while (end := round(self._count * self._hop) + self._length) <= self._buffer.end:
            self._count += 1
            if not (self._live and self._is_still(end)):
                windows.append(self._window(end - self._length, end))
        self._buffer.keep_last(self._length)
        return windows

    def finish(self) -> list[Stride]:
        """Nothing: part of a window is not estimated."""
        return []

    def _is_still(self, end: int) -> bool:
        first = end - self._buffer.samples_in(_STILL_S)
        rows, _ = self._samples.rows(self._accelerations, first, end)
        return bool(np.sqrt(rows.var(axis=1).sum()) < _STILL_M_S2)

    def _window(self, first: int, end: int) -> Stride:
        rows, missing = self._samples.rows(self.channels, first, end)
        start_s, end_s, timing = self._samples.span_s(first, end, margin=0)
        rejected = MISSING if missing.any() else timing
        return Stride(start_s, end_s, self.channels, self._resampled(rows), rejected)

    def _resampled(self, rows: Floats) -> Floats:
        numbers = np.arange(rows.shape[1])
        return np.array([np.interp(self._positions, numbers, row) for row in rows])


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
