"""A rig in virtual time, and the virtual lab in the session's own process."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from devices.exo.line import link_in_memory
from devices.exo.settings import ExoskeletonSettings
from devices.lsl.matching import check_layout, choose
from devices.virtual.lab import VirtualLab
from devices.virtual.settings import LabPlan
from hilo.channels import StreamKind
from hilo.exoskeleton import ExoskeletonLink
from hilo.streams import Chunk, StreamLayout, StreamsSettings

TICK_S = 0.1
_TICKS_AFTER_CLOSE = 10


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


class DirectRig(SteppedRig):
    """The same from the same seed, bit for bit. `device` logs what the wearer really got."""

    def __init__(
        self,
        plan: LabPlan,
        streams: StreamsSettings,
        exoskeleton: ExoskeletonSettings,
        speed: float | None = None,
    ) -> None:
        super().__init__(plan, speed)
        self._lab = VirtualLab(plan)
        self.device = self._lab.device
        layouts = {}
        for kind, settings in streams.named().items():
            outlets = self._lab.streams[kind].outlets
            layouts[kind] = outlets[choose(kind, settings, list(outlets))]
            check_layout(kind, settings, layouts[kind])
        self.layouts = layouts
        self.link = link_in_memory(
            self._lab.line, exoskeleton, plan.mass_kg, controller=self._lab.controller
        )

    def close(self) -> None:
        """The device goes on for a second, so that an audit sees how the torque ended."""
        self.link.close()
        self._lab.serve_line()
        for _ in range(_TICKS_AFTER_CLOSE):
            self._lab.advance(self._lab.now_s + TICK_S)

    def _advance(self, until_s: float) -> None:
        self._lab.serve_line()
        for kind, chunk in self._lab.advance(until_s).items():
            if self._lab.streams[kind].followed:
                self._keep(kind, chunk)
