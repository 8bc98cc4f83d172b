"""A table of numbers, from a text file of any length or from a spreadsheet."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from devices.files.tables import matlab
from devices.files.tables.bodies import (
    MAX_LINE_CHARS,
    ArrayBody,
    RowBatch,
    SheetBody,
    TableBody,
    TextBody,
    long_line,
)
from devices.files.tables.cells import (
    AmbiguousNumberError,
    as_text,
    fold,
    kind_of,
    split_unit,
    value_of,
)
from devices.files.tables.delimited import BLANKS, Row, detect_dialect
from devices.files.tables.layout import (
    Column,
    TableLayout,
    cell_at,
    find_layout,
    is_comment,
    one_section,
    starts_section,
)
from devices.files.tables.sheets import (
    HEAD_ROWS,
    is_workbook,
    read_head,
    read_sheets,
    text_encoding,
)
from hilo.arrays import Floats
from hilo.errors import InputError

MAX_COLUMNS = 4096


@dataclass
class _Scan:
    """What one pass over the rows carries from batch to batch."""

    stray: InputError | None = None  # a row of text, which is an error if values follow it
    ended: bool = False  # another table has begun


class Table:
    """Missing values read as NaN, times as seconds, and columns of words as NaN throughout."""

    def __init__(
        self, path: Path, head: Sequence[Row], layout: TableLayout, body: TableBody, sheet: str = ""
    ) -> None:
        self.path = path
        self.name = sheet or path.stem
        self.columns = layout.columns
        self.has_header = any(column.name for column in self.columns)
        self.title_rows = [row for row in head[: layout.title_rows] if any(c != "" for c in row)]
        titles = (" ".join(map(as_text, row)) for row in self.title_rows)
        self.preamble = tuple(" ".join(title.split()) for title in titles)  # any blanks become one
        self.notes: list[str] = []  # what was chosen or left out; reading may add to it
        self.rate_doubt = ""  # why a rate that its file states is not used, and the remedy
        self._header_rows = head[layout.title_rows : layout.first_row]
        self._first_numeric = layout.numeric[0]
        self._body = body

    @classmethod
    def of_array(
        cls,
        path: Path,
        headings: Sequence[str],
        values: Floats,
        rate_hz: float | None = None,
        name: str = "",
    ) -> "Table":
        """For a file that is no table itself, but whose (rows, columns) have been gathered."""
        columns = (Column(text, *split_unit(text), "number", ".", rate_hz) for text in headings)
        return cls(path, [], TableLayout(tuple(columns), 0, 0), ArrayBody(values), name)

    def find(self, *names: str) -> int | None:
        """The column of the first name that has one, whatever its case, blanks and punctuation.

        `Mass (kg)`, or `Mass` over a row of units, is found as mass_kg, or failing that as mass.
        """
        in_full = [{_key(each.name), _key(each.label + each.unit)} for each in self.columns]
        labels = [{_key(each.label)} for each in self.columns]
        for name, spellings in product(names, (in_full, labels)):
            matches = [index for index, keys in enumerate(spellings) if _key(name) in keys]
            if len(matches) > 1:
                raise InputError(
                    f"{self.path}: {len(matches)} columns are called {name!r}. Rename all but one."
                )
            if matches:
                return matches[0]
        return None

    def read(self, indices: Sequence[int] | None = None) -> Floats:
        """(rows, columns), of all columns or of those at `indices`."""
        width = len(self.columns if indices is None else indices)
        return np.concatenate([np.empty((0, width)), *self.chunks(indices)])

    def chunks(self, indices: Sequence[int] | None = None) -> Iterator[Floats]:
        """The same as `read`, about a megabyte of the file at a time."""
        wanted = list(range(len(self.columns)) if indices is None else indices)
        self._refuse_unread_numbers(indices or ())
        scan = _Scan()
        for batch in self._batches(scan):
            if batch.values is None or scan.stray:
                rows = [self._parse(line, row, wanted) for line, row in self._rows(batch, scan)]
                values = np.array(rows, dtype=float).reshape(len(rows), len(wanted))
            else:
                values = batch.values[:, wanted]
            self._note("the tables after the first were left out" if scan.ended else batch.note)
            if len(values):
                yield np.where(np.isfinite(values), values, np.nan)
        self._note("text below the table was left out" if scan.stray else None)

    def texts(self, index: int) -> list[str]:
        """One column as written, a cell for each row that `read` gives."""
        scan = _Scan()
        rows = (row for batch in self._batches(scan) for _, row in self._rows(batch, scan))
        return [as_text(cell_at(row, index)) for row in rows]

    def first_text(self, index: int) -> str:
        """A column's first cell, as written."""
        rows = self._rows(next(self._body.batches(), RowBatch(0, ())), _Scan())
        return next((as_text(cell_at(row, index)) for _, row in rows), "")

    def _batches(self, scan: _Scan) -> Iterator[RowBatch]:
        for batch in self._body.batches():
            yield batch
            if scan.ended:
                return

    def _note(self, note: str | None) -> None:
        if note and note not in self.notes:
            self.notes.append(note)

    def _refuse_unread_numbers(self, indices: Sequence[int]) -> None:
        """Asking for a column of cells such as `36 Nm` deserves a better answer than NaN."""
        for index in indices:
            if self.columns[index].kind == "text":
                rows = list(self._rows(next(self._body.batches()), _Scan()))
                if any(re.match(r"\W{0,2}\d", as_text(cell_at(row, index))) for _, row in rows):
                    for line, row in rows:
                        if kind_of(cell_at(row, index)) == "text":
                            raise self._not_a_number(line, row, index)

    def _rows(self, batch: RowBatch, scan: _Scan) -> Iterator[tuple[int, Row]]:
        """A row of text is a footer if no values follow it, and an error if some do."""
        for line, row in enumerate(batch.rows, start=batch.first_line):
            if all(cell == "" for cell in row) or is_comment(row) or row in self._header_rows:
                continue
            if starts_section(row):
                scan.ended = True
                return
            if self._first_numeric > 0 and all(cell == "" for cell in row[1:]):
                scan.stray = scan.stray or self._not_a_number(line, row, 0)
            elif kind_of(cell_at(row, self._first_numeric)) == "text":
                scan.stray = scan.stray or self._not_a_number(line, row, self._first_numeric)
            elif scan.stray:
                raise scan.stray
            else:
                yield line, row

    def _parse(self, line: int, row: Row, wanted: Sequence[int]) -> list[float]:
        # Between blanks, a missing cell would shift its neighbours into the wrong columns.
        by_blanks = isinstance(self._body, TextBody) and self._body.dialect.separator == BLANKS
        too_few = by_blanks and any(column.kind == "number" for column in self.columns[len(row) :])
        if too_few or any(kind_of(cell) == "number" for cell in row[len(self.columns) :]):
            raise InputError(
                f"{self.path}, line {line}: it has {len(row)} cells, but the table has "
                f"{len(self.columns)} columns. Mend or delete that line."
            )
        return [self._value(line, row, index) for index in wanted]

    def _value(self, line: int, row: Row, index: int) -> float:
        column = self.columns[index]
        if column.kind == "text":
            return math.nan
        try:
            value = value_of(cell_at(row, index), column.decimal)
        except AmbiguousNumberError as error:
            raise InputError(
                f"{self.path}, line {line}: {error} may hold a decimal mark or a thousands mark, "
                "and no other number in the file settles which. Save it with decimal points and "
                "no thousands marks."
            ) from None
        if value is None and column.kind != "empty":
            raise self._not_a_number(line, row, index)
        return math.nan if value is None else value

    def _not_a_number(self, line: int, row: Row, index: int) -> InputError:
        column = repr(self.columns[index].name[:40]) if self.columns[index].name else index + 1
        return InputError(
            f"{self.path}, line {line}: {as_text(cell_at(row, index))[:40]!r} in column {column} "
            "is not a number. Correct it, empty the cell or delete the line."
        )


