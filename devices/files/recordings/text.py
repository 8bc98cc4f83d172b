"""Tables of samples: OpenSim, Moticon and Novel exports, and any other delimited text."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.files.recordings import channel_clocks, clock
from devices.files.recordings.headings import D_FLOW, OPENSIM, describe
from devices.files.recordings.recording import Recording, Track, check_size
from devices.files.recordings.settings import RecordingSettings
from devices.files.tables.table import Table, open_table
from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.signals.emg import MIN_RAW_RATE_HZ

_RESTART_S = 1.0


def read_text(path: Path, settings: RecordingSettings) -> Recording:
    table = open_table(path)
    notes: list[str] = []
    times_s, values, rate_hz, clocks = _timed_values(table, settings, notes)
    if len(back := np.flatnonzero(np.diff(times_s) < -_RESTART_S)):
        notes.append(f"the time goes back after {times_s[back[0]]:g} s, as if trials were joined")
    if 0 < rate_hz < MIN_RAW_RATE_HZ:  # raw EMG cannot be interpolated
        times_s, values, rate_hz = _mended(times_s, values, rate_hz, notes)
    preamble = "\n".join(table.preamble).casefold()
    format_name, layout = describe(table, preamble)
    layout = replace(layout, rate_hz=rate_hz)
    right_handed = format_name in (OPENSIM, D_FLOW)
    track = Track(layout, times_s, values, tuple(clocks), preamble, right_handed)
    return Recording(path, format_name, (track,), notes=(*table.notes, *notes))


def _timed_values(
    table: Table, settings: RecordingSettings, notes: list[str]
) -> tuple[Floats, Samples, float, list[int]]:
    """Times, values, their rate (0 if unknown), and the columns that only time or count rows."""
    named = clock.find_time_column(table, settings)
    columns = [] if named is None else channel_clocks.sibling_clocks(table, named)
    precise, values = _load(table, columns or [0])
    first = precise[:, 0]
    counters = [] if columns else clock.counter_columns(table, first)
    if not (table.has_header or columns or counters):
        if clock.looks_like_times(first):
            columns = [0]
            notes.append("the first column rises steadily, so it is read as time")
    elif named is not None and clock.only_counts(table.columns[named], first, settings):
        columns, counters = [], columns
    if columns:
        fastest = int(np.isfinite(precise).sum(axis=0).argmax())
        times_s = clock.in_seconds(table, columns[fastest], precise[:, fastest], settings)
        rate_hz = clock.measured_rate_hz(times_s)
        own = channel_clocks.times_by_channel(
            dict(zip(columns, precise.T, strict=True)), values.shape[1]
        )
        moved = len(columns) > 1 and channel_clocks.resample(values, own, precise[:, fastest])
    else:
        rate_hz = clock.stated_rate_hz(table) or settings.rate_hz or 0.0
        times_s = np.arange(len(values)) / (rate_hz or 1.0)
        own = channel_clocks.times_from_rates(table, len(values))
        moved = channel_clocks.resample(values, own, times_s)
    if moved:
        notes.append(f"channels with other times or rates were resampled to {rate_hz:g} Hz")
    return times_s, values, rate_hz, counters + columns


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


def _mended(
    times_s: Floats, values: Samples, rate_hz: float, notes: list[str]
) -> tuple[Floats, Samples, float]:
    if clock.fill_holes(values, int(clock.MAX_HOLE_S * rate_hz)):
        notes.append(f"blank cells were interpolated across up to {clock.MAX_HOLE_S} s")
    even_s, values = clock.on_even_grid(times_s, values, rate_hz)
    if even_s is not times_s:
        notes.append("unevenly spaced rows were resampled")
        rate_hz = float(f"{1 / np.median(np.diff(even_s)):.6g}")
    return even_s, values, rate_hz
