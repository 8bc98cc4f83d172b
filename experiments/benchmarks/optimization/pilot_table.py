"""Reads a pilot table: a row for each condition, with its parameters and its cost."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.files.tables.table import Table, open_table
from hilo.arrays import Floats
from hilo.controller import ANKLE, Controller
from hilo.errors import InputError

FEWEST_ROWS, MOST_ROWS = 12, 1000
_MOST_BYTES = 20_000_000


@dataclass(frozen=True)
class PilotTable:
    parameters: Floats  # in the controller's order and units
    costs: Floats
    days: Floats  # equal for one person's rows of one day
    notes: tuple[str, ...]


def read_pilot(
    path: Path,
    mass_kg: float | None,
    standing_share: float,
    controller: Controller = ANKLE,
    person: str | None = None,
) -> PilotTable:
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path}: it is too large for a pilot table. Give one row a condition.")
    table = open_table(path)
    in_nm = controller.is_ankle and table.find("peak_torque_nm_per_kg") is None
    in_nm = in_nm and table.find("peak_torque_nm") is not None
    names = ["peak_torque_nm" if in_nm else controller.names[0], *controller.names[1:], "cost"]
    values = table.read([_column(table, name, controller) for name in names])
    people, days = (_labels(table, name, len(values)) for name in ("person", "day"))
    theirs = np.array([person is None or each == person.strip().casefold() for each in people])
    if person is not None and not theirs.any():
        found = ", ".join(sorted(set(people) - {""})[:20]) or "none: it has no column person"
        raise InputError(f"{path}: landscape_person {person!r} is not among its people ({found}).")
    kept = theirs & np.isfinite(values).all(axis=1)
    notes = [*table.notes]
    if blank := int((theirs & ~kept).sum()):
        notes.append(f"{blank} rows with a blank were left out")
    if person is None and len(set(people)) > 1:
        notes.append(f"{len(set(people))} people share one landscape; landscape_person picks one")
    groups = list(zip(people, days, strict=True))
    values, numbers = values[kept], np.array([groups.index(each) for each in groups], float)[kept]
    _check(path, values)
    if controller.is_ankle:
        notes += _in_ankle_units(path, values, mass_kg if in_nm else 1.0)
    else:
        _check_ranges(path, values, controller)
    if not standing_share:
        notes.append("cost was taken as gross; if it is net, set standing_share (about 0.3)")
    costs = standing_share + (1 - standing_share) * values[:, -1]
    return PilotTable(values[:, :-1], costs, numbers, tuple(notes))


def _in_ankle_units(path: Path, values: Floats, mass_kg: float | None) -> list[str]:
    """Divides the torques by the mass, in place, and returns any note on that."""
    if values[:, 0].min() < 0:
        raise InputError(f"{path}: a torque is negative. Give plantarflexion torque as positive.")
    if not 0 < values[:, 1:4].min() <= values[:, 1:4].max() <= 100 or values[:, 1].max() <= 1:
        raise InputError(f"{path}: a timing is not in percent of the stride. Give 0 to 100.")
    highest = max(float(values[:, 0].max()), 1.0)
    values[:, 0] /= mass_kg or highest
    if values[:, 0].max() > 2:
        raise InputError(
            f"{path}: peak torque reaches {values[:, 0].max():.3g} Nm/kg. If the column is in Nm, "
            "head it peak_torque_nm; otherwise check it and participant.mass_kg."
        )
    guessed = (
        f"no participant.mass_kg was given, so the highest torque, {highest:g} Nm, "
        "stands at the top of the range, 1 Nm/kg"
    )
    return [] if mass_kg else [guessed]


def _check_ranges(path: Path, values: Floats, controller: Controller) -> None:
    for (name, each), column in zip(controller.parameters.items(), values.T, strict=False):
        margin = (each.high - each.low) / 2
        if column.min() < each.low - margin or column.max() > each.high + margin:
            raise InputError(
                f"{path}: {name} runs from {column.min():g} to {column.max():g}, far outside the "
                f"{each.low:g} to {each.high:g} that is declared. Give it in the declared unit."
            )


def _column(table: Table, name: str, controller: Controller) -> int:
    unit = controller.parameters[name].unit if name in controller.parameters else ""
    index = table.find(name, f"{name} {unit}")
    if index is None:
        found = ", ".join(column.name[:30] for column in table.columns[:12] if column.name)
        in_nm = "Torque may be peak_torque_nm. For another controller, declare it in --config."
        raise InputError(
            f"{table.path}: it has no column {name} (its headings: {found or 'none'}). Head the "
            f"columns {', '.join(controller.names)}, cost, and optionally day and person. "
            f"{in_nm if controller.is_ankle else ''}".rstrip()
        )
    return index


def _labels(table: Table, name: str, rows: int) -> list[str]:
    """Days and people may be numbers, dates or names."""
    index = table.find(name)
    if index is None:
        return [""] * rows
    if table.columns[index].kind == "text":
        cells = [text.strip().casefold() for text in table.texts(index)]
    else:
        cells = ["" if np.isnan(value) else f"{value:.15g}" for value in table.read([index])[:, 0]]
    for row in range(1, len(cells)):  # spreadsheets often name a day only on its first row
        cells[row] = cells[row] or cells[row - 1]
    return cells


def _check(path: Path, values: Floats) -> None:
    if not FEWEST_ROWS <= len(values) <= MOST_ROWS:
        raise InputError(
            f"{path}: it has {len(values)} complete rows. "
            f"Give between {FEWEST_ROWS} and {MOST_ROWS} conditions."
        )
    if values[:, -1].min() <= 0:
        raise InputError(
            f"{path}: a cost is not above zero. Give watts, or a ratio, and not a change."
        )
