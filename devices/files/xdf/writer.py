"""Writes raw signals as XDF that pyxdf opens, whenever the writing stops."""

import struct
from collections.abc import Callable, Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from devices.files.xdf.chunks import (
    BOUNDARY,
    FORMATS,
    MAGIC,
    STAMPED,
    Tag,
    pack_chunk,
    pack_length,
    sample_type,
)
from hilo.channels import StreamKind
from hilo.streams import Chunk, StreamLayout

STREAM_IDS = {kind: number for number, kind in enumerate(StreamKind, start=1)}
_MARKER_ID = 100
_MARKERS = StreamLayout("hilo-markers", 0.0, ("marker",), ("",), "string")
_LANDMARK_INTERVAL_S = 5.0


class XdfWriter:
    """Collects samples, and hands `write` only whole chunks."""

    def __init__(
        self, write: Callable[[bytes], None], layouts: Mapping[StreamKind, StreamLayout]
    ) -> None:
        self._write = write
        self._layouts = layouts
        self._pending: dict[StreamKind, list[Chunk]] = {kind: [] for kind in layouts}
        self._counts = dict.fromkeys([*(STREAM_IDS[kind] for kind in layouts), _MARKER_ID], 0)
        self._spans_s: dict[int, tuple[float, float]] = {}
        self._landmark_s = float("-inf")
        headers = [_header(STREAM_IDS[kind], kind.value, each) for kind, each in layouts.items()]
        headers.append(_header(_MARKER_ID, "Markers", _MARKERS))
        write(b"".join((MAGIC, pack_chunk(Tag.FILE_HEADER, _xml(_info(version="1.0"))), *headers)))

    def add(self, chunks: Mapping[StreamKind, Chunk]) -> None:
        for kind, chunk in chunks.items():
            if len(chunk.times_s):
                self._pending[kind].append(chunk)

    def flush(self, now_s: float, markers: Sequence[str] = ()) -> None:
        parts = [self._samples(kind) for kind, pending in self._pending.items() if pending]
        parts += [self._marker(now_s, text) for text in markers]
        if now_s - self._landmark_s >= _LANDMARK_INTERVAL_S:
            self._landmark_s = now_s
            parts.append(pack_chunk(Tag.BOUNDARY, BOUNDARY))
            # Timestamps are already on the session's clock, so every offset is zero.
            parts += [
                pack_chunk(Tag.CLOCK_OFFSET, struct.pack("<Idd", stream_id, now_s, 0.0))
                for stream_id in self._counts
            ]
        self._write(b"".join(parts))

    def finish(self, now_s: float) -> None:
        self.flush(now_s)
        for stream_id, count in self._counts.items():
            first_s, last_s = self._spans_s.get(stream_id, (0.0, 0.0))
            info = _info(first_timestamp=first_s, last_timestamp=last_s, sample_count=count)
            self._write(pack_chunk(Tag.STREAM_FOOTER, struct.pack("<I", stream_id), _xml(info)))

    def _samples(self, kind: StreamKind) -> bytes:
        pending, self._pending[kind] = self._pending[kind], []
        layout = self._layouts[kind]
        times_s = np.concatenate([chunk.times_s for chunk in pending])
        samples = np.empty(len(times_s), sample_type(layout.dtype, len(layout.labels)))
        samples["stamp_size"] = STAMPED
        samples["time_s"] = times_s
        samples["values"] = np.concatenate([chunk.values for chunk in pending])
        span_s = (float(times_s[0]), float(times_s[-1]))
        return self._pack_samples(STREAM_IDS[kind], len(samples), span_s, samples.tobytes())

    def _marker(self, time_s: float, text: str) -> bytes:
        data = text.encode("utf-8", "replace")
        sample = struct.pack("<Bd", STAMPED, time_s) + pack_length(len(data)) + data
        return self._pack_samples(_MARKER_ID, 1, (time_s, time_s), sample)

    def _pack_samples(
        self, stream_id: int, count: int, span_s: tuple[float, float], samples: bytes
    ) -> bytes:
        self._counts[stream_id] += count
        self._spans_s[stream_id] = (self._spans_s.get(stream_id, span_s)[0], span_s[1])
        return pack_chunk(Tag.SAMPLES, struct.pack("<I", stream_id), pack_length(count), samples)


def _header(stream_id: int, stream_type: str, layout: StreamLayout) -> bytes:
    info = _info(
        name=layout.name,
        type=stream_type,
        channel_count=len(layout.labels),
        nominal_srate=layout.rate_hz,
        channel_format=FORMATS.get(layout.dtype, layout.dtype),
    )
    channels = SubElement(SubElement(info, "desc"), "channels")
    for label, unit in zip(layout.labels, layout.units, strict=True):
        channels.append(_info("channel", label=label, unit=unit))
    return pack_chunk(Tag.STREAM_HEADER, struct.pack("<I", stream_id), _xml(info))


def _info(tag: str = "info", **fields: object) -> Element:
    element = Element(tag)
    for name, value in fields.items():
        SubElement(element, name).text = "".join(filter(str.isprintable, str(value)))
    return element


def _xml(element: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(element, encoding="unicode").encode()
