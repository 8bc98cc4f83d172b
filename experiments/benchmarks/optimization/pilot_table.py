"""Reads a pilot table: a row for each condition, with its four parameters and its cost."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.files.tables.table import Table, open_table
from hilo.arrays import Floats
from hilo.errors import InputError

FEWEST_ROWS, MOST_ROWS = 12, 1000
_MOST_BYTES = 20_000_000
_TIMINGS = ("peak_time", "rise_time", "fall_time")
_HEADINGS = (
    "peak_torque_nm_per_kg (or peak_torque_nm), peak_time_pct, rise_time_pct, fall_time_pct, "
    "cost, and optionally day"
)


@dataclass(frozen=True)
class PilotTable:
    parameters: Floats  # in the order and units of a `Profile`
    costs: Floats
    days: Floats  # equal for rows of one day
    notes: tuple[str, ...]


def read_pilot(path: Path, mass_kg: float | None, standing_share: float) -> PilotTable:
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path}: it is too large for a pilot table. Give one row a condition.")
    table = open_table(path)
    torque, per_kg = _torque_column(table)
    timings = [_column(table, f"{name}_pct", f"{name} %") for name in _TIMINGS]
    values = table.read([torque, *timings, _column(table, "cost")])
    complete = np.isfinite(values).all(axis=1)
    _check(path, values[complete])
    values, days = values[complete], _days(table, len(values))[complete]
    notes = [*table.notes]
    if not complete.all():
        notes.append(f"{np.sum(~complete)} rows with a blank were left out")
    if not per_kg and mass_kg is None:
        mass_kg = max(float(values[:, 0].max()), 1.0)
        notes.append(
            f"no participant.mass_kg was given, so the highest torque, {mass_kg:g} Nm, "
            "stands at the top of the range, 1 Nm/kg"
        )
    if not per_kg and mass_kg:
        values[:, 0] /= mass_kg
    if values[:, 0].max() > 2:
        raise InputError(
            f"{path}: peak torque reaches {values[:, 0].max():.3g} Nm/kg. If the column is in Nm, "
            "head it peak_torque_nm; otherwise check it and participant.mass_kg."
        )
    if not standing_share:
        notes.append("cost was taken as gross; if it is net, set standing_share (about 0.3)")
    costs = standing_share + (1 - standing_share) * values[:, 4]
    return PilotTable(values[:, :4], costs, days, tuple(notes))


def _spelling(text: str) -> str:
    words = text.lower().replace("%", "pct").replace("/", "per")
    return re.sub(r"[^a-z0-9]", "", words)


def _find(table: Table, *names: str) -> int | None:
    """A unit may stand in the heading, in brackets after it, or in a row of its own."""
    wanted = {_spelling(name) for name in names}
    matches = [
        index
        for index, column in enumerate(table.columns)
        if wanted & {_spelling(column.name), _spelling(column.label + column.unit)}
    ]
    if len(matches) > 1:
        raise InputError(f"{table.path}: {len(matches)} columns mean {names[0]}. Keep only one.")
    return matches[0] if matches else table.find(names[0])


def _column(table: Table, *names: str) -> int:
    index = _find(table, *names)
    if index is None:
        found = ", ".join(column.name[:30] for column in table.columns[:12] if column.name)
        raise InputError(
            f"{table.path}: it has no column {names[0]} (its headings: {found or 'none'}). "
            f"Head the columns {_HEADINGS}."
        )
    return index


def _torque_column(table: Table) -> tuple[int, bool]:
    if _find(table, "peak_torque_nm_per_kg") is None:
        index = _find(table, "peak_torque_nm")
        if index is not None:
            return index, False
    return _column(table, "peak_torque_nm_per_kg"), True


def _days(table: Table, rows: int) -> Floats:
    """Days may be numbers, dates or names."""
    index = _find(table, "day")
    if index is None:
        return np.zeros(rows)
    if table.columns[index].kind == "text":
        cells = [text.strip().casefold() for text in table.texts(index)]
    else:
        cells = ["" if np.isnan(value) else repr(value) for value in table.read([index])[:, 0]]
    for row in range(1, len(cells)):  # spreadsheets often name a day only on its first row
        cells[row] = cells[row] or cells[row - 1]
    return np.array([cells.index(cell) for cell in cells], dtype=float)


def _check(path: Path, values: Floats) -> None:
    if not FEWEST_ROWS <= len(values) <= MOST_ROWS:
        raise InputError(
            f"{path}: it has {len(values)} complete rows. "
            f"Give between {FEWEST_ROWS} and {MOST_ROWS} conditions."
        )
    if values[:, 4].min() <= 0 or values[:, 0].min() < 0:
        raise InputError(
            f"{path}: a cost is not above zero, or a torque is negative. Give plantarflexion "
            "torque as positive, and cost in watts or over a reference, not as a change."
        )
    if not 0 < values[:, 1:4].min() <= values[:, 1:4].max() <= 100 or values[:, 1].max() <= 1:
        raise InputError(f"{path}: a timing is not in percent of the stride. Give 0 to 100.")
