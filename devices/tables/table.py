"""A table of numbers, from a text file of any length or from a spreadsheet."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from devices.tables.cells import AmbiguousNumberError, as_text, fold, kind_of, value_of
from devices.tables.delimited import BLANKS, Dialect, Row, detect_dialect
from devices.tables.layout import Layout, cell_at, find_layout, is_comment
from devices.tables.sheets import HEAD_ROWS, is_workbook, read_head, read_sheets, text_encoding
from hilo.arrays import Floats
from hilo.errors import InputError

MAX_COLUMNS = 4096
MAX_LINE_CHARS = 200_000
_BLOCK_CHARS = 1 << 20


def open_table(path: Path) -> "Table":
    """Reads only the start of a text file. Of a workbook, takes the sheet with most values."""
    head = read_head(path)
    return _open_workbook(path) if is_workbook(head) else _open_text(path, head)


class Table:
    """Missing values read as NaN, times as seconds, and columns of text as NaN throughout."""

    def __init__(self, path: Path, rows: list[Row], layout: Layout) -> None:
        if len(layout.columns) > MAX_COLUMNS:
            raise InputError(f"{path}: it has over {MAX_COLUMNS} columns. Export fewer channels.")
        self.path = path
        self.columns = layout.columns
        self.has_header = any(column.name for column in self.columns)
        titles = (" ".join(map(as_text, row)).strip() for row in rows[: layout.title_rows])
        self.preamble = tuple(title for title in titles if title)
        self.notes: list[str] = []  # what was chosen or left out; reading may add to it
        self._rows = rows
        self._first_row = layout.first_row
        self._header_rows = rows[layout.title_rows : layout.first_row]
        self._numeric = [i for i, column in enumerate(self.columns) if column.kind != "text"]

    def find(self, name: str) -> int | None:
        """The column of that name, whatever its case, blanks, underscores and unit."""
        for spellings in (
            [column.name for column in self.columns],
            [column.label for column in self.columns],
        ):
            matches = [i for i, spelling in enumerate(spellings) if _key(spelling) == _key(name)]
            if len(matches) > 1:
                raise InputError(
                    f"{self.path}: {len(matches)} columns are called {name!r}. Rename all but one."
                )
            if matches:
                return matches[0]
        return None

    def read(self, indices: Sequence[int] | None = None) -> Floats:
        """(rows, columns), of all columns or of those at `indices`."""
        return np.concatenate(list(self.chunks(indices)))

    def chunks(self, indices: Sequence[int] | None = None) -> Iterator[Floats]:
        """The same as `read`, about a megabyte of the file at a time."""
        wanted = list(range(len(self.columns)) if indices is None else indices)
        stray: list[InputError] = []
        for line, block in self._blocks():
            values = None if stray else self._quickly(block)
            if values is None:
                rows = self._value_rows(line, block, stray)
                parsed = [self._parse(number, row, wanted) for number, row in rows]
                values = np.array(parsed, dtype=float).reshape(len(parsed), len(wanted))
            else:
                values = values[:, wanted]
            if len(values):
                yield np.where(np.isfinite(values), values, np.nan)
        if stray and (note := "text below the table was left out") not in self.notes:
            self.notes.append(note)

    def texts(self, index: int) -> list[str]:
        """One column as written, a cell for each row that `read` gives."""
        stray: list[InputError] = []
        return [
            as_text(cell_at(row, index))
            for line, block in self._blocks()
            for _, row in self._value_rows(line, block, stray)
        ]

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Pieces of the body, each with the number of its first line."""
        yield self._first_row + 1, ""

    def _split(self, block: str) -> Iterator[Row]:
        return iter(self._rows[self._first_row :])

    def _quickly(self, block: str) -> Floats | None:
        return None

    def _value_rows(
        self, line: int, block: str, stray: list[InputError]
    ) -> Iterator[tuple[int, Row]]:
        """A row of text is a footer if no values follow it, and an error if some do."""
        for number, row in enumerate(self._split(block), start=line):
            if all(cell == "" for cell in row) or is_comment(row) or row in self._header_rows:
                continue
            if kind_of(cell_at(row, self._numeric[0])) == "text" or self._is_remark(row):
                stray[:] = stray or [self._not_a_number(number, row, self._numeric[0])]
            elif stray:
                raise stray[0]
            else:
                yield number, row

    def _is_remark(self, row: Row) -> bool:
        return self._numeric[0] > 0 and all(cell == "" for cell in row[1:])

    def _parse(self, line: int, row: Row, wanted: Sequence[int]) -> list[float]:
        if any(kind_of(cell) == "number" for cell in row[len(self.columns) :]):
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
            raise _ambiguous_number(self.path, line, error) from None
        if value is None and column.kind != "empty":
            raise self._not_a_number(line, row, index)
        return math.nan if value is None else value

    def _not_a_number(self, line: int, row: Row, index: int) -> InputError:
        column = repr(self.columns[index].name) if self.columns[index].name else index + 1
        return InputError(
            f"{self.path}, line {line}: {as_text(cell_at(row, index))[:40]!r} in column {column} "
            "is not a number. Correct it, empty the cell or delete the line."
        )


