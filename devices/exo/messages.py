"""The frames and messages of docs/serial-protocol.md, which both versions share.

    frame = 00 | COBS(body | CRC-32) | 00      Zero is nowhere else, so damage ends with its frame.
    body  = type | fixed fields | payload | clock

A payload's meaning depends on the version: see `protocol1` and `protocol2`. Its length is a
multiple of eight, so four bytes left over are the clock, which is optional.
"""

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple, TypeAlias

MAX_ENCODED_BYTES = 128
UNCONDITIONAL = 0  # a stop with this sequence number is obeyed whatever came before it
_CRC_BYTES = _CLOCK_BYTES = 4


class Kind(IntEnum):
    HELLO = 0x01
    STOP = 0x02
    HEARTBEAT = 0x03
    PROFILE = 0x04
    BENCH = 0x05
    DESCRIBE = 0x06
    INFO = 0x81
    STATUS = 0x82
    DESCRIPTION = 0x83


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


class Hello(NamedTuple):
    sequence: int
    version: int = 1
    clock_ms: int | None = None  # any value asks for the device's


class Info(NamedTuple):
    sequence: int
    version: int
    last_sequence: int = 0
    limits: bytes = b""
    clock_ms: int | None = None


class Describe(NamedTuple):
    sequence: int
    item: int


class Description(NamedTuple):
    sequence: int
    item: int
    content: bytes


class Command(NamedTuple):
    kind: Kind
    sequence: int
    watchdog_ms: int
    epoch: int = 0  # this and the values are sent in PROFILE and BENCH only
    values: bytes = b""
    clock_ms: int | None = None  # when it was sent, by the device's clock


class StatusReply(NamedTuple):
    sequence: int
    result: int
    epoch: int
    cause: int
    fault_code: int
    values: bytes
    clock_ms: int | None = None


Message: TypeAlias = Hello | Info | Describe | Description | Command | StatusReply

_GREETING = struct.Struct("<BIB")
_FIXED_FIELDS = {
    Kind.STOP: struct.Struct("<BIH"),
    Kind.HEARTBEAT: struct.Struct("<BIH"),
    Kind.PROFILE: struct.Struct("<BIHI"),
    Kind.BENCH: struct.Struct("<BIHI"),
    Kind.INFO: struct.Struct("<BIBI"),
    Kind.STATUS: struct.Struct("<BIBIBB"),
}


def encode(message: Message) -> bytes:
    """The whole frame, ready for the wire."""
    match message:
        case Describe():
            return frame(_GREETING.pack(Kind.DESCRIBE, *message))
        case Description():
            return frame(_GREETING.pack(Kind.DESCRIPTION, *message[:2]) + message.content)
        case Hello():
            body = _GREETING.pack(Kind.HELLO, *message[:2])
        case Info():
            body = _FIXED_FIELDS[Kind.INFO].pack(Kind.INFO, *message[:3]) + message.limits
        case StatusReply():
            body = _FIXED_FIELDS[Kind.STATUS].pack(Kind.STATUS, *message[:5]) + message.values
        case Command(kind=Kind.PROFILE | Kind.BENCH):
            body = _FIXED_FIELDS[message.kind].pack(*message[:4]) + message.values
        case Command():
            body = _FIXED_FIELDS[message.kind].pack(*message[:3])
    if message.clock_ms is not None:
        body += (message.clock_ms % 2**32).to_bytes(_CLOCK_BYTES, "little")
    return frame(body)


def decode(body: bytes) -> Message | None:
    """The message in a frame's body, or None if its type or length is unknown."""
    if len(body) < _GREETING.size:
        return None
    (kind, sequence, number), rest = _GREETING.unpack_from(body), body[_GREETING.size :]
    if kind == Kind.DESCRIBE:
        return None if rest else Describe(sequence, number)
    if kind == Kind.DESCRIPTION:
        return Description(sequence, number, rest)
    # Every version opens its greetings with the same six bytes, so a mismatch can be named.
    if kind == Kind.HELLO:
        return Hello(sequence, number, _clock_ms(rest))
    if kind == Kind.INFO and number not in (1, 2):
        return Info(sequence, number)
    fixed = _FIXED_FIELDS.get(kind)
    if fixed is None or len(body) < fixed.size or (len(body) - fixed.size) % _CLOCK_BYTES:
        return None
    end = len(body) - (len(body) - fixed.size) % 8
    fields, payload, clock_ms = (
        fixed.unpack_from(body),
        body[fixed.size : end],
        _clock_ms(body[end:]),
    )
    if kind in (Kind.STOP, Kind.HEARTBEAT):
        return None if payload else Command(Kind(kind), sequence, fields[2], clock_ms=clock_ms)
    if kind == Kind.INFO:
        return Info(sequence, number, fields[3], payload, clock_ms)
    if kind == Kind.STATUS:
        return StatusReply(sequence, number, fields[3], fields[4], fields[5], payload, clock_ms)
    return Command(Kind(kind), sequence, fields[2], fields[3], payload, clock_ms)


def ms_between(earlier_ms: int, later_ms: int) -> int:
    """On a 32-bit clock that wraps. Negative if `later_ms` comes first."""
    return (later_ms - earlier_ms + 2**31) % 2**32 - 2**31


def _clock_ms(data: bytes) -> int | None:
    return int.from_bytes(data, "little") if len(data) == _CLOCK_BYTES else None


def frame(body: bytes) -> bytes:
    # Bodies are far shorter than 254 bytes, so COBS never needs its long-run code.
    runs = (body + _crc(body)).split(b"\0")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


class FrameReader:
    """Turns a byte stream, cut anywhere, into the bodies of its intact frames."""

    def __init__(self, most_bytes: int = MAX_ENCODED_BYTES) -> None:
        self._most_bytes = most_bytes
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *whole, partial = (self._partial + data).split(b"\0")
        self._partial = partial[: self._most_bytes + 1]
        fitting = (encoded for encoded in whole if 0 < len(encoded) <= self._most_bytes)
        return [body for encoded in fitting if (body := _unframe(encoded))]


def _unframe(encoded: bytes) -> bytes | None:
    runs, start = [], 0
    while start < len(encoded):
        end = start + encoded[start]
        runs.append(encoded[start + 1 : end])
        start = end
    decoded = b"\0".join(runs)
    body, crc = decoded[:-_CRC_BYTES], decoded[-_CRC_BYTES:]
    return body if start == len(encoded) and crc == _crc(body) else None


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
