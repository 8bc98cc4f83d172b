"""Finds and bins the EMG that belongs to a stride which the force stream has timed."""

import numpy as np

from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.signals.buffer import SampleBuffer
from hilo.signals.emg import EmgBinner
from hilo.signals.mapping import ChannelMap
from hilo.signals.settings import StrideSettings
from hilo.signals.timebase import MAX_RATE_ERROR, fit_time_base
from hilo.streams import Chunk, StreamLayout, StreamSettings

PATIENCE_S = 4.0  # how far apart two streams may arrive


class Muscles:
    def __init__(
        self, stream: StreamSettings, layout: StreamLayout, settings: StrideSettings
    ) -> None:
        self._settings = settings
        self._map = ChannelMap(StreamKind.EMG, stream, layout)
        self.roles = self._map.roles
        self.buffer = SampleBuffer(layout, stream.delay_s)
        self._binner = EmgBinner(self.roles, layout.rate_hz, settings, envelope=stream.envelope)
        self._kept = self.buffer.samples_in(
            2 * PATIENCE_S + settings.max_duration_s + 2 * settings.look_ahead_s
        )
        self._cursor = 0

    def push(self, chunk: Chunk) -> None:
        self.buffer.keep_last(self._kept)
        self.buffer.append(chunk)

    def find_end(self, end_s: float) -> int | None:
        """One past the first sample beyond the look-ahead of a stride's end, once it has come.

        Samples stamped much later are passed over, or one wild timestamp would end every stride.
        """
        wanted_s = end_s + self._settings.look_ahead_s
        slab = self.buffer.samples_in(PATIENCE_S)
        for first in range(max(self._cursor, self.buffer.first), self.buffer.end, slab):
            times_s = self.buffer.times_s(first, min(first + slab, self.buffer.end))
            beyond = (times_s >= wanted_s) & (times_s < wanted_s + PATIENCE_S)
            if beyond.any():
                self._cursor = first + int(beyond.argmax())
                return self._cursor + 1
        return None

    def measure(self, start_s: float, end_s: float, stop: int) -> tuple[Floats, dict[str, str]]:
        """Bins and channel problems from the samples before `stop`. May raise `TimingError`."""
        margin_s = self._settings.look_ahead_s
        length = self.buffer.samples_in((end_s - start_s + 2 * margin_s) * (1 + MAX_RATE_ERROR))
        first = max(self.buffer.first, stop - length)
        times_s = self.buffer.times_s(first, stop)
        base = fit_time_base(times_s, self.buffer.rate_hz, self._settings.jitter_s)
        start, end = base.position(start_s), base.position(end_s)
        base.require(start, end)
        skip = max(0, int(np.floor(base.position(start_s - margin_s))))
        rows = self._map.rows(self.buffer.values(first + skip, stop), self.roles)
        return self._binner(rows, start - skip, end - skip, base.period_s)
