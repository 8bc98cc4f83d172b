"""Strides between right heel strikes, with the EMG that goes with them."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hilo.channels import BINS, StreamKind
from hilo.signals.footfalls import Footfalls
from hilo.signals.muscles import PATIENCE_S, Muscles
from hilo.signals.timebase import GAP, TimingError
from hilo.streams import Chunk
from hilo.strides import Stride


class HeelStrikeSource:
    """A `StrideSource`. It rejects a stride for its timing or its steps, never for one channel:
    those faults go in `channel_problems`, since only the caller knows which channels matter.
    """

    def __init__(self, kind: StreamKind, footfalls: Footfalls, muscles: Muscles | None) -> None:
        self._kind = kind
        self._footfalls = footfalls
        self._muscles = muscles
        self._patience = footfalls.buffer.samples_in(PATIENCE_S)
        self._pending: deque[tuple[Stride, float]] = deque()
        self.channels = footfalls.roles + (muscles.roles if muscles else ())

    @property
    def last_strike_s(self) -> float | None:
        return self._footfalls.last_strike_s

    def push(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        if self._muscles and StreamKind.EMG in chunks:
            self._muscles.push(chunks[StreamKind.EMG])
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
            overdue = self._footfalls.buffer.end > strike + self._patience
            whole = self._complete(stride, overdue=overdue, ended=ended)
            if whole is None:
                break
            self._pending.popleft()
            strides.append(whole)
        return strides

    def _complete(self, stride: Stride, *, overdue: bool, ended: bool) -> Stride | None:
        if self._muscles is None:
            return stride
        if stride.rejected:
            return self._without_emg(stride, stride.rejected)
        stop = self._muscles.find_end(stride.end_s)
        if stop is None and (overdue or not ended):
            return self._without_emg(stride, f"emg: {GAP}") if overdue else None
        try:
            bins, problems = self._muscles.measure(
                stride.start_s, stride.end_s, stop or self._muscles.buffer.end
            )
        except TimingError:  # one reason, as a gap can end a stride either way
            return self._without_emg(stride, f"emg: {GAP}")
        return replace(
            stride,
            channels=self.channels,
            bins=np.concatenate([stride.bins, bins]),
            channel_problems={**stride.channel_problems, **problems},
        )

    def _without_emg(self, stride: Stride, reason: str) -> Stride:
        blank = np.full((len(self.channels) - len(stride.channels), BINS), np.nan)
        bins = np.concatenate([stride.bins, blank])
        return replace(stride, channels=self.channels, bins=bins, rejected=reason)