class _TextTable(Table):
    def __init__(
        self, path: Path, rows: list[Row], layout: Layout, encoding: str, dialect: Dialect
    ) -> None:
        super().__init__(path, rows, layout)
        self._encoding, self._dialect, self._separator = encoding, dialect, dialect.separator
        marks = {self.columns[index].decimal for index in self._numeric}
        self._decimal = marks.pop() if len(marks) == 1 else None
        self._width = len(rows[layout.first_row])

    def _blocks(self) -> Iterator[tuple[int, str]]:
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            line = 1 + sum(1 for _ in islice(file, self._first_row))
            while block := file.read(_BLOCK_CHARS):
                rest = file.readline(MAX_LINE_CHARS)
                if len(rest) == MAX_LINE_CHARS:
                    raise _long_line(self.path)
                block += rest
                if block.count('"') % 2:  # a quoted cell runs on to the next line
                    block += file.readline(MAX_LINE_CHARS)
                yield line, self._without_cut_line(block)
                line += block.count("\n")

    def _without_cut_line(self, block: str) -> str:
        """A recording that was interrupted ends in part of a row, whose last number is cut."""
        whole, newline, last = block.rpartition("\n")
        if newline and last and len(next(self._split(last))) < min(self._width, len(self.columns)):
            if (note := "the unfinished last line was left out") not in self.notes:
                self.notes.append(note)
            return whole + newline
        return block

    def _split(self, block: str) -> Iterator[Row]:
        return self._dialect.rows(block.removesuffix("\n").split("\n"))

    def _quickly(self, block: str) -> Floats | None:
        """The whole block through numpy's C parser, or None if any of it needs a closer look."""
        if self._decimal == "," and "." not in block and self._separator != ",":
            block = block.replace(",", ".")
        elif self._decimal != ".":
            return None
        block = block.strip("\n")
        if not block or block.isspace():
            return None
        values = self._load(block)
        if values is None and self._separator != BLANKS:
            values = self._load(self._with_blanks_filled(block))
        return values

    def _load(self, block: str) -> Floats | None:
        delimiter = None if self._separator == BLANKS else self._separator
        every_column = len(self._numeric) == len(self.columns) == self._width
        if not every_column and (
            delimiter is None
            or block.count(delimiter) != (block.count("\n") + 1) * (self._width - 1)
        ):
            return None  # given `usecols`, numpy would not notice a row of the wrong length
        try:
            loaded = np.loadtxt(
                block.split("\n"),
                delimiter=delimiter,
                comments=None,
                quotechar='"',
                usecols=None if every_column else self._numeric,
                ndmin=2,
            )
        except ValueError:
            return None
        if loaded.shape[1] != len(self._numeric) or np.isnan(loaded).all(axis=1).any():
            return None
        values = np.full((len(loaded), len(self.columns)), np.nan)
        values[:, self._numeric] = loaded
        return values

    def _with_blanks_filled(self, block: str) -> str:
        mark = self._separator
        block = f"\n{block}\n".replace(f"\n{mark}", f"\nnan{mark}")
        for _ in range(2):  # neighbouring blanks share a separator
            block = block.replace(mark + mark, f"{mark}nan{mark}")
        return block.replace(f"{mark}\n", f"{mark}nan\n").strip("\n")


def _ambiguous_number(path: Path, line: int, error: AmbiguousNumberError) -> InputError:
    return InputError(
        f"{path}, line {line}: {error} may hold a decimal mark or a thousands mark, and no other "
        "number in the file settles which. Save it with decimal points and no thousands marks."
    )


def _open_text(path: Path, head: bytes) -> Table:
    encoding = text_encoding(path, head)
    lines = io.StringIO(head.decode(encoding, errors="replace"), newline=None).readlines()
    if any(len(line) > MAX_LINE_CHARS for line in lines):
        raise _long_line(path)
    if path.stat().st_size > len(head):
        lines.pop()
    lines = lines[:HEAD_ROWS]
    dialect = detect_dialect(lines)
    rows = list(dialect.rows(lines))
    layout = find_layout(rows)
    if layout is None:
        raise _no_table(path)
    return _TextTable(path, rows, layout, encoding, dialect)


def _open_workbook(path: Path) -> Table:
    found = [
        (sheet, layout)
        for sheet in read_sheets(path)
        if (layout := find_layout(sheet.rows[:HEAD_ROWS]))
    ]
    if not found:
        raise _no_table(path)
    sheet, layout = max(found, key=lambda pair: len(pair[0].rows) * len(pair[1].columns))
    table = Table(path, sheet.rows, layout)
    if len(found) > 1:
        table.notes.append(f"read the largest of {len(found)} sheets, {sheet.name!r}")
    return table


def _key(name: str) -> str:
    return re.sub(r"[\s_\-]", "", fold(name))


def _no_table(path: Path) -> InputError:
    return InputError(
        f"{path}: no table of numbers was found in it. Export one row for each sample, "
        "with commas, semicolons, tabs or blanks between the columns."
    )


def _long_line(path: Path) -> InputError:
    return InputError(
        f"{path}: a line is over {MAX_LINE_CHARS:,} characters long. Export one sample a row."
    )
