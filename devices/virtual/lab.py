"""The virtual lab: a walker who wears the virtual exoskeleton, among the instruments."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from devices.exo.line import VirtualLine
from devices.exo.virtual import VirtualExoskeleton, widest_limits
from devices.virtual.faults import check_faults, serial_faults
from devices.virtual.gait import Waveforms
from devices.virtual.sensing.injection import disturbed
from devices.virtual.sensing.sending import VirtualStream
from devices.virtual.settings import LabPlan
from devices.virtual.walkers import make_walker, offered_streams
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.streams import Chunk

DeviceStep: TypeAlias = Callable[[float, float, float], None]  # time, left and right phase


class VirtualLab:
    """It has no clock of its own, and the walker feels only what the device applies."""

    def __init__(self, plan: LabPlan) -> None:
        check_faults(plan.faults, plan.kinds)
        if absent := [kind for kind in plan.kinds if kind not in offered_streams(plan.walker)]:
            raise InputError(
                f"The {plan.walker.kind} walker's data have no {' or '.join(absent)}. "
                "Choose other `sensors`, or walker=synthetic."
            )
        self.plan = plan
        self.now_s = plan.start_s
        self.controller = plan.controller.build()
        self.device = VirtualExoskeleton(widest_limits(self.controller))
        self.line = VirtualLine(self.device, serial_faults(plan.faults, plan.start_s))
        self.step_device: DeviceStep = self.line.advance  # or that of an endpoint on the line
        self._walker = make_walker(
            plan.walker, plan.seed, plan.mass_kg, self._rng(0), self.controller
        )
        self.streams = {
            kind: VirtualStream(
                kind, plan.faults, self._walker, self._rng(key), plan.start_s, plan.tag
            )
            for key, kind in enumerate(StreamKind, start=1)
            if kind in plan.kinds
        }
        self._foreseen_s = plan.start_s
        self._stride = self._take_stride(plan.start_s, None)

    def serve_line(self) -> None:
        """Let the device read what the host has just written, with no time passing."""
        phase_pct = 100 * (self.now_s - self._stride.start_s) / self._stride.cycle.duration_s
        if self._stride.cycle.thigh_swing == 0:
            phase_pct = math.nan
        self.step_device(self.now_s, (phase_pct + 50) % 100, phase_pct)

    def advance(self, until_s: float) -> dict[StreamKind, Chunk]:
        """The samples sent up to `until_s`. Keep steps to a fraction of a stride."""
        while self._stride.end_s <= until_s:
            self._stride = self._take_stride(self._stride.end_s, self._stride)
        self.now_s = until_s
        self.serve_line()
        taken = {kind: stream.take(until_s) for kind, stream in self.streams.items()}
        return {kind: chunk for kind, chunk in taken.items() if chunk is not None}

    def _take_stride(self, start_s: float, previous: Waveforms | None) -> Waveforms:
        cycle = self._walker.stride(self.device.assistance(self.plan.mass_kg), start_s)
        # A stumble shortens its stride, so the next one must not count the same moment again.
        since_s, self._foreseen_s = self._foreseen_s, start_s + cycle.duration_s
        cycle = disturbed(cycle, self.plan.faults, start_s, since_s, self._walker.mass_kg)
        stride = Waveforms(cycle, start_s, previous)
        for stream in self.streams.values():
            stream.record(stride)
        return stride

    def _rng(self, key: int) -> np.random.Generator:
        """One for each part, so that asking for another stream changes none of the others."""
        return np.random.default_rng([self.plan.seed, key, round(1000 * self.plan.start_s)])
