"""Vicon Nexus writes several tables to one file, each under a title. Forces and EMG are Devices."""

from collections.abc import Sequence

from devices.files.tables.delimited import Row

_DEVICES = "Devices"
_TITLES = (_DEVICES, "Joints", "Model Outputs", "Segments", "Trajectories")


def starts_section(row: Row) -> bool:
    return bool(row) and row[0] in _TITLES and all(cell == "" for cell in row[1:])


def one_section(rows: Sequence[Row]) -> Sequence[Row]:
    """Earlier sections become empty rows, so that line numbers stay true."""
    starts = [index for index, row in enumerate(rows) if starts_section(row)]
    start = next((index for index in starts if rows[index][0] == _DEVICES), None)
    if start is None:
        return rows
    end = next((index for index in starts if index > start), len(rows))
    return [row if index >= start else [] for index, row in enumerate(rows[:end])]