def open_table(path: Path) -> Table:
    """Reads only the start of a text file. Of a workbook, takes the sheet with most values."""
    table, *others = open_tables(path)
    if others:
        table.notes.append(f"read the largest of {1 + len(others)} sheets")
    return table


def open_tables(path: Path) -> list[Table]:
    """A text file's one table, or a table for each sheet that holds numbers, the largest first."""
    head = read_head(path)
    if matlab.is_matlab(path, head):
        return _open_matlab(path, head)
    return _open_workbook(path) if is_workbook(head) else [_open_text(path, head)]


def _open_matlab(path: Path, head: bytes) -> list[Table]:
    tables, found = [], matlab.read_variables(path, head)
    for headings, values, name, rate, rate_doubt in found:
        rate_hz = rate.hz if rate else None
        tables.append(Table.of_array(path, headings, values, rate_hz, name * (len(found) > 1)))
        tables[-1].rate_doubt = rate_doubt
    return tables


def _open_text(path: Path, head: bytes) -> Table:
    encoding = text_encoding(path, head)
    lines = io.StringIO(head.decode(encoding, errors="replace"), newline=None).readlines()
    if any(len(line) > MAX_LINE_CHARS for line in lines):
        raise long_line(path)
    if path.stat().st_size > len(head):
        lines.pop()
    dialect = detect_dialect(lines[:HEAD_ROWS])
    rows = one_section(list(dialect.rows(lines[:HEAD_ROWS])))
    layout = _layout(path, rows)
    if layout is None:
        raise _no_table(path)
    body = TextBody(path, encoding, dialect, layout, len(rows[layout.first_row]))
    return Table(path, rows, layout, body)


def _open_workbook(path: Path) -> list[Table]:
    sheets = [(sheet.name, one_section(sheet.rows)) for sheet in read_sheets(path)]
    found = [(name, rows, layout) for name, rows in sheets if (layout := _layout(path, rows))]
    if not found:
        raise _no_table(path)
    found.sort(key=lambda each: -len(each[1]) * len(each[2].columns))
    return [
        Table(path, rows, layout, SheetBody(rows, layout.first_row), name if len(found) > 1 else "")
        for name, rows, layout in found
    ]


def _layout(path: Path, rows: Sequence[Row]) -> TableLayout | None:
    if any(len(row) > MAX_COLUMNS for row in rows[:HEAD_ROWS]):
        raise InputError(f"{path}: it has over {MAX_COLUMNS} columns. Export fewer channels.")
    return find_layout(rows[:HEAD_ROWS])


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name).replace("%", "pct").replace("/", "per")) or name


def _no_table(path: Path) -> InputError:
    return InputError(
        f"{path}: no table of numbers was found in it. Export one row for each sample, "
        "with commas, semicolons, tabs or blanks between the columns."
    )
