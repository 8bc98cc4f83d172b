"""OpenExo's UART frames (naubiomech/OpenExo at 7871826): SLIP, with no checksum or ack."""

import re
import struct
from enum import IntEnum
from typing import Literal, NamedTuple, TypeAlias

Encoding: TypeAlias = Literal["float32", "int16"]

BAUD = 256000
LEFT_ANKLE, RIGHT_ANKLE = 0x44, 0x24
ZHANG_COLLINS = 4
TRIAL_OFF, TRIAL_ON = 1, 2
RUNNING = (TRIAL_ON, 5, 6)  # nothing sets the status back after calibrating the toe sensors
_END, _ESCAPE = b"\xc0", b"\xdb"
_RESERVED = re.compile(b"[\xc0\xdb]")
_LONGEST_FRAME_BYTES = 512


class MessageCode(IntEnum):
    ASK_CONTROLLER = 0x01
    CONTROLLER = 0x02
    ASK_STATUS = 0x03
    STATUS = 0x04
    ASK_CONFIG = 0x05
    CONFIG = 0x06
    ZERO_TORQUE_SENSORS = 0x08
    CALIBRATE_TOES = 0x0A
    REFINE_TOES = 0x0C
    MOTORS = 0x0E
    PARAMETER = 0x14
    ERROR = 0x16


class Index(IntEnum):
    TORQUE = 0
    PEAK = 1
    RISE = 2
    FALL = 3
    DIRECTION = 4
    SIMULATE_GAIT = 5
    USE_PID = 6
    P_GAIN = 7
    I_GAIN = 8
    D_GAIN = 9


class Reply(NamedTuple):
    code: int
    joint: int
    values: tuple[float, ...]


class Writer:
    """The Teensy misreads an escape whose second byte is late, so no frame of ours has one."""

    def __init__(self, encoding: Encoding) -> None:
        self._float = encoding == "float32"

    def frame(self, code: MessageCode, *values: float, joint: int = 0) -> bytes:
        body = bytes([code, joint]) + b"".join(map(self._pack, values))
        if _RESERVED.search(body):
            raise ValueError(f"{values} would need an escape")
        return _END + body + _END

    def parameter(self, joint: int, index: Index, value: float) -> bytes:
        slot = index if self.is_plain(index) else index + 0.25  # the Teensy truncates it
        return self.frame(MessageCode.PARAMETER, ZHANG_COLLINS, slot, value, joint=joint)

    def is_plain(self, value: float) -> bool:
        return not _RESERVED.search(self._pack(value))

    def plain_below(self, value: float) -> float:
        """The largest value, no greater than this one, that needs no escape."""
        code = int.from_bytes(self._pack(value + 0.0), "little")
        while self._unpack(code) > value or not self.is_plain(self._unpack(code)):
            # Borrow from the highest reserved byte, to cross a whole run of such values at once.
            packed = code.to_bytes(4, "little")
            bits = 8 * max((match.start() for match in _RESERVED.finditer(packed)), default=0)
            code = (code >> bits << bits) - 1
        return self._unpack(code)

    def _pack(self, value: float) -> bytes:
        return struct.pack("<f", value) if self._float else struct.pack("<h", round(100 * value))

    def _unpack(self, code: int) -> float:
        return struct.unpack("<f", code.to_bytes(4, "little"))[0] if self._float else code / 100


class Reader:
    """Whatever the encoding towards it, the Teensy sends each value as an int16 of hundredths."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[Reply]:
        *whole, partial = (self._partial + data).split(_END)
        self._partial = partial[:_LONGEST_FRAME_BYTES]
        bodies = (raw.replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", _ESCAPE) for raw in whole)
        return [
            Reply(body[0], body[1], tuple(n / 100 for (n,) in struct.iter_unpack("<h", body[2:])))
            for body in bodies
            if len(body) >= 4 and len(body) % 2 == 0
        ]
