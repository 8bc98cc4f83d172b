"""Pressure insoles exported frame by frame: a few lines of facts, then a grid of cells.

Each frame becomes one row, with each insole's load. Like Pedar's, it is later scaled to body
weight, since an insole's own calibration is often a third or more off.
"""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from devices.files.labels import side_in
from devices.files.recordings.clock import past_midnight
from devices.files.tables.cells import seconds, value_of
from devices.files.tables.delimited import detect_encoding
from devices.files.tables.table import Table
from hilo.errors import InputError

_TEKSCAN = re.compile(r"^ASCII_DATA\b.*\n[\s,;]*Frame +\d", re.MULTILINE)
_XSENSOR = re.compile(r"^FRAME[,;\t ]+\d+[,;\t ]*$(?s:.*?)^SENSOR\b", re.MULTILINE | re.IGNORECASE)
_FACT = re.compile(r"([A-Za-z][^,;\t]*)[,;\t ]*(.*)")


def frame_format(head: bytes) -> str | None:
    text = head.decode(detect_encoding(head) or "ascii", errors="replace")
    text = text.replace('"', "").replace("\r", "\n")
    return "Tekscan" if _TEKSCAN.search(text) else "XSensor" if _XSENSOR.search(text) else None


def read_frames(path: Path, head: bytes) -> Table:
    with path.open(encoding=detect_encoding(head), errors="replace") as file:
        lines = (
            (number, line)
            for number, whole in enumerate(file, start=1)
            if (line := whole.replace('"', "").strip(" ,;\t\n"))
        )
        return (_tekscan if frame_format(head) == "Tekscan" else _xsensor)(path, lines)


def _tekscan(path: Path, lines: Iterator[tuple[int, str]]) -> Table:
    """`KEY value` lines up to ASCII_DATA, then `Frame n` and its rows. A file holds one foot."""
    facts = {}
    for _, line in lines:
        key, _, value = line.partition(" ")
        if key == "ASCII_DATA":
            break
        facts[key] = value.strip()
    frames: list[list[float]] = []  # its number, its load and its count of rows
    for number, line in lines:
        if opening := re.match(r"Frame +(\d+)", line):
            frames.append([float(opening[1]), 0.0, 0])
        elif line.startswith("@@"):
            break
        elif frames:
            frames[-1][1] += _sum(path, number, line.replace("B", "0"))  # B is outside the sole
            frames[-1][2] += 1
    numbers, loads, rows = np.array(frames).reshape(-1, 3).T
    loads[rows < rows.max()] = np.nan  # the file was cut short
    suffix = "".join(re.findall(r"(?<![A-Z])([LR])(?:_[A-Z])?$", path.stem))  # as F-Scan adds it
    movie = re.split(r"[\\/]", facts.get("FILENAME", ""))[-1]
    side = side_in(suffix or path.stem) or side_in(movie)
    heading = f"{side} total force (arbitrary)".strip()
    stated = facts.get("SECONDS_PER_FRAME", "").partition(" ")[0].replace(",", ".")
    if not (period_s := value_of(stated, ".")):
        return Table.of_array(path, [heading], loads[:, None])
    values = np.column_stack([(numbers - 1) * period_s, loads])
    return Table.of_array(path, ["time (s)", heading], values)


def _xsensor(path: Path, lines: Iterable[tuple[int, str]]) -> Table:
    """FRAME and its Time, then each SENSOR with its facts and SENSELS, then any GROUP of cells."""
    times_s: list[float] = []
    loads: dict[str, dict[int, float]] = {}  # sensor to frame to load
    sensor, summing = None, False
    for number, line in lines:
        if not line[0].isalpha():
            if sensor and summing:
                loads[sensor][len(times_s) - 1] += _sum(path, number, line)
            continue
        fact = _FACT.fullmatch(line[:200])
        key, value = (fact[1].strip().casefold(), fact[2]) if fact else ("", "")
        if key == "frame":
            times_s.append(math.nan)
            sensor = None
        elif key == "time" and times_s:
            times_s[-1] = math.nan if (time_s := seconds(value)) is None else time_s
        elif key in ("sensor", "group"):
            sensor, summing = value if key == "sensor" and times_s else None, False
        elif sensor and key.startswith("est. load"):
            loads.setdefault(sensor, {})[len(times_s) - 1] = _sum(path, number, f"{value};")
        elif sensor and key == "sensels" and len(times_s) - 1 not in loads.setdefault(sensor, {}):
            loads[sensor][len(times_s) - 1], summing = 0.0, True
    if not loads:
        raise InputError(f"{path}: its frames hold neither Est. Load nor SENSELS. Export either.")
    columns = [[load.get(row, math.nan) for row in range(len(times_s))] for load in loads.values()]
    clock_s = past_midnight(np.array(times_s))
    headings = [f"{insole_side(name)} total force (arbitrary)".strip() for name in loads]
    return Table.of_array(path, ["time (s)", *headings], np.column_stack([clock_s, *columns]))


def insole_side(name: str) -> str:
    """From `Left`, or from a sensor's serial number such as HX210.11.31.M11-LF S0073."""
    coded = re.search(r"(?<![A-Za-z])([LR])F(?![A-Za-z])", name)
    return side_in(coded[1] if coded else name)


def _sum(path: Path, number: int, line: str) -> float:
    """Between semicolons or tabs, a comma is a decimal mark."""
    spaced = line.replace(",", "." if re.search("[;\t]", line) else " ")
    try:
        return sum(map(float, spaced.replace(";", " ").split()))
    except ValueError:
        raise InputError(
            f"{path}, line {number}: it should hold only numbers. Mend it, or export it again."
        ) from None
