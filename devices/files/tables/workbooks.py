"""Spreadsheets: xlsx, xlsb, xls and ods through calamine, and Excel's 2003 XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from devices.files.tables.cells import Cell
from devices.files.tables.delimited import Row, clean
from hilo.errors import InputError

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000
_MAX_ROWS, _MAX_COLUMNS = 1_048_576, 16_384  # Excel's own
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_XML_NAMESPACE}}}"
_EPOCH = datetime(1899, 12, 31)
_CELL_REFERENCE = re.compile(rb"<(?:\w+:)?c [^>]{0,80}?r=[\"']([A-Z]{1,3})(\d{1,7})")
_REMEDY = "Open it in a spreadsheet program and save it as CSV."


def is_binary_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _COMPOUND_FILE))


def is_xml_workbook(text: str) -> bool:
    return text.lstrip().startswith("<") and _XML_NAMESPACE in text[:8192]


def binary_sheets(path: Path, content: bytes) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _check_unpacked_size(path, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            _check_cells(path, (last_row + 1) * (last_column + 1))
            rows = sheet.to_python(skip_empty_area=False)
            sheets[name] = [[_cell(value) for value in row] for row in rows]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # calamine reports some damage as a Rust panic, which is no Exception
        raise InputError(
            f"{path}: this is not a readable workbook. It may be damaged, still being saved, "
            f"or protected by a password. {_REMEDY}"
        ) from None
    return sheets


def xml_sheets(path: Path, text: str) -> dict[str, list[Row]]:
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip())
        return {
            sheet.get(f"{_SS}Name", f"Sheet{number}"): list(_xml_rows(path, sheet))
            for number, sheet in enumerate(root.iter(f"{_SS}Worksheet"), start=1)
        }
    except (ElementTree.ParseError, ValueError):
        raise InputError(
            f"{path}: this spreadsheet XML is damaged, unfinished or defines entities. {_REMEDY}"
        ) from None


def _check_unpacked_size(path: Path, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. {_REMEDY}")
        # calamine allocates the whole rectangle, so one stray cell far away could exhaust memory.
        for name in archive.namelist():
            if "worksheets/" in name and (found := _CELL_REFERENCE.findall(archive.read(name))):
                letters, rows = (set(parts) for parts in zip(*found, strict=True))
                _check_cells(path, max(map(int, rows)) * max(map(_column_number, letters)))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _check_cells(path: Path, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{path}: a sheet spans over {MAX_CELLS:,} cells. {_REMEDY}")


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime) and value.year <= 1900:
        value -= _EPOCH  # a duration that is formatted as a time of day
    if isinstance(value, timedelta):
        minutes, milliseconds = divmod(round(abs(value.total_seconds()) * 1000), 60_000)
        sign = "-" if value < timedelta(0) else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
    return value.isoformat() if isinstance(value, date | time) else ""


def _xml_rows(path: Path, sheet: Any) -> Iterator[Row]:
    count = cells = 0
    for element in sheet.iter(f"{_SS}Row"):
        number = _xml_position(element, "Index", count + 1, _MAX_ROWS)
        yield from ([] for _ in range(count + 1, number))
        count = max(number, count + 1)
        row: Row = []
        for cell in element.iter(f"{_SS}Cell"):
            row += [""] * (_xml_position(cell, "Index", 0, _MAX_COLUMNS) - 1 - len(row))
            row.append(_xml_cell(cell.find(f"{_SS}Data")))
            row += [""] * _xml_position(cell, "MergeAcross", 0, _MAX_COLUMNS)
            _check_cells(path, cells + len(row))
        cells += len(row)
        yield row


def _xml_position(element: Any, name: str, default: int, limit: int) -> int:
    position = int(element.get(_SS + name, element.get(name, default)))
    if position > limit:
        raise ValueError(name)
    return position


def _xml_cell(data: Any) -> Cell:
    if data is None:
        return ""
    text = clean("".join(data.itertext()))
    kind = data.get(f"{_SS}Type", data.get("Type"))
    try:
        if kind == "Number":
            return float(text)
        if kind == "DateTime" and text.startswith(("1899-12-31", "1900-")):
            return _cell(datetime.fromisoformat(text))
    except (ValueError, TypeError):
        pass  # some carts declare a type and then write a dash or a decimal comma
    return text
