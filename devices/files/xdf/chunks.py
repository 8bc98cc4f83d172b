"""XDF's framing: a length, a tag and a content for each chunk."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, BinaryIO

import numpy as np

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
MAX_CHUNK_BYTES = 1 << 30
STAMPED = 8  # a sample's first byte: the size of the timestamp that follows
FORMATS = {
    "float32": "float32",
    "float64": "double64",
    "int8": "int8",
    "int16": "int16",
    "int32": "int32",
    "int64": "int64",
}


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def sample_type(dtype: str, channels: int) -> np.dtype[Any]:
    values = np.dtype(dtype).newbyteorder("<")
    return np.dtype([("stamp_size", "u1"), ("time_s", "<f8"), ("values", values, (channels,))])


def pack_length(length: int) -> bytes:
    return struct.pack("<BI", 4, length)


def pack_chunk(tag: Tag, *content: bytes) -> bytes:
    length = 2 + sum(map(len, content))
    return b"".join((pack_length(length), struct.pack("<H", tag), *content))


def whole_chunks(file: BinaryIO) -> Iterator[tuple[int, memoryview]]:
    """Tags and contents, up to the last whole chunk of a file that may be cut anywhere."""
    size = file.seek(0, 2)
    file.seek(0)
    if file.read(len(MAGIC)) != MAGIC:
        return
    while (width := file.read(1)) in (b"\x01", b"\x04", b"\x08"):
        length = int.from_bytes(file.read(width[0]), "little")
        if not 2 <= length <= min(size - file.tell(), MAX_CHUNK_BYTES):
            return
        chunk = memoryview(file.read(length))
        yield int.from_bytes(chunk[:2], "little"), chunk[2:]
