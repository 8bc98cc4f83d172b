"""Finds the tables of breaths among an export's titles, personal details and summaries."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from devices.files.carts.vocabulary import Heading, Quantity, read_heading
from devices.files.tables.cells import (
    Cell,
    DecimalMark,
    as_text,
    decimal_mark,
    fold,
    is_value,
    kind_of,
    split_unit,
    value_of,
)
from devices.files.tables.delimited import Row
from devices.files.tables.layout import cell_at
from devices.files.tables.sheets import Sheet
from hilo.calorimetry.settings import CartColumns

_MAX_HEADER_ROWS = 8
_MAX_COLUMNS = 1024


@dataclass(frozen=True)
class BreathTable:
    """A header and the rows under it, as far as the next header."""

    sheet: int
    names: list[str]  # the header's first row
    titles: list[str]  # each name with what stands under it, such as `VO2 STPD L/min`
    rows: list[Row]
    lines: list[int]

    @cached_property
    def headings(self) -> list[Heading | None]:
        return [read_heading(title) for title in self.titles]

    @cached_property
    def decimal(self) -> DecimalMark | None:
        return decimal_mark(cell for row in self.rows[:200] for cell in row)

    def column(self, index: int) -> list[Cell]:
        return [cell_at(row, index) for row in self.rows]

    def holds_values(self, index: int) -> bool:
        return any(is_value(without_date(cell_at(row, index))) for row in self.rows)

    def named(self, name: str) -> list[int]:
        return [
            index
            for index, (first, whole) in enumerate(zip(self.names, self.titles, strict=True))
            if fold(name) in _spellings(first) | {fold(whole)}
        ]

    @cached_property
    def size(self) -> int:
        """How many rows hold a value under a heading that we know."""
        known = [i for i, heading in enumerate(self.headings) if heading] or range(len(self.titles))
        return sum(any(is_value(cell_at(row, index)) for index in known) for row in self.rows)


def find_blocks(sheets: Sequence[Sheet], mapping: CartColumns) -> list[BreathTable]:
    """The longest comes first."""
    blocks = [
        block
        for number, sheet in enumerate(sheets)
        for block in _blocks(number, _from_parameter_list(sheet.rows), mapping)
    ]
    return sorted(blocks, key=lambda block: -block.size)


def is_header(row: Row, mapping: CartColumns) -> bool:
    texts = [cell for cell in row if isinstance(cell, str) and cell and cell[0] not in "0123456789"]
    if len(texts) < 2:
        return False
    mapped = {fold(name) for name in (mapping.vo2, mapping.watts) if isinstance(name, str)}
    if mapped and any(mapped & _spellings(text) for text in texts):
        return True
    headings = [heading for text in texts if (heading := read_heading(text))]
    quantities = {heading.quantity for heading in headings}
    if Quantity.VO2 in quantities or Quantity.VCO2 in quantities:
        return True
    return Quantity.TIME in quantities and (Quantity.WATTS in quantities or is_watts_table(texts))


def is_by_position(mapping: CartColumns) -> bool:
    return isinstance(mapping.vo2, int) or isinstance(mapping.watts, int)


def is_watts_table(names: Sequence[str]) -> bool:
    """Anywhere but alone beside the time, `Watts` is the ergometer's load."""
    return len(names) == 2 and fold(names[1]) == "watts"


def without_date(cell: Cell) -> Cell:
    """Dates are ambiguous, help to identify a person, and are not needed."""
    if not isinstance(cell, str) or len(cell) < 14:
        return cell
    stamp = re.fullmatch(
        r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4},?[T ]+(\d.*?)(?:Z| ?[+-]\d\d:?\d\d)?", cell[:80]
    )
    return stamp[1] if stamp else cell


def _spellings(heading: str) -> set[str]:
    return {fold(heading), fold(split_unit(heading)[0])}


