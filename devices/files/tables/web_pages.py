"""The tables of an HTML page, which some programs save under the name of a spreadsheet."""

import re
from html.parser import HTMLParser

from devices.files.tables.delimited import Row

_OPENING = re.compile(r"<(?:!doctype html|html|table)\b", re.IGNORECASE)
_MAX_SPAN = 1024


def is_web_page(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(_OPENING.search(text[:8192]))


def page_rows(text: str, max_cells: int) -> list[Row]:
    """The rows of all its tables, in order. Raises ValueError past `max_cells`."""
    parser = _Rows(max_cells)
    parser.feed(text)
    return parser.rows


class _Rows(HTMLParser):
    """End tags are optional in HTML, so a cell also ends where the next begins."""

    def __init__(self, max_cells: int) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._cells_left = max_cells
        self._text: list[str] | None = None
        self._span = (1, 1)  # columns and rows of the open cell
        self._covered_until: dict[int, int] = {}  # column to the last row that a cell above fills

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self._text = []
            self._span = _span(dict(attrs).get("colspan")), _span(dict(attrs).get("rowspan"))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table") and self._text is not None:
            self._add_cell(" ".join("".join(self._text).split()))
            self._text = None

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _add_cell(self, text: str) -> None:
        row, (columns, rows) = self.rows[-1], self._span
        width = len(row)
        while self._covered_until.get(len(row), 0) >= len(self.rows):
            row.append("")
        for cell in [text] + [""] * (columns - 1):
            self._covered_until[len(row)] = len(self.rows) + rows - 1
            row.append(cell)
        self._cells_left -= len(row) - width
        if self._cells_left < 0:
            raise ValueError("too many cells")


def _span(value: str | None) -> int:
    return min(max(int(value), 1), _MAX_SPAN) if value and value.isdecimal() else 1
