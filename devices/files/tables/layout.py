"""Where a table starts among a file's first rows, and what its columns are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from devices.files.tables.cells import (
    Cell,
    CellKind,
    DecimalMark,
    as_text,
    column_decimal_mark,
    decimal_mark,
    fold,
    is_value,
    kind_of,
    split_unit,
)
from devices.files.tables.delimited import Row

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%\u00b0]+|(?:[mk\u03bcu]?[vn]|n[ .*]?m{1,2}|[cm]?m|[mk]?pa|k?g|w|hz|bpm|volts?"
    r"|newtons?|m?s|secs?|seconds?|min|rad|deg|dps|\u00b0|h*:?mm:ss\S*|1|m?l|kcal|mmhg)(?:/\S+)?"
)
_SAMPLING = re.compile(r"(-?\d+(?:[.,]\d+)?(?:e-?\d+)?) ?(hz|s)", re.IGNORECASE)
_QUALISYS_TITLE = re.compile(r"(?!SAMPLE$|TIME$)[A-Z_]+")
_ATTRIBUTE = re.compile(r"rate|range|gain|offset|scale|freq|sampl")  # of each channel
_PROBED_ROWS = 60
_MAX_HEADING_ROWS = 8
# Vicon Nexus writes several tables to one file, each under a title. Forces and EMG are Devices.
_DEVICES = "Devices"
_SECTIONS = (_DEVICES, "Joints", "Model Outputs", "Segments", "Trajectories")


@dataclass(frozen=True, slots=True)
class Column:
    name: str  # as written; empty without a header
    label: str  # the name less a unit in brackets
    unit: str  # from the brackets or a row of units; empty if not stated
    kind: CellKind  # judged from the first rows
    decimal: DecimalMark | None
    rate_hz: float | None = None  # from a row such as `2000 Hz` under the header


@dataclass(frozen=True)
class TableLayout:
    columns: tuple[Column, ...]
    title_rows: int  # rows above the header
    first_row: int  # index of the first row of values

    @property
    def numeric(self) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.kind != "text"]


def find_layout(rows: Sequence[Row]) -> TableLayout | None:
    """None if the rows hold no numbers."""
    body = [row for row in rows if not is_comment(row) and any(map(is_value, row))]
    if not body:
        return None
    widths = Counter(map(len, body))
    body = body[len(body) // 3 :]  # title rows may hold numbers too
    width = (widths + Counter(map(len, body))).most_common(1)[0][0]
    body = body[:: len(body) // _PROBED_ROWS + 1]
    kinds = [_column_kind(column) for column in _transposed(body, width)]
    numeric = [index for index, kind in enumerate(kinds) if kind in ("number", "time")]
    first = next((i for i in range(len(rows)) if _starts_body(rows, i, numeric)), None)
    if first is None:
        return None
    title_rows, names, units = _header(rows[:first], numeric, width)
    sample = [row for row in rows[first : first + 2000] if not is_comment(row)]
    sampling = [row for row in rows[title_rows:first] if _states_sampling(row, numeric)]
    cells = _transposed(sample, max(width, *map(_filled_width, [names, *sampling])))
    of_file = decimal_mark(cell for row in sample[:200] for cell in row)
    columns = tuple(
        _column(_text_at(names, index), _text_at(units, index), column, of_file)
        for index, column in enumerate(cells)
    )
    columns = tuple(
        replace(column, rate_hz=_rate_hz(sampling, index)) for index, column in enumerate(columns)
    )
    if not any(column.kind in ("number", "time") for column in columns):
        return None
    while not columns[-1].name and columns[-1].kind == "empty":
        columns = columns[:-1]  # a separator at the end of every line
    return TableLayout(columns, title_rows, first)


def starts_section(row: Row) -> bool:
    return bool(row) and row[0] in _SECTIONS and all(cell == "" for cell in row[1:])


def one_section(rows: Sequence[Row]) -> Sequence[Row]:
    """Earlier sections become empty rows, so that line numbers stay true."""
    starts = [index for index, row in enumerate(rows) if starts_section(row)]
    start = next((index for index in starts if rows[index][0] == _DEVICES), None)
    if start is None:
        return rows
    end = next((index for index in starts if index > start), len(rows))
    return [row if index >= start else [] for index, row in enumerate(rows[:end])]


def is_comment(row: Row) -> bool:
    first = row[0] if row else ""
    return isinstance(first, str) and bool(re.match(r"#(?!N/A|\w+[/0]*[!?]$)|//|%", first))


def cell_at(row: Row, index: int) -> Cell:
    return row[index] if index < len(row) else ""


def _text_at(row: Row, index: int) -> str:
    return " ".join(as_text(cell_at(row, index)).split())


def _transposed(rows: Sequence[Row], width: int) -> list[list[Cell]]:
    return [[cell_at(row, index) for row in rows] for index in range(width)]


def _filled_width(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell != ""), default=0)


def _column_kind(cells: Sequence[Cell]) -> CellKind:
    filled = [cell for cell in cells if cell != ""]
    kinds = Counter(map(kind_of, filled[:: len(filled) // _PROBED_ROWS + 1]))
    del kinds["empty"]
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text")) if kinds else "empty"


def _column(name: str, unit: str, cells: list[Cell], of_file: DecimalMark | None) -> Column:
    label, bracketed = split_unit(name.removeprefix("# "))
    unit = split_unit(unit)[1] if unit.startswith(("(", "[")) and unit[-1] in ")]" else unit
    decimal = column_decimal_mark(cells[:_PROBED_ROWS], of_file)
    return Column(name, label, unit.strip("-") or bracketed, _column_kind(cells), decimal)


def _starts_body(rows: Sequence[Row], index: int, numeric: Sequence[int]) -> bool:
    if is_comment(rows[index]):
        return False
    kinds = [kind_of(cell_at(rows[index], column)) for column in numeric]
    values = len(kinds) - kinds.count("text") - kinds.count("empty")
    if "text" in kinds:
        # One bad cell does not make a header of the first row: reading will name it instead.
        first = as_text(cell_at(rows[index], numeric[0]))
        above = [kind_of(cell_at(rows[index - 1], column)) for column in numeric] if index else []
        worded = 2 * above.count("text") > len(above) and set(above) <= {"text", "empty"}
        is_damaged = re.search(r"\d" if worded else r"\d[.,]\d", first)
        under_header = worded and _only_values_follow(rows, index, numeric)
        is_key = _ATTRIBUTE.match(fold(first))
        labelled = kinds[0] == "text" and (bool(is_key) or not (is_damaged or under_header))
        return values >= kinds.count("text") and not labelled and not _numbered(rows[index])
    if 2 * values > len(kinds):
        return True
    # A sparse row is either a title, such as a rate on its own line, or a row with blanks.
    return values > 0 and _only_values_follow(rows, index, numeric)


def _only_values_follow(rows: Sequence[Row], index: int, numeric: Sequence[int]) -> bool:
    following = rows[index + 1 : index + 6]
    return all(kind_of(cell_at(row, column)) != "text" for row in following for column in numeric)


def _states_sampling(row: Row, numeric: Sequence[int]) -> bool:
    cells = [text for column in numeric if (text := _text_at(row, column))]
    return bool(cells) and all(map(_SAMPLING.fullmatch, cells))


def _rate_hz(sampling: Sequence[Row], index: int) -> float | None:
    stated = filter(None, (_SAMPLING.fullmatch(_text_at(row, index)) for row in sampling))
    rates_hz = (float(m[1].replace(",", ".")) for m in stated if m[2].lower() == "hz")
    return next((rate_hz for rate_hz in rates_hz if rate_hz > 0), None)  # -1 Hz means irregular


def _numbered(row: Row) -> bool:
    """Whether the row numbers its columns, as headers of pressure cells do."""
    numbers = [int(text) for text in map(as_text, row) if text.isdecimal()]
    return len(numbers) > 1 and 2 * sum(b == a + 1 for a, b in pairwise(numbers)) >= len(numbers)


def _header(above: Sequence[Row], numeric: Sequence[int], width: int) -> tuple[int, Row, Row]:
    """The index of the header, its names and its units. Without one, every row is a title."""
    rows = [(index, _uncommented(row, width)) for index, row in enumerate(above)]
    rows = [
        (index, row)
        for index, row in rows
        if _has_words(row) and not _states_sampling(row, numeric)
    ]
    if any(row[0] in ("CHANNEL_NAMES", "FORCE_PLATE_TYPE") for _, row in rows):
        # Qualisys's titles are as wide as its table, and each opens with a key in capitals.
        rows = [each for each in rows if not _QUALISYS_TITLE.fullmatch(as_text(each[1][0]))]

    def names_columns(row: Row) -> bool:
        named = sum(cell_at(row, column) != "" for column in numeric)
        return 2 * named > len(numeric) or (named > 0 and len(row) == _filled_width(row) == width)

    if keyed := _keyed_header(rows[-_MAX_HEADING_ROWS:], numeric):
        return keyed
    if len(rows) > 1 and _holds_units(rows[-1][1]) and names_columns(rows[-2][1]):
        return rows[-2][0], rows[-2][1], rows[-1][1]
    for index, row in reversed(rows[-3:]):
        is_sentence = _filled_width(row) > width and (width == 1 or is_comment(above[index]))
        if names_columns(row) and not is_sentence:
            return index, row, []
    return len(above), [], []


def _keyed_header(
    rows: Sequence[tuple[int, Row]], numeric: Sequence[int]
) -> tuple[int, Row, Row] | None:
    """Rows that each open with what they give, as `Name`, `Rate` and `Range` do in an .anc file.

    The first column then has no name of its own. Numbers such as a range never name a column.
    """

    def holds(row: Row, kind: CellKind) -> bool:
        return 2 * sum(kind_of(cell_at(row, i)) == kind for i in numeric[1:]) >= len(numeric)

    keys = [fold(as_text(row[0])).rstrip(":") for _, row in rows]
    named = [
        place
        for place, key in enumerate(keys)
        if re.fullmatch(r"(?:channel |signal )?(?:name|label)s?|channels?", key)
    ]
    figures = rows and holds(rows[-1][1], "number") and not _numbered(rows[-1][1])
    if len(numeric) < 2 or numeric[0] != 0 or not (figures or named[:1] < [len(rows) - 1]):
        return None
    for place in reversed(named or (range(len(rows)) if figures else ())):
        index, row = rows[place]
        if holds(row, "text") and not _holds_units(row):
            below = [
                ["", *below[1:]] if key.startswith("unit") else below
                for key, (_, below) in zip(keys[place + 1 :], rows[place + 1 :], strict=True)
                if key in ("unit", "units") or _holds_units(below)
            ]
            return index, ["", *row[1:]] if named else row, below[0] if below else []
    return None


def _has_words(row: Row) -> bool:
    """False for a ruler, a `sep=` line or the fence of a pasted code block."""
    text = "".join(as_text(cell) for cell in row if kind_of(cell) != "empty")
    return bool(re.search(r"\w", text)) and not text.lower().startswith(("sep=", "```"))


def _uncommented(row: Row, width: int) -> Row:
    if not is_comment(row) or (row[0] == "#" and _filled_width(row) == width):
        return row  # a lone # may head a column of row numbers
    first = as_text(row[0]).lstrip("#/% ")
    return [first, *row[1:]] if first else row[1:]


def _holds_units(row: Row) -> bool:
    cells = [fold(as_text(cell)) for cell in row if cell != ""]
    return 3 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= 2 * len(cells)
