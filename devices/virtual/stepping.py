"""What the two virtual rigs share: a clock that moves in ticks, and what arrived between pulls."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from devices.virtual.lab import LabPlan
from hilo.channels import StreamKind
from hilo.exoskeleton import ExoskeletonLink
from hilo.streams import Chunk, StreamLayout

TICK_S = 0.1


class SteppedRig(ABC):
    """Implements hilo.rig.Rig in virtual time. `speed` caps it, in multiples of real time."""

    layouts: Mapping[StreamKind, StreamLayout]
    link: ExoskeletonLink

    def __init__(self, plan: LabPlan, speed: float | None) -> None:
        self._start_s = plan.start_s
        self._stalls = [f for f in plan.faults if f.kind == "host_stall" and f.at_s >= plan.start_s]
        self._speed = speed
        self._ticks = 0
        self._due_real_s = 0.0
        self._arrived: dict[StreamKind, list[Chunk]] = {}

    def now_s(self) -> float:
        return self._start_s + self._ticks * TICK_S

    def wait(self) -> None:
        self._tick()
        while stalls := [stall for stall in self._stalls if stall.at_s <= self.now_s()]:
            self._stalls = [stall for stall in self._stalls if stall not in stalls]
            while self.now_s() < max(stall.end_s for stall in stalls):
                self._tick()

    def pull(self) -> dict[StreamKind, Chunk]:
        arrived, self._arrived = self._arrived, {}
        return {kind: _joined(arrived[kind]) for kind in StreamKind if kind in arrived}

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _advance(self, until_s: float) -> None:
        """Move the lab on, and `_keep` every sample that it sends."""

    def _keep(self, kind: StreamKind, chunk: Chunk) -> None:
        self._arrived.setdefault(kind, []).append(chunk)

    def _tick(self) -> None:
        self._ticks += 1
        self._advance(self.now_s())
        if self._speed:
            real_s = time.monotonic()
            self._due_real_s = max(self._due_real_s + TICK_S / self._speed, real_s)
            time.sleep(self._due_real_s - real_s)


def _joined(chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    return Chunk(
        np.concatenate([chunk.times_s for chunk in chunks]),
        np.concatenate([chunk.values for chunk in chunks]),
    )
