"""Delimited text: its encoding, its separator, and the cells of a line."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from devices.files.tables.cells import Cell, is_value, kind_of

BLANKS = " "  # as a separator: any run of spaces and tabs
Row: TypeAlias = list[Cell]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\w.])"?[,;\t ]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [AP]M\b| [(\[][^()\[\]]*[)\]])?)')
_PADDING = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff\x00\x1a"
_MAX_LINES_IN_CELL = 20


@dataclass(frozen=True)
class Dialect:
    separator: str
    width: int = 0  # between blanks only: the usual number of cells in a row
    fixed_columns: tuple[tuple[int, int], ...] = ()  # their starts and ends, as in a printout

    def rows(self, lines: Sequence[str]) -> Iterator[Row]:
        """One row for each line. A quoted cell that spans lines leaves empty rows after its own."""
        index = 0
        while index < len(lines):
            span = _span(lines, index, self.separator)
            line = " ".join(line.rstrip("\n") for line in lines[index : index + span])
            row = _split_line(line, self.separator)
            misfit = self.width and row and len(row) != self.width and row[0] != "#"
            yield self._regrouped(line, row) if misfit else row
            yield from ([] for _ in range(span - 1))
            index += span

    def _regrouped(self, line: str, row: Row) -> Row:
        """Only their place tells which cells are blank, or which words share a heading."""
        phrases: Row = [*re.split(r"\s{2,}|\t", clean(line))]
        if len(phrases) == self.width:
            return phrases
        if not self.fixed_columns:
            return row
        cells: list[list[str]] = [[] for _ in self.fixed_columns]
        for word in _WORD.finditer(line):
            overlaps = [min(word.end(), b) - max(word.start(), a) for a, b in self.fixed_columns]
            cells[overlaps.index(max(overlaps))].append(word[1] or word[2] or "")
        return [" ".join(words) for words in cells]


def detect_encoding(head: bytes) -> str | None:
    """None if the bytes are not text."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start.rstrip(b"\0"))) > len(start) / 50:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    """Statistics cannot tell Latin code pages apart on a few accents, so those count as Western."""
    words = re.findall(rb"[^\r\n]{0,20}[\x80-\xff]{4}[^\r\n]{0,200}", head[:32768])
    if not words:
        return "cp1252"
    from charset_normalizer import from_bytes

    whole_lines = [line for line in head[:32768].splitlines()[:200] if not line.isascii()]
    best = from_bytes(b"\n".join(whole_lines), cp_isolation=_OTHER_SCRIPTS, threshold=1).best()
    return best.encoding if best else "cp1252"


def detect_dialect(lines: Sequence[str]) -> Dialect:
    separator = _detect_separator(lines)
    return _between_blanks(lines) if separator == BLANKS else Dialect(separator)


def _between_blanks(lines: Sequence[str]) -> Dialect:
    rows = [[w.span() for w in _WORD.finditer(line)] for line in lines if _holds_numbers(line)]
    counts = Counter(map(len, rows))
    width = max((n for n in counts if 5 * counts[n] >= len(rows)), default=0)
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    spans = tuple((min(a for a, _ in words), max(b for _, b in words)) for words in columns)
    padded = any(later[0] - span[1] > 1 for span, later in pairwise(spans))
    aligned = padded and all(span[1] < later[0] for span, later in pairwise(spans))
    return Dialect(BLANKS, width, spans if aligned else ())


def _detect_separator(lines: Sequence[str]) -> str:
    if lines and (declared := _DECLARED_SEPARATOR.fullmatch(lines[0].rstrip("\n"))):
        return declared[1]
    filled = [line for line in lines if line.strip(_PADDING + ",;|")]
    body = [line for line in filled if _holds_numbers(line)] or filled
    last = body[-20:]  # a short table may follow a long preamble
    body = body[:: len(body) // 40 + 1]
    common = [mark for mark in "\t;|," if _mostly_holds(body, mark) or _mostly_holds(last, mark)]
    # A comma or a blank may be part of a number, so any other mark on most lines outranks them.
    candidates = [mark for mark in common if mark != ","] or [*common, BLANKS]
    if "," in common and "," not in candidates and not _values(body, candidates[0]):
        candidates.append(",")
    if candidates == [",", BLANKS] and _is_one_column(filled):
        return BLANKS
    if candidates == [",", BLANKS] and len({line.count(",") for line in filled}) == 1:
        candidates = candidates if _holds_numbers(filled[0]) else [","]  # the header agrees
    best = max(candidates, key=lambda mark: _values(body, mark))
    return BLANKS if best == "\t" and _values(body, BLANKS) > 2 * _values(body, best) else best


def _split_line(line: str, separator: str) -> Row:
    line = line.rstrip("\n").replace("\0", "")
    if separator == BLANKS:
        return [quoted or word for quoted, word in _WORD.findall(line.strip(_PADDING))]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in cells]
    return [clean(cell) for cell in cells]


def clean(text: str) -> str:
    return text.strip(_PADDING)


def _span(lines: Sequence[str], index: int, separator: str) -> int:
    """How many lines the row at `index` takes. A stray quote, as in 5'11", opens no cell."""
    line = lines[index]
    if line.count('"') % 2 and re.search(rf'(?:^|{re.escape(separator)})"(?:[^"]|"")*$', line):
        for span, later in enumerate(lines[index + 1 : index + _MAX_LINES_IN_CELL], start=2):
            line += later
            if line.count('"') % 2 == 0:
                return span
    return 1


def _mostly_holds(lines: Sequence[str], mark: str) -> bool:
    return 2 * sum(mark in _QUOTED.sub("", line) for line in lines) > len(lines)


def _holds_numbers(line: str) -> bool:
    start = line[:300]
    return 3 * sum(map(str.isdigit, start)) > sum(map(str.isalpha, start))


def _values(lines: Sequence[str], separator: str) -> int:
    """Characters that end up in values."""
    cells = [cell for line in lines for cell in _split_line(line[:300], separator)]
    return sum(len(str(cell)) + 1 for cell in cells if is_value(cell))


def _is_one_column(lines: Sequence[str]) -> bool:
    """Whether lines such as `329,14` are single numbers with a decimal comma."""
    texts = [clean(line) for line in lines]
    numbers = [text for text in texts if kind_of(text) == "number"]
    if not numbers or len(numbers) < 0.8 * (len(texts) - 3):
        return False
    if above := texts[: texts.index(numbers[0])]:
        return "," not in above[-1]
    return any("," not in text or re.search(r",0\d", text) for text in numbers)
