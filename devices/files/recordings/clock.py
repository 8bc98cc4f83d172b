"""The times of a table's rows: from its time column, a rate in its titles, or the settings."""

import re
from dataclasses import dataclass

import numpy as np

from devices.files.settings import RecordingSettings
from devices.files.tables.cells import fold
from devices.files.tables.layout import Column
from devices.files.tables.table import Table
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.signals.buffer import MIN_RATE_HZ
from hilo.signals.sampling import sample_rate_hz
from hilo.signals.timebase import MAX_RATE_ERROR
from hilo.signals.units import DAY_S, seconds_in
from hilo.streams import MAX_RATE_HZ

NO_COLUMN = "none"  # as recording.time_column: count the rows instead
# Dates from 2001 to 2096 as computers count them, and the unit that each count is in: since 1970,
# and the 100 ns ticks of Windows and .NET, since 1601 and year 1.
_DATES = (
    *((1e9 / unit_s, 4e9 / unit_s, unit_s) for unit_s in (1.0, 1e-3, 1e-6, 1e-7, 1e-9)),
    (1.26e17, 1.57e17, 1e-7),
    (6.31e17, 6.62e17, 1e-7),
)
_TIME = re.compile(
    r"(?:elapsed[ _]?)?(?:t|times?|time[ _]?stamps?|zeit|temps|tiempo|sec(?:ond)?s?)"
    r"(?:[ _,/]+(\w+))?"
)
_COUNTER = re.compile(r"(?:sub ?)?(?:frames?|samples?|index|item)[ _]?(?:no|nr|number|#)?\.?")
_STATED_RATE = re.compile(
    r"(?:(?:sampl\w*|scanning|data|analog|update|output|frame)[ _]?(?:rate|freq\w*)"
    r"|^\W*(?:rate|frequency|fs)|^devices\n)"
    r"\W{0,4}(?:hz\W{0,4})?\s*(\d+(?:\.\d+)?)(?![\d,.])\s*(k?)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Clock:
    times_s: Floats
    rate_hz: float  # 0 if unknown, and the times then count rows
    unit_s: float | None = None  # of the time column, if the times are its own
    note: str = ""
    problem: str = ""  # why the time column or a stated rate cannot be used, and the remedy


def time_columns(table: Table, settings: RecordingSettings) -> list[int]:
    """The time column and those headed like it. Each times the channels that follow it."""
    wanted, columns = settings.time_column, table.columns
    if wanted is None:
        timed = [i for i, column in enumerate(columns) if _is_time(column)]
        index = min(timed, key=lambda i: not _is_called_time(columns[i]), default=None)
    elif wanted == NO_COLUMN:
        index = None
    else:
        index = table.find(wanted) if isinstance(wanted, str) else wanted
        if index is None or not 0 <= index < len(columns):
            raise InputError(
                f"{table.path}: it has no column {wanted!r}. Set recording.time_column to a "
                f"heading, or to an index from 0 to {len(columns) - 1}."
            )
    if index is None or not columns[index].label:
        return [] if index is None else [index]
    headings = [
        ("time series" if "time series" in fold(c.label) else c.label, c.unit, c.kind)
        for c in columns
    ]
    return [i for i, heading in enumerate(headings) if heading == headings[index]]


def counter_columns(table: Table, first: Floats) -> list[int]:
    """Columns that number the rows. `first` holds the values of column 0."""
    named = [i for i, column in enumerate(table.columns) if _COUNTER.fullmatch(fold(column.label))]
    counts = len(first) > 2 and bool((np.diff(first) == 1).all())
    return named or ([0] if counts and not table.columns[0].name else [])


def looks_like_times(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(len(steps) > 1 and np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.3)


def counted_clock(table: Table, rows: int, settings: RecordingSettings) -> Clock:
    """For a table without times."""
    rates_hz = [stated_rate_hz(table), settings.rate_hz]
    ordered = rates_hz[::-1] if settings.time_column == NO_COLUMN else rates_hz
    rate_hz = next(filter(None, ordered), 0.0)
    problem = ""
    if table.rate_doubt and not rate_hz:
        problem = f"{table.rate_doubt}. If only one is read, set recording.rate_hz"
    return Clock(np.arange(rows) / (rate_hz or 1.0), rate_hz, problem=problem)


def stamped_clock(table: Table, index: int, stamps: Floats, settings: RecordingSettings) -> Clock:
    """The stamps, in the first unit that gives a rate for gait. A known rate replaces bad ones."""
    column, known = table.columns[index], np.isfinite(stamps)
    name = f"the times in column {column.name or index!r}"
    if column.kind == "time" and np.abs(stamps[known]).max(initial=0) < DAY_S:
        stamps = past_midnight(stamps)
    per_unit = sample_rate_hz(stamps)
    said = [unit for unit in (_stated_unit_s(column), seconds_in(settings.time_unit)) if unit]
    units_s = said or [date_unit_s(stamps) or 1.0]
    unit_s = next((u for u in units_s if _suits_gait(per_unit / u) or len(stamps) < 2), None)
    counted = counted_clock(table, len(stamps), settings)
    if unit_s:
        rate_hz, given_hz = float(f"{per_unit / unit_s:.6g}"), settings.rate_hz
        agrees = given_hz is not None and abs(rate_hz / given_hz - 1) < MAX_RATE_ERROR
        if not (given_hz and agrees and (np.diff(stamps[known]) <= 0).any()):
            note = f"{name} are dates, whose size shows their unit" * (not said and unit_s < 1)
            if -1 < np.diff(stamps[known]).min(initial=0) * unit_s < 0:
                note = f"some of {name} are out of order: recording.rate_hz would replace them"
            return Clock(stamps * unit_s, rate_hz, unit_s, note)
        times_s = stamps[known][0] * unit_s + np.arange(len(stamps)) / given_hz
        note = f"{name} repeat or are out of order, so recording.rate_hz replaces them"
        return Clock(times_s, given_hz, note=note)
    if counted.rate_hz:
        note = f"{name} are unusable, so the rows are taken to come at {counted.rate_hz:g} Hz"
        return Clock(counted.times_s, counted.rate_hz, note=note)
    return Clock(counted.times_s, 0.0, problem=_unusable(name, per_unit, units_s[-1]))


def past_midnight(clock_s: Floats) -> Floats:
    """Times of day, counted on into the next."""
    times_s, known = clock_s.copy(), np.isfinite(clock_s)
    times_s[known] = np.unwrap(clock_s[known], period=DAY_S)
    return times_s


def date_unit_s(stamps: Floats) -> float | None:
    """Where the stamps are dates, their size shows their unit."""
    first = next(iter(stamps[np.isfinite(stamps)]), 0.0)
    return next((unit_s for low, high, unit_s in _DATES if low < first < high), None)


def stated_rate_hz(table: Table) -> float | None:
    """The fastest channel's, or else the one in the title rows. Beside the cameras' frame rate,
    that is the other; of two that could both be meant, neither.
    """
    matches = list(_STATED_RATE.finditer("\n".join(table.preamble).casefold()))
    matches = [match for match in matches if not match[0].startswith("frame")] or matches
    titled_hz = {float(match[1]) * (1000 if match[2] else 1) for match in matches}
    rate_hz = max(column.rate_hz or 0.0 for column in table.columns)
    if len(titled_hz) == 1 and not rate_hz:
        rate_hz = titled_hz.pop()
    return rate_hz if _suits_gait(rate_hz) else None


def _unusable(name: str, per_unit: float, unit_s: float) -> str:
    remedy = "recording.rate_hz to the sampling rate"
    if not per_unit:
        return f"{name} do not rise: sort the rows by time, or set {remedy}"
    rates_hz = {unit: per_unit / (seconds_in(unit) or 1) for unit in ("s", "ms", "us", "ns", "min")}
    units = [
        f"recording.time_unit={u} ({hz:g} Hz)" for u, hz in rates_hz.items() if _suits_gait(hz)
    ]
    return (
        f"{name} give {per_unit / unit_s:g} samples a second, and gait needs {MIN_RATE_HZ} to "
        f"{MAX_RATE_HZ}: set {' or '.join([*units, remedy])}"
    )


def _suits_gait(rate_hz: float) -> bool:
    return MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ


def _is_time(column: Column) -> bool:
    by_heading = _is_called_time(column) or 0 < (seconds_in(column.unit) or 0) <= 60
    return column.kind == "time" or (column.kind == "number" and by_heading)


def _is_called_time(column: Column) -> bool:
    match = _TIME.fullmatch(fold(column.label))
    return match is not None and (match[1] is None or seconds_in(match[1]) is not None)


def _stated_unit_s(column: Column) -> float | None:
    suffix = match[1] if (match := _TIME.fullmatch(fold(column.label))) else None
    return 1.0 if column.kind == "time" else seconds_in(column.unit) or seconds_in(suffix)
