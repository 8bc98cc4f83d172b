"""What one cell means: a number, a time, a missing value or text."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal, TypeAlias

Cell: TypeAlias = str | float  # a spreadsheet's times and dates arrive as h:mm:ss and ISO text
CellKind: TypeAlias = Literal["number", "time", "text", "empty"]
DecimalMark: TypeAlias = Literal[".", ","]

_MISSING = re.compile(
    r"[-\u2013\u2014.?*_/]*|#?n[/.]?[adv]\.?|[+-]?(?:nan|inf|infinity)|-nan\(ind\)|null|none|nil"
    r"|missing|\\n|<na>|k\.a\.|#[\w/]+[!?]|#+|-?1\.#\w+",
    re.IGNORECASE,
)
_SPACING = re.compile(r"(?<=\d)[ \u00a0\u2009\u202f'\u2019](?=\d{3}(?!\d))")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PLAIN: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(rf"[+-]?(?:\d+\.?\d*|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?(?:\d+,?\d*|,\d+){_EXPONENT}"),
}
_GROUPED: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2})*(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_CLOCK = re.compile(
    r"(?P<sign>-?)(?:(?P<h>\d{1,4}):)?(?P<m>\d{1,4}):(?P<s>[0-5]?\d(?:[.,]\d+)?)"
    r"(?::(?P<ms>\d{3}))?(?:\s*(?:(?P<half>[ap])\.?m\.?|min))?",
    re.IGNORECASE,
)
_SPELLED_CLOCK = re.compile(r"(?:(\d+)h ?)?(\d+)(?:min|[m']) ?(\d[\d.,]*)(?:s|\"|'')?")
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[T ]\d")
# A date in local order is ambiguous and not needed. Only a sample's stamp has part of a second.
_DATED_CLOCK = re.compile(
    r"\d{1,4}[-./ ]\w{1,3}[-./ ]\d{1,4},? +(\d\d?:\d\d:\d\d[.,:]\d+(?: ?[AP]M)?)"
)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]", re.DOTALL)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\uff0d\uff0b\uff0e\uff0c", "---+.,")
_MAX_VALUE_CHARS = 64


class AmbiguousNumberError(ValueError):
    """A number such as 1,234, in a file that shows no decimal mark elsewhere."""


def kind_of(cell: Cell) -> CellKind:
    if not isinstance(cell, str):
        return "number"
    if len(cell) > _MAX_VALUE_CHARS:
        return "text"
    if _PLAIN["."].fullmatch(cell) or _readings(cell):
        return "number"
    if _MISSING.fullmatch(cell):
        return "empty"
    return "text" if seconds(cell) is None else "time"


def is_value(cell: Cell) -> bool:
    return kind_of(cell) in ("number", "time")


def value_of(cell: Cell, decimal: DecimalMark | None) -> float | None:
    """A number, a time in seconds, NaN for a missing value, or None for text."""
    if not isinstance(cell, str):
        return cell
    if len(cell) > _MAX_VALUE_CHARS:
        return None
    if decimal == "." and _PLAIN["."].fullmatch(cell):
        return float(cell)
    readings = _readings(cell)
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if readings:
        if decimal is None:
            raise AmbiguousNumberError(cell)
        return readings[decimal]
    return math.nan if _MISSING.fullmatch(cell) else seconds(cell)


def seconds(text: str) -> float | None:
    """h:mm:ss, mm:ss, or an ISO date and time, which counts from 1970 and is UTC if not zoned."""
    if spelled := _SPELLED_CLOCK.fullmatch(text):  # 1h02m03s, or 2'03"
        text = ":".join(filter(None, spelled.groups()))
    if clock := _CLOCK.fullmatch(text):
        parts = [float(part.replace(",", ".")) for part in clock.group("h", "m", "s") if part]
        if clock["half"]:
            parts = [parts[0] % 12 + 12 * (clock["half"] in "pP"), *parts[1:], 0.0][:3]
        total = sum(part * 60**place for place, part in enumerate(reversed(parts)))
        total += int(clock["ms"] or 0) / 1000
        return float(-total if clock["sign"] else total)
    if not _ISO_DATE.match(text):
        return seconds(dated[1]) if (dated := _DATED_CLOCK.fullmatch(text)) else None
    try:
        moment = datetime.fromisoformat(re.sub(r" (?=[+-]\d)", "", text.replace("/", "-")))
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def decimal_mark(cells: Iterable[Cell]) -> DecimalMark | None:
    """The mark used by those numbers that can be read in only one way."""
    votes: Counter[DecimalMark] = Counter()
    for cell in cells:
        if isinstance(cell, str) and len(cell) <= _MAX_VALUE_CHARS:
            readings = _readings(cell)
            if len(readings) == 1:
                votes.update(readings.keys())
            if votes.total() >= 50:
                break
    return votes.most_common(1)[0][0] if votes else None


def column_decimal_mark(column: list[Cell], of_file: DecimalMark | None) -> DecimalMark | None:
    """The column's own evidence comes first. None means that 1,234 or 1.234 cannot be settled."""
    if mark := decimal_mark(column) or of_file:
        return mark
    texts = [cell for cell in column if isinstance(cell, str) and is_value(cell)]
    if any(len(text) >= 3 and text.isdigit() for text in texts):
        return None  # 971 beside 1.717 looks like a thousands mark
    return None if any("," in text for text in texts) else "."


def split_unit(heading: str) -> tuple[str, str]:
    """`Fz (N)` gives `Fz` and `N`."""
    match = _BRACKETED.fullmatch(heading) if len(heading) < 200 else None
    return (match[1], match[2].strip()) if match else (heading, "")


def fold(text: str) -> str:
    """Without case, accents, subscripts or repeated blanks, for comparing headings."""
    letters = unicodedata.normalize("NFKD", text.replace("\u02d9", "").replace("\u00b4", "'"))
    kept = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(kept.casefold().split())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _readings(text: str) -> dict[DecimalMark, float]:
    """The number that `text` is under each decimal mark that fits it."""
    text = _SPACING.sub("", text.translate(_TYPOGRAPHY).removeprefix("'"))
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, plain in _PLAIN.items()
        if plain.fullmatch(text) or _GROUPED[mark].fullmatch(text)
    }
