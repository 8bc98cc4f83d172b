"""Reads ranked conditions: the published pairs of Slade et al. 2022, or a lab's own table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from devices.files.tables.table import Table, open_table
from estimators.data import slade2022
from estimators.data.ranked import RankedConditions, centred, ranks_within
from hilo.arrays import Floats, Samples
from hilo.channels import ANKLE_ANGLES, BINS
from hilo.errors import InputError
from hilo.preflight.ankles import read_push_off
from hilo.profile import GENERIC, PARAMETERS
from hilo.signals.units import find_unit, known_units

MAX_TABLE_BYTES = 20 * 2**20
MAX_PAIRS = 100_000
_OTHER_NAMES = {"person": ("group", "subject"), PARAMETERS[0]: ("peak_torque_nm_kg",)}
# Further than this from the mean of its block, a waveform is in degrees. Real ones reach a third.
_LARGEST_CHANGE = {"angle": 1.6, "velocity": 40.0}
_WHOLE_MOTION_RAD = 0.3  # walking has about 0.5; a difference between gaits has less
_VELOCITY_RANGE = (0.2, 5.0)
_ANGLE = ANKLE_ANGLES[0]
_LARGEST_PARAMETERS = (3.0, 100.0, 100.0, 100.0)


def is_ranked(path: Path) -> bool:
    if not path.is_file():
        return slade2022.recognises(path)
    try:
        table = open_table(path)
    except InputError:
        return path.suffix == ".npy" and slade2022.recognises(path.parent)
    return table.find("cost_rank", "angle_00") is not None


def load_ranked(path: Path) -> RankedConditions:
    if not path.is_file() or path.suffix == ".npy":
        return slade2022.load(path.parent if path.is_file() else path)
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path} is over {MAX_TABLE_BYTES >> 20} MiB. Give a row a condition.")
    table = open_table(path)
    person, visit = _labels(table, "person"), _labels(table, "block")
    numbers = {key: n for n, key in enumerate(dict.fromkeys(zip(person, visit, strict=True)))}
    block = np.array([numbers[key] for key in zip(person, visit, strict=True)])
    if (pairs := (np.bincount(block) * (np.bincount(block) - 1)).sum() // 2) > MAX_PAIRS:
        raise InputError(
            f"{path} has {pairs} pairs, and {MAX_PAIRS} is the most. Split its blocks."
        )
    rank, log_cost = _calorimetry(table, block)
    parameters = _parameters(table)
    ankle = np.stack([_waveform(table, name, block) for name in _LARGEST_CHANGE], axis=1)
    data = RankedConditions(
        path.name,
        "the lab's own table",
        np.array(person),
        block,
        rank,
        parameters,
        np.asarray((np.abs(parameters - GENERIC.values()) < 0.05).all(axis=1)),
        centred(ankle, block),
        log_cost,
        tuple(f"{path.name}: {note}." for note in (*table.notes, *_doubts(ankle, block))),
    )
    if not len(data.pairs()):
        raise InputError(
            f"{path}: no block has two conditions of different rank. Give conditions that "
            "calorimetry compared the same `block`."
        )
    return data


def _calorimetry(table: Table, block: Samples) -> tuple[Floats, Floats]:
    """Ranks, and log costs where the table has them."""
    cost_w = _optional(table, "cost_w")
    _require(table, "cost_w", ~(cost_w <= 0), "is not above zero. Give gross watts")
    if _find(table, "cost_rank") is None and np.isfinite(cost_w).all():
        return ranks_within(cost_w, block), np.log(cost_w)
    rank = table.read([_column(table, "cost_rank")])[:, 0]
    _require(table, "cost_rank", np.isfinite(rank), "is empty. Rank it, or delete the row")
    costed = np.isfinite(cost_w)
    if centred(rank[costed], block[costed]) @ centred(cost_w[costed], block[costed]) < 0:
        raise InputError(f"{table.path}: cost_rank falls as cost_w rises. Rank the cheapest 1.")
    return rank, np.log(cost_w)


def _parameters(table: Table) -> Floats:
    columns = [_optional(table, name) for name in PARAMETERS]
    for name, values, largest in zip(PARAMETERS, columns, _LARGEST_PARAMETERS, strict=True):
        legal = ~((values < 0) | (values > largest))
        _require(table, name, legal, f"is not 0 to {largest:g}. Give it in the unit of its name")
    early = columns[1] < 1  # no torque peaks within 1 % of heel strike
    _require(table, PARAMETERS[1], ~(early & (columns[0] > 0)), "is under 1. Give times in percent")
    return np.column_stack(columns)


def _waveform(table: Table, quantity: str, block: Samples) -> Floats:
    names = [f"{quantity}_{number:02d}" for number in range(BINS)]
    if table.find(f"{quantity}_{BINS}") is not None:
        raise InputError(f"{table.path} has {quantity}_{BINS}. Give {names[0]} to {names[-1]}.")
    columns = [_column(table, name) for name in names]
    values = table.read(columns)
    for name, column, own in zip(names, columns, values.T, strict=True):
        _require(table, name, np.isfinite(own), "is empty. Fill it in, or delete the row")
        unit = table.columns[column].unit
        if (known := find_unit(_ANGLE, unit.casefold().removesuffix("/s") or "rad")) is None:
            raise InputError(f"{table.path}: {name} is in {unit[:20]!r}. Give it in rad or deg.")
        own *= known_units(_ANGLE)[known]
    if np.abs(centred(values, block)).max() > _LARGEST_CHANGE[quantity]:
        raise InputError(
            f"{table.path}: {quantity} differs too much within a block to be in radians. If it is "
            f"in degrees, head its columns like `{names[0]} (deg{'/s' * (quantity != 'angle')})`."
        )
    return values


def _doubts(ankle: Floats, block: Samples) -> Iterator[str]:
    """Where the waveforms do not look as a session's would. Only whole ones show a push-off."""
    usual = ankle[:, 0].mean(axis=0)
    if np.ptp(usual) > _WHOLE_MOTION_RAD and (push := read_push_off(usual, "ankle_angle_left")):
        if push.is_turned:
            yield "its angles seem positive in dorsiflexion; if so, negate them and the velocities"
        if push.is_other_leg:
            yield "its strides seem to start at the ankle's own heel strike, not the other foot's"
    angle, velocity = centred(ankle, block).swapaxes(0, 1)
    slope = np.gradient(angle, 1 / BINS, axis=1)  # a stride takes about a second
    if slope.any() and not _VELOCITY_RANGE[0] < _gain(slope, velocity) < _VELOCITY_RANGE[1]:
        yield "its velocities are not the angles' change a second; check their sign and unit"


def _gain(source: Floats, result: Floats) -> float:
    return float((source * result).sum() / (source * source).sum())


def _labels(table: Table, name: str) -> list[str]:
    labels = [text.strip() for text in table.texts(_column(table, name))]
    _require(table, name, np.array(labels) != "", "is empty. Fill it in on every row")
    return labels


def _optional(table: Table, name: str) -> Floats:
    if (column := _find(table, name)) is None:
        return np.full(len(table.texts(0)), np.nan)
    return table.read([column])[:, 0]


def _find(table: Table, name: str) -> int | None:
    return table.find(name, *_OTHER_NAMES.get(name, ()))


def _column(table: Table, name: str) -> int:
    if (column := _find(table, name)) is None:
        raise InputError(
            f"{table.path} has no column {name}. Ranked conditions need person, block, cost_rank "
            "or cost_w, angle_00 to angle_29 and velocity_00 to velocity_29."
        )
    return column


def _require(table: Table, name: str, holds: Samples, otherwise: str) -> None:
    if not holds.all():
        raise InputError(f"{table.path}: {name} of condition {holds.argmin() + 1} {otherwise}.")
