"""The messages of docs/serial-protocol.md. Torque is in 0.01 Nm, time in 0.01 % of the stride."""

import math
import struct
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from devices.exo.framing import frame
from hilo.profile import Assistance, Profile

VERSION = 1
UNCONDITIONAL = 0  # a stop with this sequence number is obeyed whatever came before it
_FLOAT_NOISE = 2e-7  # in wire units; twice what the safety envelope forgives in a timing


class Kind(IntEnum):
    HELLO = 0x01
    STOP = 0x02
    HEARTBEAT = 0x03
    PROFILE = 0x04
    BENCH = 0x05
    INFO = 0x81
    STATUS = 0x82


class Result(IntEnum):
    OK = 0
    OLD_SEQUENCE = 1
    NO_HANDSHAKE = 2
    OLD_EPOCH = 3
    OUTSIDE_LIMITS = 4
    DEVICE_FAULT = 5


class Cause(IntEnum):
    """Why the device last began a new epoch."""

    BOOT = 0
    WATCHDOG = 1
    FAULT = 2
    STOP = 3


class Leg(NamedTuple):
    torque: int = 0
    peak: int = 0
    rise: int = 0
    fall: int = 0

    @classmethod
    def of(cls, profile: Profile, mass_kg: float) -> "Leg":
        """Torque rounds down. Onset, end, rise and fall each land on a neighbouring grid point,
        so a legal profile stays within any timing limit given to two decimals."""
        torque, peak_pct, rise_pct, fall_pct = profile.values()
        if not all(0 <= value <= 300 for value in (torque * mass_kg + 1e-6, *profile.values()[1:])):
            raise ValueError(f"{profile} cannot be sent")
        peak = round(100 * peak_pct)
        return cls(
            max(0, math.floor(100 * torque * mass_kg + _FLOAT_NOISE)),
            peak,
            max(peak - round(100 * profile.onset_pct), math.floor(100 * rise_pct + _FLOAT_NOISE)),
            max(round(100 * profile.end_pct) - peak, math.floor(100 * fall_pct + _FLOAT_NOISE)),
        )

    def profile(self, mass_kg: float) -> Profile:
        return Profile(
            self.torque / 100 / mass_kg, self.peak / 100, self.rise / 100, self.fall / 100
        )


class Legs(NamedTuple):
    left: Leg = Leg()
    right: Leg = Leg()

    @classmethod
    def of(cls, assistance: Assistance, mass_kg: float) -> "Legs":
        return cls(Leg.of(assistance.left, mass_kg), Leg.of(assistance.right, mass_kg))

    def assistance(self, mass_kg: float) -> Assistance:
        return Assistance(self.left.profile(mass_kg), self.right.profile(mass_kg))

    @property
    def has_torque(self) -> bool:
        return self.left.torque > 0 or self.right.torque > 0


NO_PROFILE = Legs()


class Limits(NamedTuple):
    """A device's own limits. The defaults are the widest that the safety settings allow."""

    max_torque: int = 15000
    max_bench_torque: int = 500
    earliest_onset: int = 50
    latest_end: int = 6500
    min_rise: int = 500
    min_fall: int = 200
    max_watchdog_ms: int = 5000
    ramp_ms: int = 250

    def allow(self, leg: Leg, *, bench: bool) -> bool:
        return (
            leg.torque <= self.max_torque
            and (not bench or leg.torque <= self.max_bench_torque)
            and leg.rise >= max(1, self.min_rise)
            and leg.fall >= max(1, self.min_fall)
            and leg.peak - leg.rise >= self.earliest_onset
            and leg.peak + leg.fall <= self.latest_end
        )


class Hello(NamedTuple):
    sequence: int
    version: int = VERSION


class Command(NamedTuple):
    kind: Kind
    sequence: int
    watchdog_ms: int
    epoch: int = 0  # this and the legs are sent in PROFILE and BENCH only
    legs: Legs = NO_PROFILE


class Info(NamedTuple):
    sequence: int
    version: int
    last_sequence: int = 0
    limits: Limits = Limits()


class Status(NamedTuple):
    sequence: int
    result: int
    epoch: int
    cause: int
    fault_code: int
    legs: Legs


Message: TypeAlias = Hello | Command | Info | Status

_GREETING = struct.Struct("<BIB")
_PLAIN = struct.Struct("<BIH")
_PROFILE = struct.Struct("<BIHI8H")
_INFO = struct.Struct("<BIBI8H")
_STATUS = struct.Struct("<BIBIBB8H")


def encode(message: Message) -> bytes:
    """The whole frame, ready for the wire."""
    if isinstance(message, Hello):
        return frame(_GREETING.pack(Kind.HELLO, *message))
    if isinstance(message, Info):
        return frame(_INFO.pack(Kind.INFO, *message[:3], *message.limits))
    legs = (*message.legs.left, *message.legs.right)
    if isinstance(message, Status):
        return frame(_STATUS.pack(Kind.STATUS, *message[:5], *legs))
    if message.kind in (Kind.PROFILE, Kind.BENCH):
        return frame(_PROFILE.pack(*message[:4], *legs))
    return frame(_PLAIN.pack(*message[:3]))


def decode(body: bytes) -> Message | None:
    """The message in a frame's body, or None if its type or length is unknown."""
    kind, size = body[0], len(body)
    if kind == Kind.STATUS and size == _STATUS.size:
        _, sequence, result, epoch, cause, fault_code, *legs = _STATUS.unpack(body)
        return Status(sequence, result, epoch, cause, fault_code, _legs(legs))
    if kind in (Kind.STOP, Kind.HEARTBEAT) and size == _PLAIN.size:
        return Command(Kind(kind), *_PLAIN.unpack(body)[1:])
    if kind in (Kind.PROFILE, Kind.BENCH) and size == _PROFILE.size:
        _, sequence, watchdog_ms, epoch, *legs = _PROFILE.unpack(body)
        return Command(Kind(kind), sequence, watchdog_ms, epoch, _legs(legs))
    # Every version opens its greetings with the same six bytes, so a mismatch can be named.
    if kind == Kind.HELLO and size >= _GREETING.size:
        return Hello(*_GREETING.unpack_from(body)[1:])
    if kind == Kind.INFO and size >= _GREETING.size:
        _, sequence, version = _GREETING.unpack_from(body)
        if version != VERSION:
            return Info(sequence, version)
        if size == _INFO.size:
            last_sequence, *limits = _INFO.unpack(body)[3:]
            return Info(sequence, version, last_sequence, Limits(*limits))
    return None


def _legs(values: list[int]) -> Legs:
    return Legs(Leg(*values[:4]), Leg(*values[4:]))
