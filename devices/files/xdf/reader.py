"""Reads back a session's XDF a little at a time, exactly as it was written.

pyxdf loads a file whole, and a three-hour session is over 2 GB.
"""

from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from devices.files.xdf.chunks import FORMATS, STAMPED, Tag, sample_type, whole_chunks
from devices.files.xdf.writer import STREAM_IDS
from hilo.channels import StreamKind
from hilo.streams import Chunk, StreamLayout


class XdfReader:
    def __init__(self, file: BinaryIO, layouts: Mapping[StreamKind, StreamLayout]) -> None:
        self._chunks = whole_chunks(file)
        self._kinds = {STREAM_IDS[kind]: kind for kind in layouts}
        self._types = {
            kind: sample_type(layout.dtype, len(layout.labels))
            for kind, layout in layouts.items()
            if layout.dtype in FORMATS
        }
        self._queued: dict[StreamKind, list[memoryview]] = {kind: [] for kind in layouts}
        self._read = dict.fromkeys(layouts, 0)
        self._taken = dict.fromkeys(layouts, 0)

    def take(self, seen: Mapping[StreamKind, int]) -> dict[StreamKind, Chunk] | None:
        """The samples that bring each stream's total to `seen`; None if the file lacks them."""
        if not seen.keys() <= self._types.keys():
            return None
        while any(self._read[kind] < count for kind, count in seen.items()):
            if not self._read_samples():
                return None
        chunks = {}
        for kind, count in seen.items():
            if (wanted := count - self._taken[kind]) > 0:
                queued = self._queued[kind]  # as bytes, which join much faster than records
                raw = queued[0] if len(queued) == 1 else memoryview(b"".join(queued))
                samples = np.frombuffer(raw, self._types[kind], wanted)
                self._queued[kind] = [raw[samples.nbytes :]] if len(raw) > samples.nbytes else []
                self._taken[kind] = count
                chunks[kind] = Chunk(np.array(samples["time_s"]), np.array(samples["values"]))
        return chunks

    def _read_samples(self) -> bool:
        for tag, content in self._chunks:
            kind = self._kinds.get(int.from_bytes(content[:4], "little"))
            if tag != Tag.SAMPLES or kind not in self._types or len(content) < 5:
                continue
            start = 5 + content[4]
            count = int.from_bytes(content[5:start], "little")
            if len(content) - start != count * self._types[kind].itemsize:
                return False
            samples = np.frombuffer(content, self._types[kind], count, start)
            if not (samples["stamp_size"] == STAMPED).all():
                return False
            self._queued[kind].append(content[start:])
            self._read[kind] += count
            return True
        return False
