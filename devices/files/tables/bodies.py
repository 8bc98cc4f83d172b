"""The rows under a table's header, a batch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from devices.files.tables.cells import seconds
from devices.files.tables.delimited import BLANKS, Dialect, Row
from devices.files.tables.layout import TableLayout
from hilo.arrays import Floats
from hilo.errors import InputError

MAX_LINE_CHARS = 200_000
_PIECE_CHARS = 1 << 20


@dataclass(frozen=True)
class RowBatch:
    first_line: int
    rows: Iterable[Row]  # split only if they are asked for
    values: Floats | None = None  # every column, if nothing in the batch needs a closer look
    note: str | None = None


class TableBody(Protocol):
    def batches(self) -> Iterator[RowBatch]: ...


@dataclass(frozen=True)
class SheetBody:
    rows: Sequence[Row]
    first_row: int

    def batches(self) -> Iterator[RowBatch]:
        yield RowBatch(self.first_row + 1, self.rows[self.first_row :])


@dataclass(frozen=True)
class ArrayBody:
    values: Floats

    def batches(self) -> Iterator[RowBatch]:
        rows = max(1, _PIECE_CHARS // self.values.shape[1])
        for first in range(0, len(self.values), rows):
            block = self.values[first : first + rows].astype(float)
            yield RowBatch(first + 1, (list(row) for row in block), block)


@dataclass(frozen=True)
class TextBody:
    path: Path
    encoding: str
    dialect: Dialect
    layout: TableLayout
    cells_per_line: int

    def batches(self) -> Iterator[RowBatch]:
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            line = 1 + sum(1 for _ in islice(file, self.layout.first_row))
            while text := file.read(_PIECE_CHARS):
                rest = file.readline(MAX_LINE_CHARS)
                if len(rest) == MAX_LINE_CHARS:
                    raise long_line(self.path)
                text += rest
                if text.count('"') % 2:  # a quoted cell runs on to the next line
                    text += file.readline(MAX_LINE_CHARS)
                yield self._batch(line, text)
                line += text.count("\n")

    def _batch(self, line: int, text: str) -> RowBatch:
        note = None
        whole, _, last = text.rpartition("\n")
        # An interrupted recording ends in part of a row, whose last number may be cut short.
        if whole and 0 < len(next(self._rows(last))) < self._width and last.strip():
            text, note = whole, "the unfinished last line was left out"
        return RowBatch(line, self._rows(text), self._values(text), note)

    @property
    def _width(self) -> int:
        return min(self.cells_per_line, len(self.layout.columns))

    def _rows(self, text: str) -> Iterator[Row]:
        yield from self.dialect.rows(text.removesuffix("\n").split("\n"))

    def _values(self, text: str) -> Floats | None:
        """The whole batch through numpy's C parser."""
        marks = {self.layout.columns[index].decimal for index in self.layout.numeric}
        if marks == {","} and "." not in text and self.dialect.separator != ",":
            text = text.replace(",", ".")
        elif marks != {"."}:
            return None
        text = text.strip("\n")
        if not text or text.isspace():
            return None
        values = self._load(text)
        if values is None and self.dialect.separator != BLANKS:
            values = self._load(_with_blanks_filled(text, self.dialect.separator))
        return values

    def _load(self, text: str) -> Floats | None:
        separator = None if self.dialect.separator == BLANKS else self.dialect.separator
        numeric, lines = self.layout.numeric, text.split("\n")
        every_column = len(numeric) == len(self.layout.columns) == self.cells_per_line
        if not every_column and (
            separator is None or text.count(separator) != len(lines) * (self.cells_per_line - 1)
        ):
            return None  # given `usecols`, numpy would not notice a row of the wrong length
        clocks: dict[Any, Any] = {
            i: _seconds for i in numeric if self.layout.columns[i].kind == "time"
        }
        used = None if every_column else numeric
        try:
            loaded = np.loadtxt(
                lines,
                delimiter=separator,
                comments=None,
                quotechar='"',
                usecols=used,
                converters=clocks,
                ndmin=2,
            )
        except ValueError:
            return None
        if loaded.shape[1] != len(numeric) or np.isnan(loaded).all(axis=1).any():
            return None
        values = np.full((len(loaded), len(self.layout.columns)), np.nan)
        values[:, numeric] = loaded
        return values


def long_line(path: Path) -> InputError:
    return InputError(
        f"{path}: a line is over {MAX_LINE_CHARS:,} characters long. Export one sample a row."
    )


def _seconds(cell: str) -> float:
    if (time_s := seconds(cell)) is None:
        raise ValueError(cell)
    return time_s


def _with_blanks_filled(text: str, separator: str) -> str:
    text = text.replace(f"{separator} ", separator)
    text = f"\n{text}\n".replace(f"\n{separator}", f"\nnan{separator}")
    for _ in range(2):  # neighbouring blanks share a separator
        text = text.replace(2 * separator, f"{separator}nan{separator}")
    return text.replace(f"{separator}\n", f"{separator}nan\n").strip("\n")
