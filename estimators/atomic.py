"""The one way that hilo writes a whole file. It is here, in the lowest package that writes any."""

import errno
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

# Windows refuses to replace a file that any program has open. A reader, a virus scanner or a sync
# client lets go within moments; Excel holds on until the file is closed.
_HELD_ERRORS = (5, 32, 33)  # access denied, sharing violation, lock violation
_RETRY_WAITS_S = (0.01, 0.02, 0.04, 0.08, 0.15, 0.2, 0.0)


class FileInUseError(PermissionError):
    """Another program holds the file, which keeps its old content."""

    def __str__(self) -> str:
        return (
            f"{self.filename} is open in another program, or read-only, so it was not updated. "
            "Close it there and try again."
        )


def replace_file(path: Path, content: bytes) -> None:
    """Write `path`, and its folder if need be. A reader or a power cut never finds half of it.

    On an OSError, whose `filename` is `path`, the old content stands and nothing is left behind.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.parent / f".{secrets.token_hex(4)}.partial"  # two writers never share one
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _rename(partial, path)
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _rename(partial: Path, path: Path) -> None:
    for wait_s in _RETRY_WAITS_S:
        try:
            partial.replace(path)
        except OSError as error:
            if getattr(error, "winerror", None) not in _HELD_ERRORS or path.is_dir():
                raise
            time.sleep(wait_s)
        else:
            return
    raise FileInUseError(errno.EACCES, "open in another program, or read-only")
