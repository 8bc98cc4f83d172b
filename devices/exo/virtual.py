"""The firmware's behaviour in Python: bytes in, bytes out, and the time as an argument."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from devices.exo.handshake import AnyLegs, AnyLimits
from devices.exo.messages import (
    UNCONDITIONAL,
    Cause,
    Command,
    Describe,
    Description,
    FrameReader,
    Hello,
    Info,
    Kind,
    Message,
    Result,
    StatusReply,
    decode,
    encode,
    ms_between,
)
from devices.exo.protocol1 import Legs, Limits
from devices.exo.protocol2 import Declaration
from hilo.controller import Controller
from hilo.profile import Assistance, Leg
from hilo.safety import Envelope, SafetySettings

BENCH_STRIDE_MS = 1200
_WIDEST_LIMITS, _NO_PROFILE = Limits(), Legs()
_PROFILES = (Kind.PROFILE, Kind.BENCH)
EntryKind: TypeAlias = Literal["accepted", "refused", "stop", "watchdog", "fault", "reboot"]


@dataclass(frozen=True, slots=True)
class DeviceLogEntry:
    """A profile, or the moment that torque began to go. Repeats that change nothing are omitted."""

    time_s: float
    kind: EntryKind
    legs: AnyLegs = _NO_PROFILE
    result: Result = Result.OK


@dataclass(slots=True)
class _Joint:
    legs: AnyLegs  # it follows its own side of these
    bench: bool = False
    waiting: bool = False  # for swing, to take up the accepted profile
    ramp_start_ms: int | None = None
    gain: float = 0.0
    phase_pct: float = math.nan


def widest_limits(controller: Controller) -> AnyLimits:
    """Those of a device that takes whatever a lab with this controller may send."""
    if controller.is_ankle:
        return _WIDEST_LIMITS
    any_mass_kg = 1.0  # mass limits only ankles
    return Declaration.widest(Envelope(SafetySettings(), any_mass_kg, controller))


class VirtualExoskeleton:
    """Its `limits` decide which version of the protocol it speaks."""

    def __init__(self, limits: AnyLimits = _WIDEST_LIMITS, boot_id: int = 1) -> None:
        self.limits = limits
        self.log: list[DeviceLogEntry] = []
        self._boot_id = boot_id
        self._now_s = 0.0
        self._now_ms = 0
        self._fault_code = 0
        self._boot()

    def receive(self, data: bytes, now_s: float) -> bytes:
        """Act on bytes from the host, and return the replies."""
        replies = b""
        self._set_time(now_s)
        for body in self._reader.feed(data):
            self._set_time(now_s)  # the frame before may have been so late that the watchdog is due
            if reply := self._answer(decode(body)):
                replies += encode(reply)
        return replies

    def advance(
        self, now_s: float, left_phase_pct: float = math.nan, right_phase_pct: float = math.nan
    ) -> None:
        """One control step. A phase is percent of that leg's stride, or NaN while not walking."""
        self._set_time(now_s)
        phases = (left_phase_pct, right_phase_pct)
        for side, (joint, phase_pct) in enumerate(zip(self._joints, phases, strict=True)):
            clock_ms = (self._now_ms + side * BENCH_STRIDE_MS // 2) % BENCH_STRIDE_MS
            bench_pct = 100 * clock_ms / BENCH_STRIDE_MS
            if joint.ramp_start_ms is not None:
                elapsed_ms = self._now_ms - joint.ramp_start_ms
                joint.gain = max(0.0, 1 - elapsed_ms / max(1, self.limits.ramp_ms))
            idle = joint.gain == 0 or self._in_swing(bench_pct if joint.bench else phase_pct)
            if joint.waiting and idle and self._in_swing(bench_pct if self._bench else phase_pct):
                joint.legs, joint.bench = self.limits.legs(self._accepted), self._bench
                joint.waiting, joint.ramp_start_ms, joint.gain = False, None, 1.0
            joint.phase_pct = bench_pct if joint.bench else phase_pct

    def set_fault(self, code: int, now_s: float) -> None:
        """Report a hardware fault (1 to 255), or with 0 that it has cleared."""
        self._set_time(now_s)
        if code and not self._fault_code:
            self._release("fault")
            self._begin_epoch(Cause.FAULT)
        self._fault_code = code

    def reboot(self, now_s: float) -> None:
        self.log.append(DeviceLogEntry(now_s, "reboot"))
        self._boot_id += 1
        self._boot()

    def assistance(self, mass_kg: float) -> Assistance:
        """What a wearer of this mass feels now."""
        left, right = (
            Leg.of(self.limits.names, joint.legs.felt(side, joint.gain, mass_kg))
            for side, joint in enumerate(self._joints)
        )
        return Assistance(left, right)

    @property
    def is_assisting(self) -> bool:
        return any(
            joint.gain and joint.legs.assists(side) for side, joint in enumerate(self._joints)
        )

    @property
    def peak_torques_nm(self) -> tuple[float, float]:
        """Ankle profile only: the peak of the curve that each leg follows, lowered by any ramp."""
        left, right = (leg.peak_torque_nm_per_kg for leg in self.assistance(1.0).profiles)
        return left, right

    @property
    def torques_nm(self) -> tuple[float, float]:
        """Ankle profile only: what each motor is asked for at the phase last given."""
        left, right = (
            float(leg.torque_nm_per_kg(np.array(joint.phase_pct))) if joint.phase_pct >= 0 else 0.0
            for leg, joint in zip(self.assistance(1.0).profiles, self._joints, strict=True)
        )
        return left, right

    def _answer(self, message: Message | None) -> Message | None:
        limits = self.limits
        if isinstance(message, Describe) and isinstance(limits, Declaration):
            found = limits.descriptions()[message.item : message.item + 1]
            return Description(*message, found[0]) if found else None
        if not isinstance(message, Hello | Command):
            return None
        clock_ms = None if message.clock_ms is None else self._now_ms
        if isinstance(message, Hello):
            self._greeted |= message.version == limits.version
            return Info(message.sequence, limits.version, self._sequence, limits.pack(), clock_ms)
        if message.kind in _PROFILES and len(message.values) != len(limits.no_profile):
            return None
        result = self._obey(message)
        state = (self._epoch, self._cause, self._fault_code, self._accepted)
        return StatusReply(message.sequence, result, *state, clock_ms)

    def _boot(self) -> None:
        self._reader = FrameReader(64 * self.limits.version)
        self._accepted = self.limits.no_profile
        self._joints = [_Joint(self.limits.legs(self._accepted)) for _ in range(2)]
        self._bench = self._greeted = False
        self._sequence = self._fault_code = 0
        self._epoch = self._boot_id * 0x9E3779B1 % 2**32  # far from the last boot's epochs
        self._cause = Cause.BOOT
        self._watchdog_due_ms: int | None = None

    def _set_time(self, now_s: float) -> None:
        self._now_s, self._now_ms = now_s, round(1000 * now_s)
        if self._watchdog_due_ms is not None and self._now_ms >= self._watchdog_due_ms:
            self._watchdog_due_ms = None
            self._release("watchdog")
            self._begin_epoch(Cause.WATCHDOG)

    def _obey(self, command: Command) -> Result:
        if command.kind == Kind.STOP and command.sequence == UNCONDITIONAL:
            self._release("stop")
            self._begin_epoch(Cause.STOP)
            return Result.OK
        result = self._judge(command)
        if command.kind in _PROFILES:
            self._on_profile(command, result)
        if result not in (Result.NO_HANDSHAKE, Result.OLD_SEQUENCE):
            self._sequence = command.sequence
        if result == Result.OK:
            watchdog_ms = min(command.watchdog_ms, self.limits.max_watchdog_ms)
            sent_ms = self._now_ms if command.clock_ms is None else command.clock_ms
            late_ms = max(0, ms_between(sent_ms, self._now_ms))
            self._watchdog_due_ms = self._now_ms - late_ms + watchdog_ms
            if command.kind == Kind.STOP:
                self._release("stop")
        return result

    def _judge(self, command: Command) -> Result:
        if not self._greeted:
            return Result.NO_HANDSHAKE
        if command.sequence <= self._sequence:
            return Result.OLD_SEQUENCE
        if command.kind in (Kind.STOP, Kind.HEARTBEAT):
            return Result.OK
        if self._fault_code:
            return Result.DEVICE_FAULT
        if command.epoch != self._epoch:
            return Result.OLD_EPOCH
        legal = self.limits.allow(command.values, bench=command.kind == Kind.BENCH)
        return Result.OK if legal else Result.OUTSIDE_LIMITS

    def _on_profile(self, command: Command, result: Result) -> None:
        legs = self.limits.legs(command.values)
        if result != Result.OK:
            self.log.append(DeviceLogEntry(self._now_s, "refused", legs, result))
            return
        if command.values != self._accepted:
            self.log.append(DeviceLogEntry(self._now_s, "accepted", legs))
        self._accepted, self._bench = command.values, command.kind == Kind.BENCH
        for joint in self._joints:
            joint.waiting = True

    def _release(self, why: EntryKind) -> None:
        holding = any(
            joint.legs.assists(side) and joint.ramp_start_ms is None
            for side, joint in enumerate(self._joints)
        )
        if holding or self.limits.legs(self._accepted).has_torque or why == "fault":
            self.log.append(DeviceLogEntry(self._now_s, why))
        self._accepted = self.limits.no_profile
        for joint in self._joints:
            joint.waiting = False
            if joint.ramp_start_ms is None and joint.gain:
                joint.ramp_start_ms = self._now_ms

    def _begin_epoch(self, cause: Cause) -> None:
        self._epoch, self._cause = (self._epoch + 1) % 2**32, cause

    def _in_swing(self, phase_pct: float) -> bool:
        """Or not walking: either way no legal curve gives torque, so none can jump."""
        return not 0 <= phase_pct < self.limits.latest_end / 100
