"""Cuts an IMU stream into windows of fixed length."""

from collections.abc import Mapping

import numpy as np

from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.motion.samples import ImuSamples
from hilo.motion.settings import WindowSettings
from hilo.signals.quality import MISSING
from hilo.streams import Chunk, StreamLayout, StreamSettings
from hilo.strides import Stride

_LIVE_HOP_S = 1.0
_STILL_S = 1.5
_STILL_M_S2 = 0.5  # slow walking shakes any part of the body about twice as hard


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
