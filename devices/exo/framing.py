"""Frames: a zero byte, then COBS of the body and its CRC-32, then a zero byte.

Zero appears nowhere else, so any damage ends at the next frame's opening byte.
"""

import zlib

MAX_ENCODED_BYTES = 64
_CRC_BYTES = 4


def frame(body: bytes) -> bytes:
    # Bodies are far shorter than 254 bytes, so COBS never needs its long-run code.
    runs = (body + _crc(body)).split(b"\0")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


class FrameReader:
    """Turns a byte stream, cut anywhere, into the bodies of its intact frames."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *whole, partial = (self._partial + data).split(b"\0")
        self._partial = partial[: MAX_ENCODED_BYTES + 1]
        return [body for encoded in whole if encoded and (body := _unframe(encoded))]


def _unframe(encoded: bytes) -> bytes | None:
    if len(encoded) > MAX_ENCODED_BYTES:
        return None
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
