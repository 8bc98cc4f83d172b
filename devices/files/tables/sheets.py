"""Any table file as rows of cells. Its content tells its format; its extension does not."""

import io
import stat
from dataclasses import dataclass
from pathlib import Path

from devices.files.tables import workbooks
from devices.files.tables.delimited import Row, detect_dialect, detect_encoding
from devices.files.tables.web_pages import is_web_page, page_rows
from hilo.errors import InputError

MAX_WHOLE_FILE_BYTES = 100_000_000  # for what is held in memory as cells
MAX_WHOLE_FILE_LINES = 1_000_000
MAX_TEXT_BYTES = 20_000_000_000  # for what is read in pieces
HEAD_BYTES = 1 << 19
HEAD_ROWS = 2000


@dataclass(frozen=True)
class Sheet:
    name: str  # empty for a text file
    rows: list[Row]  # row n of the file is rows[n - 1]


def read_sheets(path: Path) -> list[Sheet]:
    return parse_sheets(path, read_content(path))


def read_first_sheets(path: Path) -> list[Sheet]:
    """Enough of each sheet to tell what kind of file this is, however long a text file may be."""
    head = read_head(path)
    sheets = read_sheets(path) if is_workbook(head) else parse_sheets(path, head[: 1 << 17])
    return [Sheet(sheet.name, sheet.rows[:HEAD_ROWS]) for sheet in sheets]


def read_content(path: Path) -> bytes:
    _check_file(path, MAX_WHOLE_FILE_BYTES)
    return path.read_bytes()


def parse_sheets(path: Path, content: bytes, *, whole_lines_only: bool = False) -> list[Sheet]:
    """`whole_lines_only` leaves out a last line that its writer may not have finished."""
    if workbooks.is_binary_workbook(content):
        return [Sheet(*sheet) for sheet in workbooks.binary_sheets(path, content).items()]
    text = content.decode(text_encoding(path, content[:HEAD_BYTES]), errors="replace")
    if workbooks.is_xml_workbook(text):
        return [Sheet(*sheet) for sheet in workbooks.xml_sheets(path, text).items()]
    if is_web_page(text):
        return [_page_sheet(path, text)]
    line_count = max(text.count("\n"), text.count("\r"))
    if line_count > MAX_WHOLE_FILE_LINES or sum(map(text.count, ",;\t|")) > workbooks.MAX_CELLS:
        raise InputError(
            f"{path}: it has over {MAX_WHOLE_FILE_LINES:,} lines or {workbooks.MAX_CELLS:,} cells. "
            "Export it in parts."
        )
    lines = io.StringIO(text, newline=None).readlines()
    if whole_lines_only and lines and not lines[-1].endswith("\n"):
        lines.pop()
    return [Sheet("", list(detect_dialect(lines[:HEAD_ROWS]).rows(lines)))]


def read_head(path: Path) -> bytes:
    _check_file(path, MAX_TEXT_BYTES)
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def is_workbook(head: bytes) -> bool:
    text = head[:32768].decode(detect_encoding(head) or "ascii", errors="replace")
    is_markup = workbooks.is_xml_workbook(text) or is_web_page(text)
    return is_markup or workbooks.is_binary_workbook(head)


def text_encoding(path: Path, head: bytes) -> str:
    encoding = detect_encoding(head)
    if encoding is None:
        raise InputError(f"{path}: this is neither text nor a spreadsheet. Export it as CSV.")
    return encoding


def _page_sheet(path: Path, text: str) -> Sheet:
    try:
        return Sheet("", page_rows(text, workbooks.MAX_CELLS))
    except (ValueError, AssertionError):  # html.parser asserts on some broken declarations
        raise InputError(
            f"{path}: this HTML is damaged, or has over {workbooks.MAX_CELLS:,} cells. "
            "Open it in a spreadsheet program and save it as CSV."
        ) from None


def _check_file(path: Path, max_bytes: int) -> None:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: this is not a file. Name the table itself.")
    if status.st_size == 0:
        raise InputError(f"{path}: the file is empty. Export it again.")
    if status.st_size > max_bytes:
        raise InputError(
            f"{path}: its {status.st_size / 1e6:,.0f} MB are over the limit of "
            f"{max_bytes / 1e6:,.0f} MB for this kind of file. Export it in parts."
        )
