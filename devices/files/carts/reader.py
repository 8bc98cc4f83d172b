"""One reader for every cart: it finds the table, its columns and their units from the content."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from devices.files.carts.blocks import BreathTable, find_blocks, is_header
from devices.files.carts.columns import (
    RER_RANGE,
    ColumnValues,
    UnclearError,
    median,
    read_flow,
    read_rer,
    shown,
)
from devices.files.carts.recording import CartRecording
from devices.files.carts.times import oldest_first, read_times
from devices.files.carts.vocabulary import Quantity
from devices.files.tables.cells import as_text, fold, is_value
from devices.files.tables.layout import cell_at
from devices.files.tables.sheets import Sheet, read_first_sheets, read_sheets
from hilo.arrays import Floats, Samples
from hilo.calorimetry.gas import watts_from_gas
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.errors import InputError

_DEFAULTS = CalorimetrySettings()
_JITTER_S = 5.0
_MAX_TRAILING_ROWS = 10
_MAX_VALUE = 1e12
_MENTIONS_OXYGEN = re.compile(r"(?<![a-z])v\W?o\W?2")


def is_cart_export(path: Path, settings: CalorimetrySettings = _DEFAULTS) -> bool:
    """Looks only at the start of a text file. True does not promise that it can be read."""
    try:
        sheets = read_first_sheets(path)
    except (InputError, OSError):
        return False
    rows = (row for sheet in sheets for row in sheet.rows)
    return any(is_header(row, settings.columns) or _mentions_oxygen(row) for row in rows)


def read_cart(path: Path, settings: CalorimetrySettings = _DEFAULTS) -> CartRecording:
    return parse_cart(path, read_sheets(path), settings)


def parse_cart(path: Path, sheets: Sequence[Sheet], settings: CalorimetrySettings) -> CartRecording:
    try:
        block, notes = _choose_block(sheets, settings)
        return _recording(block, settings, notes)
    except UnclearError as doubt:
        raise InputError(f"{path}: {doubt}") from None


def _mentions_oxygen(row: Sequence[object]) -> bool:
    texts = (cell for cell in row if isinstance(cell, str) and cell[:1].isalpha())
    return any(len(text) < 30 and _MENTIONS_OXYGEN.match(fold(text)) for text in texts)


def _choose_block(
    sheets: Sequence[Sheet], settings: CalorimetrySettings
) -> tuple[BreathTable, list[str]]:
    blocks = find_blocks(sheets, settings.columns)
    if not blocks:
        raise UnclearError(
            "no table of breaths was found: no heading over numbers reads as VO2",
            remedy="Export the breaths with time, VO2 and VCO2 (not per kg), or give their "
            "headings or positions from 0, as in calorimetry.columns.time=0 "
            "calorimetry.columns.vo2=1 calorimetry.columns.vco2=2",
        )
    # Sheets go by position in messages, because carts name them after the person.
    choices = {block.sheet: f"sheet={block.sheet}" for block in blocks}
    if settings.sheet is not None:
        blocks = [block for block in blocks if _is_sheet(settings.sheet, block.sheet, sheets)]
        if not blocks:
            raise UnclearError("calorimetry.sheet is not a sheet with breaths", *choices.values())
    longest = blocks[0]
    others = [b for b in blocks if b.sheet != longest.sheet and _is_readable(b, settings)]
    if others and 2 * others[0].size > longest.size and others[0].rows != longest.rows:
        if not _is_readable(longest, settings):
            return others[0], []
        raise UnclearError("more than one sheet holds breaths", *choices.values())
    return longest, [f"read sheet {longest.sheet}, which has most breaths"] if others else []


def _is_sheet(wanted: int | str, position: int, sheets: Sequence[Sheet]) -> bool:
    if isinstance(wanted, int):
        return wanted == position
    return fold(wanted) == fold(sheets[position].name)


def _is_readable(block: BreathTable, settings: CalorimetrySettings) -> bool:
    try:
        _recording(block, settings, [])
    except UnclearError:
        return False
    return True


def _recording(
    block: BreathTable, settings: CalorimetrySettings, notes: list[str]
) -> CartRecording:
    block = oldest_first(block, settings)
    try:
        readings = _read_flows(block, settings)
    except UnclearError as doubt:
        raise _with_other_doubts(doubt, block, settings) from None
    flows = np.array([reading.values for reading in readings.values()])
    complete = (np.abs(flows) < _MAX_VALUE).all(axis=0)
    if not complete.any():
        raise UnclearError("no row holds a whole breath", remedy="Export the test again")
    readings = {Quantity.TIME: read_times(block, complete, settings), **readings}
    rows = _breath_rows(block, readings, notes)
    values = {quantity: reading.values[rows] for quantity, reading in readings.items()}
    vo2, vco2 = values.get(Quantity.VO2), values.get(Quantity.VCO2)
    if vo2 is None or vco2 is None:
        watts = values[Quantity.WATTS]
    else:
        watts = watts_from_gas(vo2, vco2, settings.equation)
    columns = {
        str(quantity): f"{shown(block, reading.index)}, read as {reading.unit}"
        for quantity, reading in readings.items()
    }
    notes += [note for reading in readings.values() for note in reading.notes]
    return CartRecording(values[Quantity.TIME], watts, vo2, vco2, columns, tuple(notes))


def _with_other_doubts(
    first: UnclearError, block: BreathTable, settings: CalorimetrySettings
) -> UnclearError:
    """One refusal gives every setting that is missing."""
    doubts = [str(first)]
    rows = np.array([sum(map(is_value, row)) > 1 for row in block.rows], dtype=bool)
    if not rows.any():
        return first
    for read in (partial(read_flow, block, Quantity.VCO2), partial(read_times, block, rows)):
        try:
            read(settings)
        except UnclearError as doubt:
            doubts += [str(doubt)] * (str(doubt) not in doubts)
    first.args = (". Also, ".join(doubts),)
    return first


def _read_flows(block: BreathTable, settings: CalorimetrySettings) -> dict[Quantity, ColumnValues]:
    vo2 = read_flow(block, Quantity.VO2, settings) if settings.columns.watts is None else None
    if vo2 is None:
        if watts := read_flow(block, Quantity.WATTS, settings):
            return {Quantity.WATTS: watts}
        raise UnclearError(
            "no column holds VO2 in absolute terms, as opposed to per kg",
            remedy="Export it in mL/min, or give its position from 0 as calorimetry.columns.vo2",
        )
    vco2 = read_flow(block, Quantity.VCO2, settings) or _vco2_from_rer(block, vo2, settings)
    ratio = median(vco2.values) / median(vo2.values)
    if not RER_RANGE[0] <= ratio <= RER_RANGE[1]:
        raise UnclearError(
            f"{shown(block, vco2.index)} is {ratio:.3g} times {shown(block, vo2.index)}, "
            "which is no person's ratio of VCO2 to VO2",
            remedy="Check the cart, or give calorimetry.columns.vo2 and calorimetry.columns.vco2",
        )
    return {Quantity.VO2: vo2, Quantity.VCO2: vco2}


def _vco2_from_rer(
    block: BreathTable, vo2: ColumnValues, settings: CalorimetrySettings
) -> ColumnValues:
    rer: Floats | float | None = read_rer(block)
    source = "the export's RER"
    if rer is None:
        rer, source = settings.assumed_rer, f"an assumed RER of {settings.assumed_rer}"
    if rer is None:
        raise UnclearError(
            "no column holds VCO2 or RER",
            remedy="Give its position from 0 as calorimetry.columns.vco2, or, if the cart measures "
            "oxygen only, give calorimetry.assumed_rer=0.85",
        )
    with np.errstate(all="ignore"):
        values = vo2.values * rer
    return ColumnValues(vo2.index, f"VO2 times {source}", values, [f"VCO2 comes from {source}"])


def _breath_rows(
    block: BreathTable, readings: dict[Quantity, ColumnValues], notes: list[str]
) -> Samples:
    """The indices of the rows that are breaths, in time order."""
    table = np.array([reading.values for reading in readings.values()])
    good = np.abs(table) < _MAX_VALUE
    rows = _in_order(block, np.flatnonzero(good.all(axis=0)), table[0], notes)
    # A remark or a row of means has words; a cell such as `12O4` is a damaged breath.
    for row in np.flatnonzero(good[:, : rows.max()].sum(axis=0) == len(table) - 1):
        index = list(readings.values())[int(good[:, row].argmin())].index
        if np.isinf(table[:, row]).any() and as_text(cell_at(block.rows[row], index))[0].isdigit():
            raise UnclearError(
                f"the value of {shown(block, index)} in line {block.lines[row]} cannot be read",
                remedy="Correct it, empty the cell or delete the line",
            )
    if gaps := int((good.any(axis=0) & ~good.all(axis=0))[: rows.max()].sum()):
        notes.append(f"left out {gaps} rows that lack a time or a gas value")
    return rows


def _in_order(block: BreathTable, rows: Samples, times_s: Floats, notes: list[str]) -> Samples:
    if not len(rows):
        raise UnclearError("no breath has a time", remedy="Check calorimetry.columns.time")
    jumps = np.flatnonzero(np.diff(times_s[rows]) < -_JITTER_S) + 1
    if len(jumps):
        line, trailing = block.lines[rows[jumps[0]]], len(rows) - jumps[0]
        if trailing > min(_MAX_TRAILING_ROWS, jumps[0]):
            raise UnclearError(
                f"the time goes back at line {line}",
                remedy="Export one test to a file, with a clock that runs on across its phases",
            )
        notes.append(f"left out the last {trailing} rows, from line {line}: their time goes back")
        rows = rows[: jumps[0]]
    return rows[np.argsort(times_s[rows], kind="stable")]
