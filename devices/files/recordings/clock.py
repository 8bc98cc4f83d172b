"""The times of a table's rows, and the mending of the small holes that wireless sensors leave."""

import re

import numpy as np

from devices.files.recordings.settings import RecordingSettings
from devices.files.tables.cells import fold
from devices.files.tables.layout import Column
from devices.files.tables.table import Table
from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.signals.buffer import MIN_RATE_HZ
from hilo.streams import MAX_RATE_HZ

MAX_HOLE_S = 0.045  # about one bin
_TIME = re.compile(
    r"(?:elapsed[ _]?)?(?:t|times?|time[ _]?stamps?|zeit|temps|tiempo|sec(?:ond)?s?)"
    r"(?:[ _,/]+(\w+))?"
)
_COUNTER = re.compile(r"(?:sub ?)?(?:frames?|samples?|index|item)[ _]?(?:no|nr|number|#)?\.?")
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\N{GREEK SMALL LETTER MU}s", "microseconds"], 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(["min", "minutes"], 60.0),
}
_STATED_RATE = re.compile(
    r"(?:(?:sampl\w*|scanning|data|analog)[ _]?(?:rate|freq\w*)"
    r"|^\W*(?:rate|frequency|fs)|^devices\n)"
    r"\W{0,4}(?:hz\W{0,4})?\s*(\d+(?:\.\d+)?)(?![\d,.])\s*(k?)",
    re.MULTILINE,
)


def find_time_column(table: Table, settings: RecordingSettings) -> int | None:
    wanted = settings.time_column
    if wanted is None:
        timed = [i for i, column in enumerate(table.columns) if _is_time(column)]
        return min(timed, key=lambda i: not _is_called_time(table.columns[i]), default=None)
    index = table.find(wanted) if isinstance(wanted, str) else wanted
    if index is None or not 0 <= index < len(table.columns):
        raise InputError(
            f"{table.path}: it has no column {wanted!r}. Set recording.time_column to a heading, "
            f"or to an index from 0 to {len(table.columns) - 1}."
        )
    return index


def counter_columns(table: Table, first: Floats) -> list[int]:
    """Columns that number the rows. `first` holds the values of column 0."""
    named = [i for i, column in enumerate(table.columns) if _COUNTER.fullmatch(fold(column.label))]
    counts = len(first) > 2 and bool((np.diff(first) == 1).all())
    return named or ([0] if counts and not table.columns[0].name else [])


def only_counts(column: Column, values: Floats, settings: RecordingSettings) -> bool:
    """Whether a column called time holds 1, 2, 3 in no unit, and the user has given the rate."""
    has_unit = _stated_unit(column) or settings.time_unit
    return bool(settings.rate_hz and not has_unit and (np.diff(values) == 1).all())


def looks_like_times(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(len(steps) > 1 and np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.3)


def in_seconds(table: Table, index: int, times: Floats, settings: RecordingSettings) -> Floats:
    column = table.columns[index]
    stated = _stated_unit(column)
    times_s = times * _SECONDS[stated or settings.time_unit or "s"]
    rate_hz = measured_rate_hz(times_s)
    if len(times_s) > 1 and not rate_hz:
        raise InputError(
            f"{table.path}: the times in column {column.name or index!r} do not rise. "
            "Sort the rows by time, or set recording.time_column."
        )
    if len(times_s) > 1 and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{table.path}: read in {stated or settings.time_unit or 'seconds'}, the times in "
            f"column {column.name or index!r} give {rate_hz:g} samples a second, and gait needs "
            f"{MIN_RATE_HZ} to {MAX_RATE_HZ}. Set recording.time_unit or recording.time_column, "
            "or recording.rate_hz if the column only counts samples."
        )
    return times_s


def stated_rate_hz(table: Table) -> float | None:
    """The fastest channel's, or else the one in the title rows."""
    match = _STATED_RATE.search("\n".join(table.preamble).casefold())
    rate_hz = max(column.rate_hz or 0.0 for column in table.columns)
    if match and not rate_hz:
        rate_hz = float(match[1]) * (1000 if match[2] else 1)
    return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None


def measured_rate_hz(times_s: Floats) -> float:
    """From the median of long steps, which neither gaps nor rounded times disturb. 0 if unknown."""
    step = max(1, min(1000, len(times_s) // 20))
    spans_s = np.diff(times_s[::step])
    spans_s = spans_s[np.isfinite(spans_s)]
    span_s = float(np.median(spans_s)) if len(spans_s) else 0.0
    return float(f"{step / span_s:.6g}") if span_s > 0 else 0.0


def on_even_grid(times_s: Floats, values: Samples, rate_hz: float) -> tuple[Floats, Samples]:
    """Resample rows that were dropped or unevenly spaced. Longer holes stay as gaps."""
    steps_s = np.diff(times_s)
    if not (steps_s > 0).all() or (np.abs(steps_s * rate_hz - 1) < 0.6).all():
        return times_s, values
    rate_hz = 1 / min(float(np.median(steps_s)), 1 / rate_hz)
    breaks = np.flatnonzero(steps_s > max(MAX_HOLE_S, 1.6 / rate_hz)) + 1
    grid = np.concatenate(
        [
            np.arange(run[0], run[-1] + 0.5 / rate_hz, 1 / rate_hz)
            for run in np.split(times_s, breaks)
        ]
    )
    return grid, np.column_stack([np.interp(grid, times_s, column) for column in values.T])


def fill_holes(values: Samples, longest: int) -> int:
    """Join the neighbours of up to `longest` blank cells in a row; return how many were filled."""
    filled = 0
    for column in values.T:
        blank = np.isnan(column)
        if blank.any() and not blank.all():
            known, holes = np.flatnonzero(~blank), np.flatnonzero(blank)
            holes = holes[(holes > known[0]) & (holes < known[-1])]
            after = np.searchsorted(known, holes)
            holes = holes[known[after] - known[after - 1] <= longest + 1]
            column[holes] = np.interp(holes, known, column[known])
            filled += len(holes)
    return filled


def _is_time(column: Column) -> bool:
    by_heading = _is_called_time(column) or fold(column.unit) in _SECONDS
    return column.kind == "time" or (column.kind == "number" and by_heading)


def _is_called_time(column: Column) -> bool:
    match = _TIME.fullmatch(fold(column.label))
    return match is not None and (match[1] is None or match[1] in _SECONDS)


def _stated_unit(column: Column) -> str | None:
    suffix = match[1] if (match := _TIME.fullmatch(fold(column.label))) else None
    spellings = ["s"] if column.kind == "time" else [fold(column.unit), suffix]
    return next((spelling for spelling in spellings if spelling in _SECONDS), None)
