"""Turns a table of samples, whatever file it came from, into tracks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from devices.files.labels import side_in
from devices.files.recordings import clock
from devices.files.recordings.headings import RIGHT_HANDED, describe
from devices.files.recordings.recording import Recording, Track, check_size
from devices.files.settings import RecordingSettings
from devices.files.tables.cells import fold
from devices.files.tables.table import Table
from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.signals.emg import MIN_RAW_RATE_HZ
from hilo.signals.sampling import MAX_HOLE_S, fill_holes, on_even_grid

_RESTART_S = 1.0
_NO_NAME = re.compile(r"|Header|(?:\w+\.)?1")  # 1 is the first column of a MATLAB matrix
_FOOT_HEADING = re.compile(r"(?:(?:in)?sole|foot|side)[ _]?(?:id|side)?")


def read_tables(
    tables: Sequence[Table], settings: RecordingSettings, format_name: str | None = None
) -> Recording:
    tracks: list[Track] = []
    notes: list[str] = []
    for table in tables:
        found_format, layout = describe(table)
        if len(tables) > 1:
            layout = replace(layout, name=table.name)
        columns = clock.time_columns(table, settings)
        stamps, values = _load(table, columns or [0])
        notes += table.notes
        for foot, rows in _rows_by_foot(table, stamps[:, 0], values):
            untimed = Track(
                replace(layout, name=f"{layout.name} {foot}".strip()),
                stamps[rows, 0],
                values[rows],
                description="\n".join(table.preamble).casefold(),
                is_table=True,
                right_handed=found_format in RIGHT_HANDED,
            )
            tracks.append(_timed(untimed, table, columns, stamps[rows], settings, notes))
    unique_notes = tuple(dict.fromkeys(filter(None, notes)))
    return Recording(table.path, format_name or found_format, tuple(tracks), notes=unique_notes)


def _load(table: Table, precise_columns: Sequence[int]) -> tuple[Floats, Samples]:
    """Some columns in double precision, for times, and all in single, to halve the memory."""
    precise, blocks, count = [], [], 0
    for block in table.chunks():
        count += block.size
        check_size(table.path, count)
        precise.append(block[:, precise_columns])
        with np.errstate(over="ignore"):
            blocks.append(block.astype(np.float32))
    if not blocks:
        raise InputError(f"{table.path}: it has headings but no samples. Export it again.")
    return np.concatenate(precise), np.concatenate(blocks)


def _rows_by_foot(
    table: Table, stamps: Floats, values: Samples
) -> Iterator[tuple[str, slice | Samples]]:
    """Some insoles write each foot in rows of its own, told apart by a column such as `sole_id`."""
    labels = [column.label for column in table.columns]
    found = [i for i, label in enumerate(labels) if _FOOT_HEADING.fullmatch(fold(label))]
    if len(found) == 1 and not any(map(side_in, labels)):
        is_text = table.columns[found[0]].kind == "text"
        feet = np.array(table.texts(found[0])) if is_text else values[:, found[0]]
        names = list(dict.fromkeys(feet.tolist()))
        shares_time = np.mean(feet[1:] != feet[:-1]) > 0.2 or (np.diff(stamps) <= 0).any()
        if len(names) == 2 and shares_time:
            for number, name in enumerate(names, start=1):
                yield side_in(str(name)) or f"insole {number}", feet == name
            return
    yield "", slice(None)


def _timed(
    track: Track,
    table: Table,
    columns: list[int],
    stamps: Floats,
    settings: RecordingSettings,
    notes: list[str],
) -> Track:
    """`stamps` holds the time `columns`, or the first column if there are none."""
    counters = [] if columns else clock.counter_columns(table, stamps[:, 0])
    unnamed = _NO_NAME.fullmatch(table.columns[0].name) and not (columns or counters)
    if unnamed and clock.looks_like_times(stamps[:, 0]):
        columns = [0]
        notes.append("the first column rises steadily, so it is read as time")
    if columns and settings.time_column != clock.NO_COLUMN:
        fastest = int(np.isfinite(stamps).sum(axis=0).argmax())
        timing = clock.stamped_clock(table, columns[fastest], stamps[:, fastest], settings)
    else:
        timing = clock.counted_clock(table, len(stamps), settings)
    notes.append(timing.note)
    times_s, values, rate_hz = timing.times_s, track.values, timing.rate_hz
    if _resample(values, _own_times(table, columns, stamps, timing), times_s):
        notes.append(f"channels with other times or rates were resampled to {rate_hz:g} Hz")
    if len(back := np.flatnonzero(np.diff(times_s) < -_RESTART_S)):
        notes.append(f"the time goes back after {times_s[back[0]]:g} s, as if trials were joined")
    if 0 < rate_hz < MIN_RAW_RATE_HZ:  # raw EMG cannot be interpolated
        times_s, values, rate_hz = _mended(times_s, values, rate_hz, notes)
    return replace(
        track,
        layout=replace(track.layout, rate_hz=rate_hz),
        times_s=times_s,
        values=values,
        clock_columns=(*counters, *columns),
        time_unit_s=timing.unit_s,
        clock_problem=timing.problem,
    )


def _own_times(
    table: Table, columns: list[int], stamps: Floats, timing: clock.Clock
) -> dict[int, Floats]:
    """Delsys and loadsol give each channel its own time column, or its own rate."""
    if timing.unit_s is None:
        rates_hz = {i: column.rate_hz for i, column in enumerate(table.columns) if column.rate_hz}
        counted_s = {hz: np.arange(len(stamps)) / hz for hz in set(rates_hz.values())}
        varied = len(counted_s) > 1
        return {i: counted_s[hz] + timing.times_s[0] for i, hz in rates_hz.items() if varied}
    clocks_s = dict(zip(columns, stamps.T * timing.unit_s, strict=True))
    return {
        i: clocks_s[max((column for column in columns if column < i), default=columns[0])]
        for i in range(len(table.columns))
        if i not in columns and len(columns) > 1
    }


def _resample(values: Samples, own_s: dict[int, Floats], common_s: Floats) -> bool:
    """Moves, in place, each channel from its own times to the common ones. False if none moved."""
    moved = False
    for column, times_s in own_s.items():
        known = np.isfinite(times_s)
        if known.any() and not np.array_equal(times_s[known], common_s[known]):
            samples = values[known, column]
            values[:, column] = np.interp(common_s, times_s[known], samples, np.nan, np.nan)
            moved = True
    return moved


def _mended(
    times_s: Floats, values: Samples, rate_hz: float, notes: list[str]
) -> tuple[Floats, Samples, float]:
    if fill_holes(values, rate_hz):
        notes.append(f"blank cells were interpolated across up to {MAX_HOLE_S} s")
    even_s, values = on_even_grid(times_s, values, rate_hz)
    if even_s is not times_s:
        notes.append("unevenly spaced rows were resampled")
        rate_hz = float(f"{1 / np.median(np.diff(even_s)):.6g}")
    return even_s, values, rate_hz
