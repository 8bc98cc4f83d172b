"""Tables of samples: OpenSim, Moticon and Novel exports, and any other delimited text."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.recordings import clock
from devices.recordings.recording import Recording, Track, check_size
from devices.recordings.settings import RecordingSettings
from devices.tables.table import Table, open_table
from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.signals.emg import MIN_RAW_RATE_HZ
from hilo.streams import StreamLayout

_OPENSIM_FORCE = re.compile(r".*force.*v[xyz]", re.IGNORECASE)
_NOVEL_UNIT = re.compile(r"pressure values in\s+(\S+)")
_NOVEL_MASK = re.compile(r"^(left|right) insole:([\d,; ]+)", re.MULTILINE)
_NOVEL_CELLS = 99


def read_text(path: Path, settings: RecordingSettings) -> Recording:
    table = open_table(path)
    time_column = clock.find_time_column(table, settings)
    first, values = _load(table, time_column or 0)
    notes: list[str] = []
    counters = clock.counter_columns(table, first) if time_column is None else []
    unnamed = not table.has_header and len(table.columns) > 1
    if time_column is None and unnamed and not counters and clock.looks_like_times(first):
        time_column = 0
        notes.append("the first column rises steadily, so it is read as time")
    preamble = "\n".join(table.preamble).casefold()
    format_name, layout = _describe(table, preamble)
    if time_column is None:
        rate_hz = clock.stated_rate_hz(table.preamble) or settings.rate_hz or 0.0
        times_s = np.arange(len(values)) / (rate_hz or 1.0)
    else:
        times_s = clock.in_seconds(table, time_column, first, settings)
        rate_hz = clock.measured_rate_hz(times_s)
    if 0 < rate_hz < MIN_RAW_RATE_HZ:  # raw EMG cannot be interpolated
        times_s, values, rate_hz = _mended(times_s, values, rate_hz, notes)
    clocks = (*counters, *([] if time_column is None else [time_column]))
    layout = replace(layout, rate_hz=rate_hz)
    track = Track(layout, times_s, values, clocks, preamble, right_handed=format_name == "OpenSim")
    return Recording(path, format_name, (track,), notes=(*table.notes, *notes))


def _load(table: Table, precise_column: int) -> tuple[Floats, Samples]:
    """One column in double precision, for times, and all in single, to halve the memory."""
    precise, blocks, count = [], [], 0
    for block in table.chunks():
        count += block.size
        check_size(table.path, count)
        precise.append(block[:, precise_column].copy())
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


def _describe(table: Table, preamble: str) -> tuple[str, StreamLayout]:
    """The format's name, and labels and units completed by what that format lays down."""
    labels = tuple(column.label for column in table.columns)
    units = tuple(column.unit for column in table.columns)
    layout = StreamLayout(table.path.name, 0.0, labels, units)
    if "endheader" in preamble or any("ground_force" in label.casefold() for label in labels):
        in_newtons = (
            unit or ("N" if _OPENSIM_FORCE.fullmatch(label) else "")
            for label, unit in zip(labels, units, strict=True)
        )
        return "OpenSim", replace(layout, units=tuple(in_newtons))
    if "sensor type" in preamble and "time per frame" in preamble:
        return "Novel Pedar", _pedar_layout(layout, preamble)
    return "Moticon" if "sensor insoles" in preamble else "table", layout


def _pedar_layout(layout: StreamLayout, preamble: str) -> StreamLayout:
    """Pedar numbers each insole's cells from 1, and always writes the left insole first."""
    labels, units = list(layout.labels), list(layout.units)
    forces = [i for i, label in enumerate(labels) if label.casefold() == "force"]
    if len(forces) == 2:
        labels[forces[0]], labels[forces[1]] = "left total force", "right total force"
    cells = [i for i, label in enumerate(labels) if label.isdecimal()]
    masks = _NOVEL_MASK.findall(preamble)
    sides = [side for side, mask in masks for _ in re.findall(r"\d+", mask)]
    if len(sides) != len(cells) and len(cells) == 2 * _NOVEL_CELLS:
        sides = ["left"] * _NOVEL_CELLS + ["right"] * _NOVEL_CELLS
    if len(sides) == len(cells):
        stated = _NOVEL_UNIT.search(preamble)
        for index, side in zip(cells, sides, strict=True):
            labels[index] = f"{side} pressure {labels[index]}"
            units[index] = stated[1] if stated else ""
    return replace(layout, labels=tuple(labels), units=tuple(units))
