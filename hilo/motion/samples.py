"""The recent samples of an IMU stream, by role."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.buffer import SampleBuffer
from hilo.signals.mapping import ChannelMap
from hilo.signals.timebase import TimingError, fit_time_base
from hilo.streams import Chunk, StreamLayout, StreamSettings

MAX_IMU_RATE_HZ = 2500
_MAX_MAGNITUDE = 1e6  # in SI units: far past any sensor, and safe to raise to a power
_EXACT_S = 1e-5
_BURST_S = 0.25  # samples sent together may share a stamp, so the outermost can all be late


class ImuSamples:
    """Addressed by sample number, so that nothing cut from it depends on the chunking."""

    def __init__(self, stream: StreamSettings, layout: StreamLayout, jitter_s: float) -> None:
        if layout.rate_hz > MAX_IMU_RATE_HZ:
            raise InputError(
                f"{layout.name!r} runs at {layout.rate_hz:g} Hz, and the limit for an IMU is "
                f"{MAX_IMU_RATE_HZ} Hz. Lower its rate; 100 Hz is plenty."
            )
        self._map = ChannelMap(StreamKind.IMU, stream, layout)
        self._jitter_s = jitter_s
        self._last_s = 0.0
        self.roles = self._map.roles
        self.buffer = SampleBuffer(layout, stream.delay_s)

    def append(self, chunks: Mapping[StreamKind, Chunk]) -> None:
        if StreamKind.IMU in chunks:
            self.buffer.append(chunks[StreamKind.IMU])

    def rows(self, roles: Sequence[str], first: int, end: int) -> tuple[Floats, NDArray[np.bool_]]:
        """(roles, samples) with zeros for missing values, and which samples had any."""
        rows = self._map.rows(self.buffer.values(first, end), roles)
        missing = ~(np.abs(rows) < _MAX_MAGNITUDE)
        rows[missing] = 0.0
        return rows, np.asarray(missing.any(axis=0))

    def span_s(self, start: float, end: float, margin: int) -> tuple[float, float, str | None]:
        """The times of two fractional sample numbers, and what is wrong with them, if anything."""
        first = max(self.buffer.first, int(start) - margin)
        times_s = self.buffer.times_s(first, int(end) + margin)
        period_s = 1 / self.buffer.rate_hz
        with np.errstate(invalid="ignore", over="ignore"):
            is_exact = np.ptp(times_s - np.arange(len(times_s)) * period_s) < _EXACT_S
        slack = self.buffer.samples_in(_BURST_S)
        origin_s, problem = float(times_s[0]), None
        try:
            if not is_exact:  # files are resampled, and would spend most of their time here
                base = fit_time_base(times_s, self.buffer.rate_hz, self._jitter_s)
                origin_s, period_s = base.origin_s, base.period_s
                base.require(slack, len(times_s) - 1 - slack)
        except TimingError as error:
            problem = str(error)
        if not abs(origin_s) < 1e12:
            origin_s = self._last_s
        self._last_s = origin_s + (end - first) * period_s
        return origin_s + (start - first) * period_s, self._last_s, problem
