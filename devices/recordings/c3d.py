"""C3D files: their analog channels, force platforms and events."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from devices.recordings.recording import Markers, Recording, Track, check_size
from hilo.errors import InputError
from hilo.streams import StreamLayout

_BLOCK_BYTES = 512
_KEY = 0x50


def is_c3d(head: bytes) -> bool:
    return len(head) == _BLOCK_BYTES and head[1] == _KEY and head[0] > 0 and b"\0\0\0\0" in head


def read_c3d(path: Path, head: bytes) -> Recording:
    _check_length(path, head)
    file = _load(path)
    parameters, analogs = file["parameters"], file["data"]["analogs"][0]
    if not analogs.size:
        raise InputError(f"{path}: it has no analog channels. Export forces or EMG with it.")
    rate_hz = float(file["header"]["analogs"]["frame_rate"])
    points = file["header"]["points"]
    if not (rate_hz > 0 and points["frame_rate"] > 0):
        raise InputError(f"{path}: it states no sampling rate. Export it again.")
    times_s = points["first_frame"] / points["frame_rate"] + np.arange(analogs.shape[1]) / rate_hz
    labels, units = (_texts(parameters, "ANALOG", key, len(analogs)) for key in ("LABELS", "UNITS"))
    tracks = [Track(StreamLayout(path.name, rate_hz, labels, units), times_s, analogs.T)]
    # Platforms come calibrated, also where the analog channels are volts or Kistler's eight.
    if platforms := file["data"].get("platform"):
        labels = tuple(f"F{axis}{n + 1}" for n in range(len(platforms)) for axis in "xyz")
        units = tuple(platform["unit_force"] for platform in platforms for _ in "xyz")
        forces = np.concatenate([platform["force"] for platform in platforms]).T
        layout = StreamLayout(f"{path.name} platforms", rate_hz, labels, units)
        if np.isfinite(forces).any():
            tracks.insert(0, Track(layout, times_s, forces))
    return Recording(path, "C3D", tuple(tracks), _events(parameters))


def _check_length(path: Path, head: bytes) -> None:
    """ezc3d fills in a file that was cut short with numbers of its own."""
    points, analogs, first, last, _, _, start = struct.unpack_from("<5HfH", head, 2)
    size = path.stat().st_size
    check_size(path, size // 2)
    with path.open("rb") as file:
        file.seek((head[0] - 1) * _BLOCK_BYTES)
        processor = file.read(4)[3:]
    word_bytes = 4 if processor == b"T" and head[15] & 0x80 else 2  # Intel, negative scale: floats
    needed = (start - 1) * _BLOCK_BYTES + (last - first + 1) * (4 * points + analogs) * word_bytes
    if processor not in (b"T", b"U") or size < needed:
        raise InputError(
            f"{path}: this C3D file is cut short, damaged or big-endian. Copy or export it again."
        )


def _load(path: Path) -> Any:
    import ezc3d

    for with_platforms in (True, False):  # some kinds of platform are beyond ezc3d
        try:
            return ezc3d.c3d(str(path), extract_forceplat_data=with_platforms)
        except (OSError, RuntimeError, ValueError, IndexError, TypeError, MemoryError) as error:
            cause = str(error)[:120]
    raise InputError(f"{path}: this C3D file cannot be read ({cause}). Export it again.")


def _texts(parameters: Any, group: str, key: str, count: int) -> tuple[str, ...]:
    values = parameters.get(group, {}).get(key, {}).get("value", [])
    texts = [str(value).encode(errors="replace").decode().strip() for value in values]
    return tuple((texts + [""] * count)[:count])


def _events(parameters: Any) -> tuple[Markers, ...]:
    times = np.asarray(parameters.get("EVENT", {}).get("TIMES", {}).get("value", []))
    if not times.size or len(times) != 2:
        return ()
    minutes, seconds = times.reshape(2, -1)
    contexts, labels = (
        _texts(parameters, "EVENT", k, len(seconds)) for k in ("CONTEXTS", "LABELS")
    )
    texts = [
        f"{context} {label}".removeprefix("General").strip()
        for context, label in zip(contexts, labels, strict=True)
    ]
    times_s, ordered = zip(
        *sorted(zip((60 * minutes + seconds).tolist(), texts, strict=True)), strict=True
    )
    return (Markers("events", times_s, ordered),)
