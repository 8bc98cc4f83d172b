"""A phyphox export: a CSV file for each sensor, and meta/time.csv, zipped or in a folder."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import numpy as np

from devices.files.tables.cells import as_text, decimal_mark, value_of
from devices.files.tables.sheets import read_sheets
from hilo.arrays import Floats
from hilo.errors import InputError

MAX_FILES = 64
MAX_UNPACKED_BYTES = 20_000_000_000
_MAX_COMPRESSION = 200  # sensor data shrinks about threefold
_ZONE = re.compile(r"UTC([+-])(\d\d):?(\d\d)")
_UNSAFE = re.compile(r"[^\w \-()]")


def is_zipped_tables(path: Path) -> bool:
    """False for a spreadsheet, which is a zip file too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(_members(archive))
    except (OSError, zipfile.BadZipFile):
        return path.suffix.lower() == ".zip" and path.is_file()  # unpack says what is wrong


def unpack(path: Path, folder: Path) -> None:
    """Copy the tables into `folder` under plain names of our own, so none can land elsewhere."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive)
            size = sum(member.file_size for member in members)
            limit = min(MAX_UNPACKED_BYTES, _MAX_COMPRESSION * path.stat().st_size)
            if len(members) > MAX_FILES or size > limit:
                raise InputError(
                    f"{path} unpacks to {len(members)} tables of {size / 1e6:,.0f} MB, which is "
                    "too much for one export. Unzip it, and name the sensors' files."
                )
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/"))
                target = folder / "meta" if name.parent.name == "meta" else folder
                target.mkdir(exist_ok=True)
                target /= f"{_UNSAFE.sub('_', name.stem)[:80]}.csv"
                with archive.open(member) as packed, target.open("xb") as file:
                    shutil.copyfileobj(packed, file)
    except FileExistsError:
        raise InputError(f"{path} holds several exports. Unzip it, and name each.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unzipped: {error}. Export it again.") from None


def tables_in(folder: Path) -> list[Path]:
    files = (file for file in sorted(folder.iterdir()) if not file.name.startswith("."))
    return [file for file in files if file.suffix.lower() == ".csv" and file.is_file()]


def local_clock(folder: Path) -> Callable[[Floats], Floats]:
    """From the experiment's time, which stands still in a pause, to local seconds since 1970."""
    path = folder / "meta" / "time.csv"
    rows = read_sheets(path)[0].rows if path.is_file() else []
    starts = [row for row in rows if len(row) >= 3 and row[0] == "START"]
    if not starts:
        return np.asarray
    mark = decimal_mark(cell for row in starts for cell in row[1:3]) or "."
    times_s = np.array([[value_of(cell, mark) for cell in row[1:3]] for row in starts], float)
    if not (np.abs(times_s) < 1e11).all() or (np.diff(times_s, axis=0) < 0).any():
        raise InputError("meta/time.csv has START rows with bad times. Mend it, or delete it.")
    shifts_s = times_s[:, 1] - times_s[:, 0]
    if zone := _ZONE.search(as_text(starts[0][-1])):
        shifts_s += int(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3]))

    def to_clock(experiment_s: Floats) -> Floats:
        since = np.searchsorted(times_s[1:, 0], experiment_s, side="right")
        return np.asarray(experiment_s + shifts_s[since])

    return to_clock


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(".csv")
        and not PurePosixPath(member.filename).name.startswith(".")  # macOS adds such shadows
    ]