def _blocks(sheet: int, rows: list[Row], mapping: CartColumns) -> Iterator[BreathTable]:
    headers = [index for index, row in enumerate(rows) if is_header(row, mapping)]
    if not headers and is_by_position(mapping):
        yield from _by_position(sheet, rows)
    block: BreathTable | None = None
    for start, body, end in _extents(rows, headers):
        names, titles = _titles(rows[start:body])
        if block is None or titles != block.titles:  # a printout repeats its header on each page
            if block is not None:
                yield block
            block = BreathTable(sheet, names, titles, [], [])
        _extend(block, rows, body, end)
    if block is not None:
        yield block


def _extents(rows: list[Row], headers: list[int]) -> Iterator[tuple[int, int, int]]:
    """Where each table's header starts, where its values start, and where they end."""
    known = {index: _known_columns(rows[index]) for index in headers}
    end = 0
    for start in headers:
        if start < end:
            continue  # a lower line of the header, as in `VE/` over `VO2`, or a label beside it
        body = _body_start(rows, start, known[start])
        if body == start or any(
            len(known.get(i, ())) > len(known[start]) for i in range(start, body)
        ):
            continue  # a line of a summary, perhaps just above the true header
        later = (i for i in range(body, len(rows)) if i in known)
        end = next((i for i in later if not _is_data(rows[i], known[start])), len(rows))
        yield start, body, end


def _known_columns(header: Row) -> list[int]:
    return [i for i, cell in enumerate(header[:_MAX_COLUMNS]) if read_heading(as_text(cell))]


def _is_data(row: Row, known: list[int]) -> bool:
    """Whether the row has only values and blanks under the headings that we know."""
    kinds = {kind_of(without_date(cell_at(row, column))) for column in known}
    return "text" not in kinds and bool(kinds - {"empty"})


def _extend(block: BreathTable, rows: list[Row], start: int, end: int) -> None:
    for index in range(start, end):
        if any(cell != "" for cell in rows[index]):
            block.rows.append(rows[index])
            block.lines.append(index + 1)


def _by_position(sheet: int, rows: list[Row]) -> Iterator[BreathTable]:
    """A table with no heading that we know, whose columns the user gave by position."""
    start = next((i for i, row in enumerate(rows) if sum(map(is_value, row)) >= 2), None)
    if start is not None:
        untitled = [""] * min(len(rows[start]), _MAX_COLUMNS)
        block = BreathTable(sheet, untitled, untitled, [], [])
        _extend(block, rows, start, len(rows))
        yield block


def _body_start(rows: list[Row], header: int, known: list[int]) -> int:
    """The first row with a value under a heading that we know, or `header` if there is none."""
    filled = (i for i in range(header + 1, len(rows)) if any(cell != "" for cell in rows[i]))
    for _, index in zip(range(_MAX_HEADER_ROWS), filled, strict=False):
        cells = [cell_at(rows[index], column) for column in known] or rows[index]
        if any(is_value(without_date(cell)) for cell in cells):
            return index
    return header


def _titles(header: list[Row]) -> tuple[list[str], list[str]]:
    # A row with a single cell is a ruler or the name of a phase, not part of the first heading.
    lines = [row for row in header if sum(cell != "" for cell in row) > 1]
    width = min(max(map(len, lines)), _MAX_COLUMNS)
    columns = [[as_text(cell_at(row, index)) for row in lines] for index in range(width)]
    while not any(columns[-1]):
        columns.pop()
    return [column[0] for column in columns], [" ".join(" ".join(c).split()) for c in columns]


def _from_parameter_list(rows: list[Row]) -> list[Row]:
    """ZAN lists its columns as `P=id,divisor,name`, then its breaths as `B1=flag,values...`."""
    starts = [as_text(cell_at(row, 0)) for row in rows]
    if "[Data]" not in starts or "[parameter]" not in starts:
        return rows
    listed = [row for row, start in zip(rows, starts, strict=True) if start.startswith("P=")]
    divisors = [value_of(cell_at(row, 1), ".") or 1.0 for row in listed]

    def scaled(cell: Cell, divisor: float) -> Cell:
        value = value_of(cell, ".")
        return cell if value is None else value / divisor

    table: list[Row] = [
        list(map(scaled, row[1:], divisors)) if re.match(r"B\d+=", start) else []
        for row, start in zip(rows, starts, strict=True)
    ]
    table[starts.index("[Data]")] = [cell_at(row, 2) for row in listed]
    return table
