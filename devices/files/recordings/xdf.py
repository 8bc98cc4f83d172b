"""XDF files, as LabRecorder writes them."""

import io
import logging
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from devices.files.recordings.recording import MAX_VALUES, Markers, Recording, Track, check_size
from devices.files.xdf.chunks import MAGIC, Tag, whole_chunks
from hilo.errors import InputError
from hilo.signals.sampling import sample_rate_hz
from hilo.signals.timebase import MAX_RATE_ERROR
from hilo.streams import MAX_CHANNELS, StreamLayout

_MAX_BYTES = 8 * MAX_VALUES


def read_xdf(path: Path) -> Recording:
    """Clocks are synchronised but not dejittered, which would hide gaps from the stride code."""
    import pyxdf

    size = path.stat().st_size
    check_size(path, size * MAX_VALUES // _MAX_BYTES)
    whole = _whole_bytes(path)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        with _Prefix(path, whole) as raw, warnings.catch_warnings(action="ignore"):
            loaded, _ = pyxdf.load_xdf(io.BufferedReader(raw), dejitter_timestamps=False)
        streams, notes = _one_for_each_name(list(map(_stream, loaded)))
    except Exception as error:  # pyxdf lets every parser's own error through
        raise InputError(
            f"{path}: this XDF file is damaged ({type(error).__name__}). Copy it again."
        ) from None
    cut = f"the last {size - whole} bytes are not a whole chunk and were left out"
    return Recording(
        path,
        "XDF",
        tuple(stream for stream in streams if isinstance(stream, Track)),
        tuple(stream for stream in streams if isinstance(stream, Markers)),
        (*notes, *([cut] if whole < size else [])),
        streams,
    )


def _one_for_each_name(
    loaded: list[Track | Markers],
) -> tuple[tuple[Track | Markers, ...], list[str]]:
    """A source that restarts is recorded as a new stream under its old name. Those are joined,
    with their gap; streams that share a name but run at once are numbered.
    """
    streams: dict[str, Track | Markers] = {}
    notes = []
    for stream in loaded:
        name = first = stream.name if isinstance(stream, Markers) else stream.layout.name
        number = 1
        while name in streams and (whole := _continued(streams[name], stream)) is None:
            number += 1
            name = f"{first}_{number}"
        if name in streams:
            notes.append(f"{name!r} restarted, and its parts were joined")
        elif isinstance(stream, Markers):
            whole = replace(stream, name=name)
        else:
            whole = replace(stream, layout=replace(stream.layout, name=name))
        streams[name] = whole or stream
    return tuple(streams.values()), list(dict.fromkeys(notes))


def _continued(one: Track | Markers, other: Track | Markers) -> Track | Markers | None:
    if isinstance(one, Markers) and isinstance(other, Markers):
        return replace(one, times_s=one.times_s + other.times_s, texts=one.texts + other.texts)
    if isinstance(one, Markers) or isinstance(other, Markers):
        return None
    if (one.layout.labels, one.layout.units) != (other.layout.labels, other.layout.units):
        return None
    if not (len(one.times_s) and len(other.times_s)):
        return (
            one
            if len(one.times_s)
            else replace(other, layout=replace(other.layout, name=one.layout.name))
        )
    place = int(np.searchsorted(one.times_s, other.times_s[0]))  # it may fill an earlier gap
    same_rate = np.isclose(one.layout.rate_hz, other.layout.rate_hz, rtol=MAX_RATE_ERROR / 2)
    if not same_rate or place != np.searchsorted(one.times_s, other.times_s[-1]):
        return None
    times_s = np.concatenate([one.times_s[:place], other.times_s, one.times_s[place:]])
    values = np.concatenate([one.values[:place], other.values, one.values[place:]])
    return replace(one, times_s=times_s, values=values)


def _whole_bytes(path: Path) -> int:
    """pyxdf reads wrong numbers from a chunk that a crash has cut short."""
    whole = len(MAGIC)
    with path.open("rb") as file:
        for tag, content in whole_chunks(file):
            if tag == Tag.SAMPLES and not _count_fits(content):
                break
            whole = file.tell()
    return whole


def _count_fits(samples: memoryview) -> bool:
    """pyxdf allocates for the stated count before it reads a sample."""
    start = struct.calcsize("<IB")
    if len(samples) < start:
        return False
    return int.from_bytes(samples[start : start + samples[start - 1]], "little") <= len(samples)


class _Prefix(io.FileIO):
    """A file that ends early."""

    def __init__(self, path: Path, size: int) -> None:
        super().__init__(path)
        self._size = size

    def readinto(self, buffer: Any) -> int | None:
        return super().readinto(memoryview(buffer)[: max(0, self._size - self.tell())])


def _stream(stream: dict[str, Any]) -> Track | Markers:
    info, series = stream["info"], stream["time_series"]
    name, kind = _text(info, "name"), _text(info, "type")
    times_s = np.asarray(stream["time_stamps"], dtype=float)
    count, rate_hz = int(_text(info, "channel_count")), float(_text(info, "nominal_srate") or 0)
    numbered_events = count == 1 and rate_hz == 0 and kind.casefold().startswith("marker")
    if _text(info, "channel_format") == "string" or numbered_events:
        texts = (" ".join(map(str, sample)) for sample in series)
        return Markers(name, tuple(times_s.tolist()), tuple(texts))
    if count > 16 * MAX_CHANNELS:
        raise ValueError("an absurd channel count")
    channels = (_child(_child(info, "desc"), "channels").get("channel", []) + [{}] * count)[:count]
    labels = tuple(_text(channel, "label") or _text(channel, "name") for channel in channels)
    units = tuple(_text(channel, "unit") for channel in channels)
    if rate_hz <= 0:
        rate_hz = sample_rate_hz(times_s)
    elif len(times_s) > 10 * rate_hz:
        measured_hz = sample_rate_hz(times_s)
        rate_hz = measured_hz if abs(measured_hz / rate_hz - 1) > MAX_RATE_ERROR / 2 else rate_hz
    values = np.asarray(series).reshape(len(times_s), count)
    layout = StreamLayout(name, rate_hz, labels, units, str(values.dtype))
    return Track(layout, times_s, values, description=f"{name} {kind}")


def _child(node: Any, key: str) -> dict[str, Any]:
    child = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return child if isinstance(child, dict) else {}


def _text(node: Any, key: str) -> str:
    text = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return text.strip() if isinstance(text, str) else ""
