"""Strides between right heel strikes, with the other streams that go with them."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from hilo.arrays import Floats
from hilo.channels import BINS, StreamKind
from hilo.signals.buffer import SampleBuffer
from hilo.signals.footfalls import Footfalls
from hilo.signals.mapping import ChannelMap
from hilo.signals.settings import StrideSettings
from hilo.signals.timebase import GAP, MAX_RATE_ERROR, TimingError, fit_time_base
from hilo.streams import Chunk, StreamLayout, StreamSettings
from hilo.strides import Stride

MAX_SKEW_S = 4.0  # how far apart two streams may arrive
# A stream that only the second estimator reads must never hold up a session.
_OPTIONAL_WAIT_S = 0.25
_OPTIONAL_LEAD_S = 1.5


class Companion(ABC):
    """A stream that is cut where the forces say: finds and bins the samples of a stride."""

    def __init__(
        self,
        kind: StreamKind,
        stream: StreamSettings,
        layout: StreamLayout,
        settings: StrideSettings,
        margin_s: float,
    ) -> None:
        self.kind = kind
        self._map = ChannelMap(kind, stream, layout)
        self.roles = self._map.roles
        self.buffer = SampleBuffer(layout, stream.delay_s)
        self._margin_s, self._jitter_s = margin_s, settings.jitter_s
        self._kept = self.buffer.samples_in(2 * MAX_SKEW_S + settings.max_duration_s + 2 * margin_s)
        self._cursor = 0

    def push(self, chunk: Chunk) -> None:
        self.buffer.keep_last(self._kept)
        self.buffer.append(chunk)

    def find_end(self, end_s: float, within_s: float | None = None) -> int | None:
        """One past the first sample beyond the margin after a stride's end, once it has come.

        Samples stamped much later are passed over, or one wild timestamp would end every stride.
        With `within_s`, so are all but that many seconds of the newest.
        """
        wanted_s = end_s + self._margin_s
        slab = self.buffer.samples_in(MAX_SKEW_S)
        oldest = self.buffer.end - self.buffer.samples_in(within_s) if within_s else 0
        for first in range(max(self._cursor, self.buffer.first, oldest), self.buffer.end, slab):
            times_s = self.buffer.times_s(first, min(first + slab, self.buffer.end))
            beyond = (times_s >= wanted_s) & (times_s < wanted_s + MAX_SKEW_S)
            if beyond.any():
                self._cursor = first + int(beyond.argmax())
                return self._cursor + 1
        return None

    def measure(self, start_s: float, end_s: float, stop: int) -> tuple[Floats, dict[str, str]]:
        """Bins and channel problems from the samples before `stop`. May raise `TimingError`."""
        span_s = (end_s - start_s + 2 * self._margin_s) * (1 + MAX_RATE_ERROR)
        first = max(self.buffer.first, stop - self.buffer.samples_in(span_s))
        base = fit_time_base(self.buffer.times_s(first, stop), self.buffer.rate_hz, self._jitter_s)
        start, end = base.position(start_s), base.position(end_s)
        base.require(start, end)
        skip = max(0, int(np.floor(base.position(start_s - self._margin_s))))
        rows = self._map.rows(self.buffer.values(first + skip, stop), self._map.roles)
        return self._bin(rows, start - skip, end - skip, base.period_s)

    @abstractmethod
    def _bin(
        self, rows: Floats, start: float, end: float, period_s: float
    ) -> tuple[Floats, dict[str, str]]:
        """`rows` is (mapped roles, samples) with margins, and may be overwritten."""


class HeelStrikeSource:
    """A `StrideSource`. It rejects a stride for its timing or its steps, never for one channel:
    those faults go in `channel_problems`, since only the caller knows which channels matter. So do
    the timing faults of an `optional` stream.
    """

    def __init__(
        self,
        kind: StreamKind,
        footfalls: Footfalls,
        needed: Sequence[Companion] = (),
        optional: Sequence[Companion] = (),
    ) -> None:
        self._kind = kind
        self._footfalls = footfalls
        self._companions, self._optional = (*needed, *optional), optional
        self._pending: deque[tuple[Stride, float]] = deque()
        self.channels = sum((each.roles for each in self._companions), footfalls.roles)

    @property
    def last_strike_s(self) -> float | None:
        return self._footfalls.last_strike_s

    def push(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        for companion in self._companions:
            if companion.kind in chunks:
                companion.push(chunks[companion.kind])
        if self._kind in chunks:
            self._pending += self._footfalls.push(chunks[self._kind])
        return self._release(ended=False)

    def finish(self) -> list[Stride]:
        """At the end of a recording: the strides still waiting, with what look-ahead there is."""
        self._pending += self._footfalls.finish()
        return self._release(ended=True)

    def _release(self, *, ended: bool) -> list[Stride]:
        strides = []
        while self._pending:
            stride, strike = self._pending[0]
            stops = {} if stride.rejected else self._find_ends(stride, strike, ended=ended)
            if stops is None:
                break
            self._pending.popleft()
            strides.append(self._joined(stride, stops) if self._companions else stride)
        return strides

    def _find_ends(
        self, stride: Stride, strike: float, *, ended: bool
    ) -> dict[StreamKind, int] | None:
        """Where the stride ends in each stream that has it, or None to wait for more samples."""
        forces = self._footfalls.buffer
        since_s = (forces.end - strike) / forces.rate_hz
        stops = {}
        for companion in self._companions:
            within_s, wait_s = None, MAX_SKEW_S
            if companion in self._optional:
                within_s = since_s + _OPTIONAL_LEAD_S
                wait_s = self._footfalls.look_ahead_s + _OPTIONAL_WAIT_S
            if stop := companion.find_end(stride.end_s, within_s):
                stops[companion.kind] = stop
            elif forces.end <= strike + forces.samples_in(wait_s):
                if not ended:
                    return None
                stops[companion.kind] = companion.buffer.end
        return stops

    def _joined(self, stride: Stride, stops: Mapping[StreamKind, int]) -> Stride:
        bins, problems, rejected = [stride.bins], dict(stride.channel_problems), stride.rejected
        for companion in self._companions:
            own = None
            if companion.kind in stops:
                with suppress(TimingError):  # one reason below, as a gap can show either way
                    own, found = companion.measure(
                        stride.start_s, stride.end_s, stops[companion.kind]
                    )
                    problems |= found
            if own is None:
                own = np.full((len(companion.roles), BINS), np.nan)
                if companion not in self._optional:
                    rejected = rejected or f"{companion.kind}: {GAP}"
                elif not rejected:
                    problems |= dict.fromkeys(companion.roles, "its samples are late or have a gap")
            bins.append(own)
        return Stride(
            stride.start_s, stride.end_s, self.channels, np.concatenate(bins), rejected, problems
        )
