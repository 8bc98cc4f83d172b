"""The firmware's behaviour in Python: bytes in, bytes out, and the time as an argument."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from devices.exo.framing import FrameReader
from devices.exo.messages import (
    NO_PROFILE,
    UNCONDITIONAL,
    VERSION,
    Cause,
    Command,
    Hello,
    Info,
    Kind,
    Leg,
    Legs,
    Limits,
    Result,
    Status,
    decode,
    encode,
)
from hilo.profile import ZERO_TORQUE, Assistance, Profile

BENCH_STRIDE_MS = 1200
_WIDEST_LIMITS = Limits()
EntryKind: TypeAlias = Literal["accepted", "refused", "stop", "watchdog", "fault", "reboot"]


@dataclass(frozen=True, slots=True)
class LogEntry:
    """A profile, or the moment that torque began to go. Repeats that change nothing are omitted."""

    time_s: float
    kind: EntryKind
    legs: Legs = NO_PROFILE
    result: Result = Result.OK


@dataclass(slots=True)
class _Ankle:
    leg: Leg = NO_PROFILE.left
    bench: bool = False
    waiting: bool = False  # for swing, to take up the accepted profile
    ramp_start_ms: int | None = None
    gain: float = 0.0
    phase_pct: float = math.nan


class VirtualExoskeleton:
    def __init__(self, limits: Limits = _WIDEST_LIMITS, boot_id: int = 1) -> None:
        self.limits = limits
        self.log: list[LogEntry] = []
        self._boot_id = boot_id
        self._now_s = 0.0
        self._now_ms = 0
        self._fault_code = 0
        self._boot()

    def receive(self, data: bytes, now_s: float) -> bytes:
        """Act on bytes from the host, and return the replies."""
        self._set_time(now_s)
        replies = b""
        for body in self._reader.feed(data):
            message = decode(body)
            if isinstance(message, Hello):
                self._greeted |= message.version == VERSION
                replies += encode(Info(message.sequence, VERSION, self._sequence, self.limits))
            elif isinstance(message, Command):
                result = self._obey(message)
                state = (self._epoch, self._cause, self._fault_code, self._accepted)
                replies += encode(Status(message.sequence, result, *state))
        return replies

    def advance(
        self, now_s: float, left_phase_pct: float = math.nan, right_phase_pct: float = math.nan
    ) -> None:
        """One control step. A phase is percent of that leg's stride, or NaN while not walking."""
        self._set_time(now_s)
        phases = (left_phase_pct, right_phase_pct)
        for side, (ankle, phase_pct) in enumerate(zip(self._ankles, phases, strict=True)):
            clock_ms = (self._now_ms + side * BENCH_STRIDE_MS // 2) % BENCH_STRIDE_MS
            bench_pct = 100 * clock_ms / BENCH_STRIDE_MS
            if ankle.ramp_start_ms is not None:
                elapsed_ms = self._now_ms - ankle.ramp_start_ms
                ankle.gain = max(0.0, 1 - elapsed_ms / max(1, self.limits.ramp_ms))
            idle = ankle.gain == 0 or self._in_swing(bench_pct if ankle.bench else phase_pct)
            if ankle.waiting and idle and self._in_swing(bench_pct if self._bench else phase_pct):
                ankle.leg, ankle.bench = self._accepted[side], self._bench
                ankle.waiting, ankle.ramp_start_ms, ankle.gain = False, None, 1.0
            ankle.phase_pct = bench_pct if ankle.bench else phase_pct

    def set_fault(self, code: int, now_s: float) -> None:
        """Report a hardware fault (1 to 255), or with 0 that it has cleared."""
        self._set_time(now_s)
        if code and not self._fault_code:
            self._release("fault")
            self._begin_epoch(Cause.FAULT)
        self._fault_code = code

    def reboot(self, now_s: float) -> None:
        self.log.append(LogEntry(now_s, "reboot"))
        self._boot_id += 1
        self._boot()

    @property
    def peak_torques_nm(self) -> tuple[float, float]:
        """The peak of the curve that each leg follows now, lowered by any ramp."""
        left, right = (ankle.gain * ankle.leg.torque / 100 for ankle in self._ankles)
        return left, right

    @property
    def torques_nm(self) -> tuple[float, float]:
        """What each motor is asked for at the phase last given."""
        left, right = (ankle.gain * _curve_nm(ankle.leg, ankle.phase_pct) for ankle in self._ankles)
        return left, right

    def assistance(self, mass_kg: float) -> Assistance:
        """What a wearer of this mass feels now."""
        left, right = (
            Profile(peak_nm / mass_kg, *ankle.leg.profile(mass_kg).values()[1:])
            if ankle.gain
            else ZERO_TORQUE.left
            for ankle, peak_nm in zip(self._ankles, self.peak_torques_nm, strict=True)
        )
        return Assistance(left, right)

    def _boot(self) -> None:
        self._reader = FrameReader()
        self._ankles = (_Ankle(), _Ankle())
        self._accepted = NO_PROFILE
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
        if command.kind in (Kind.PROFILE, Kind.BENCH):
            self._on_profile(command, result)
        if result not in (Result.NO_HANDSHAKE, Result.OLD_SEQUENCE):
            self._sequence = command.sequence
        if result == Result.OK:
            watchdog_ms = min(command.watchdog_ms, self.limits.max_watchdog_ms)
            self._watchdog_due_ms = self._now_ms + watchdog_ms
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
        bench = command.kind == Kind.BENCH
        legal = all(self.limits.allow(leg, bench=bench) for leg in command.legs)
        return Result.OK if legal else Result.OUTSIDE_LIMITS

    def _on_profile(self, command: Command, result: Result) -> None:
        if result != Result.OK:
            self.log.append(LogEntry(self._now_s, "refused", command.legs, result))
            return
        if command.legs != self._accepted:
            self.log.append(LogEntry(self._now_s, "accepted", command.legs))
        self._accepted, self._bench = command.legs, command.kind == Kind.BENCH
        for ankle in self._ankles:
            ankle.waiting = True

    def _release(self, why: EntryKind) -> None:
        holding = any(a.leg.torque and a.ramp_start_ms is None for a in self._ankles)
        if holding or self._accepted.has_torque or why == "fault":
            self.log.append(LogEntry(self._now_s, why))
        self._accepted = NO_PROFILE
        for ankle in self._ankles:
            ankle.waiting = False
            if ankle.ramp_start_ms is None and ankle.gain:
                ankle.ramp_start_ms = self._now_ms

    def _begin_epoch(self, cause: Cause) -> None:
        self._epoch, self._cause = (self._epoch + 1) % 2**32, cause

    def _in_swing(self, phase_pct: float) -> bool:
        """Or not walking: either way no legal curve gives torque, so none can jump."""
        return not 0 <= phase_pct < self.limits.latest_end / 100


def _curve_nm(leg: Leg, phase_pct: float) -> float:
    from_peak = 100 * phase_pct - leg.peak
    if -leg.rise < from_peak < 0:
        s = 1 + from_peak / leg.rise
        return leg.torque / 100 * (3 * s**2 - 2 * s**3)
    if 0 <= from_peak < leg.fall:
        s = from_peak / leg.fall
        return leg.torque / 100 * (1 - 1.5 * s**2 + 0.5 * s**3)
    return 0.0
