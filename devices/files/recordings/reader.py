"""Opens a recording by its content, whatever its name ends in."""

from pathlib import Path

from devices.files.recordings.c3d import is_c3d, read_c3d
from devices.files.recordings.recording import Recording
from devices.files.recordings.settings import RecordingSettings
from devices.files.recordings.text import read_text
from devices.files.recordings.xdf import read_xdf
from devices.files.xdf.chunks import MAGIC
from hilo.errors import InputError


def is_binary_recording(path: Path) -> bool:
    head = _head(path)
    return head.startswith(MAGIC) or is_c3d(head)


def read_recording(path: Path, settings: RecordingSettings) -> Recording:
    head = _head(path)
    if head.startswith(MAGIC):
        return read_xdf(path)
    if is_c3d(head):
        return read_c3d(path, head)
    if path.suffix.lower() in (".xdf", ".c3d"):
        kind = path.suffix[1:].upper()
        raise InputError(f"{path}: it does not start as {kind} files do. Copy or export it again.")
    return read_text(path, settings)


def _head(path: Path) -> bytes:
    if not path.is_file():
        what = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {what}. Give the path of a recording.")
    with path.open("rb") as file:
        return file.read(512)
