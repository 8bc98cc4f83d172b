"""C3D files: their analog channels, force platforms and events."""

import io
import shutil
import struct
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from devices.files.recordings.recording import Markers, Recording, Track, check_size
from hilo.arrays import Samples
from hilo.errors import InputError
from hilo.streams import StreamLayout

_BLOCK_BYTES = 512
_KEY = 0x50
_TIMEOUT_S = 30
_TIMEOUT_S_PER_BYTE = 3e-6


def is_c3d(head: bytes) -> bool:
    return len(head) >= _BLOCK_BYTES and head[1] == _KEY and head[0] > 0 and bytes(4) in head[:512]


def read_c3d(path: Path, head: bytes) -> Recording:
    _check_length(path, head)
    file = _load(path)
    analogs, forces, rate_hz = file["analogs"], file["forces"], float(file["rate_hz"])
    if not analogs.size:
        raise InputError(f"{path}: it has no analog channels. Export forces or EMG with it.")
    if not rate_hz > 0:
        raise InputError(f"{path}: it states no sampling rate. Export it again.")
    times_s = float(file["start_s"]) + np.arange(len(analogs)) / rate_hz
    labels, units = tuple(file["labels"].tolist()), tuple(file["units"].tolist())
    tracks = [Track(StreamLayout(path.name, rate_hz, labels, units), times_s, analogs)]
    # Platforms come calibrated, also where the analog channels are volts or Kistler's eight.
    if len(forces) == len(analogs) and np.isfinite(forces).any():
        labels = tuple(f"F{axis}{n + 1}" for n in range(forces.shape[1] // 3) for axis in "xyz")
        units = tuple(file["force_units"].repeat(3).tolist())
        layout = StreamLayout(f"{path.name} platforms", rate_hz, labels, units)
        tracks.insert(0, Track(layout, times_s, forces, right_handed=True, calibrates=tracks[0]))
    notes = tuple(
        f"its force platforms of type {kind} are not read, only their analog channels"
        for kind in np.unique(file["unread_types"])
    )
    return Recording(path, "C3D", tuple(tracks), _events(file), notes)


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


def _load(path: Path) -> dict[str, Samples]:
    """On Windows ezc3d opens only ASCII paths, so it is given a bare name in the file's folder."""
    if not path.name.isascii():
        with TemporaryDirectory(prefix="hilo-") as folder:
            return _run_child(path, Path(shutil.copyfile(path, Path(folder, "copy.c3d"))))
    return _run_child(path, path)


def _run_child(path: Path, readable: Path) -> dict[str, Samples]:
    program = str(Path(__file__).absolute().with_name("c3d_child.py"))
    command = [sys.executable, "-P", program, readable.name]
    timeout_s = _TIMEOUT_S + _TIMEOUT_S_PER_BYTE * path.stat().st_size
    try:
        child = subprocess.run(
            command, capture_output=True, check=True, timeout=timeout_s, cwd=readable.parent
        )
    except subprocess.SubprocessError as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace").splitlines()
        cause = said[-1][:120] if said else "it stopped the reader"
        raise InputError(
            f"{path}: this C3D file cannot be read ({cause}). Export it again."
        ) from None
    with np.load(io.BytesIO(child.stdout), allow_pickle=False) as arrays:
        return dict(arrays)


def _events(file: dict[str, Samples]) -> tuple[Markers, ...]:
    order = np.argsort(file["event_times_s"], kind="stable")
    texts = tuple(
        f"{file['event_contexts'][i]} {file['event_labels'][i]}".removeprefix("General").strip()
        for i in order
    )
    return (
        (Markers("events", tuple(file["event_times_s"][order].tolist()), texts),) if texts else ()
    )
