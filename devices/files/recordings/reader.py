"""Opens a recording by its content, whatever its name ends in."""

from pathlib import Path

from devices.files.recordings.c3d import is_c3d, read_c3d
from devices.files.recordings.frames import frame_format, read_frames
from devices.files.recordings.recording import Recording
from devices.files.recordings.text import read_tables
from devices.files.recordings.xdf import read_xdf
from devices.files.settings import RecordingSettings
from devices.files.tables.matlab import is_matlab
from devices.files.tables.table import open_table, open_tables
from devices.files.xdf.chunks import MAGIC
from hilo.errors import InputError

_HEAD_BYTES = 20_000


def is_gait_format(path: Path) -> bool:
    """Whether the format alone shows that the file is neither a cart's nor a phone's table."""
    head = _head(path)
    return head.startswith(MAGIC) or is_c3d(head) or frame_format(head) is not None


def read_recording(path: Path, settings: RecordingSettings) -> Recording:
    head = _head(path)
    if head.startswith(MAGIC):
        return read_xdf(path)
    if is_c3d(head):
        return read_c3d(path, head)
    if path.suffix.lower() in (".xdf", ".c3d"):
        kind = path.suffix[1:].upper()
        raise InputError(f"{path}: it does not start as {kind} files do. Copy or export it again.")
    if is_matlab(path, head):
        return read_tables(open_tables(path), settings, "MATLAB")
    if vendor := frame_format(head):
        return read_tables([read_frames(path, head)], settings, vendor)
    return read_tables([open_table(path)], settings)


def _head(path: Path) -> bytes:
    if not path.is_file():
        what = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {what}. Give the path of a recording.")
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
