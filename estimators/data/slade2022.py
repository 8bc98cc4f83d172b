"""The ranked conditions of Slade et al. 2022, rebuilt from the pairs that were published.

A block is 8 conditions, and the file has a row for each of its 28 pairs (i < j, in order):

    columns 0, 1    peak torque (Nm/kg) and peak time of condition i
    columns 2, 3    rise and fall time, i minus j
    columns 4-63    30 bins of left ankle angle, then 30 of its velocity, i minus j

The label is 0 where i was cheaper. The source's own note has the first two columns as differences,
which they are not. Who walked, and the absolute rise and fall times, are not stated: we infer them.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from estimators.data.numbers import REFETCH, read_array, read_numbers
from estimators.data.ranked import RankedConditions
from hilo.arrays import Floats
from hilo.channels import BINS
from hilo.errors import InputError

SOURCE = "Slade et al. 2022, recorded by Poggensee and Collins 2021"
PILOT = Path("pilot") / "ankle_pilot.csv"  # beside the data set: one of its people, with costs
# The pilot's costs are net of standing, over normal walking. Standing is taken to cost half of
# what walking adds to it, as 1.4 does of 2.8 W/kg.
STANDING_COST = 0.5

_PAIRS_FILE, _LABELS_FILE = "training_data.npy", "train_labels.npy"
_SLOTS = 8
_FIRST, _SECOND = np.triu_indices(_SLOTS, k=1)
_TORQUE, _PEAK, _STATED, _RISE_FALL = 0, 1, slice(0, 2), slice(2, 4)
_GENERIC_TIMING = (52.91, 26.16, 9.76)
_STARTING_TIMING = (45.0, 25.0, 10.0)  # where each person's optimizer began
_STARTING_OVER_GENERIC_TORQUE = 0.55 / 0.544
_SAME = np.array([2e-6, 2e-4, 2e-4, 2e-4])  # by parameter; the pilot's table has four decimals
_FEWEST_BLOCKS = 13  # of a whole person. Most have 16 to 24, so half of one has fewer
_OUT_OF_ORDER = (
    "The source does not say who walked, and these blocks are not in its order. All with the same "
    "generic torque count as one person, and {} that do not show it are left out."
)
_IN_ORDER = (
    "The source does not say who walked. People are inferred from runs of blocks with the same "
    "generic torque, so one person may count as two, or two as one."
)


def recognises(path: Path) -> bool:
    return _folder(path) is not None


def load(path: Path) -> RankedConditions:
    """`path` holds the two arrays, or is a clone of the source."""
    if (folder := _folder(path)) is None:
        raise InputError(f"{path} has no {_PAIRS_FILE}. `hilo fetch slade2022` downloads it.")
    rows, second_cheaper = _read(folder)
    # Slot 0 minus each other slot gives every slot, up to a constant for the block.
    values = np.concatenate([np.zeros_like(rows[:, :1]), -rows[:, : _SLOTS - 1]], axis=1)[..., 2:]
    values -= values.mean(axis=1, keepdims=True)
    if not np.allclose(values[:, _FIRST] - values[:, _SECOND], rows[..., 2:], atol=1e-3):
        raise InputError(f"{folder / _PAIRS_FILE}: its rows are not in blocks of 28. {REFETCH}")
    dearer = np.where(second_cheaper, _FIRST, _SECOND)
    rank = 1.0 + (dearer[..., None] == np.arange(_SLOTS)).sum(axis=1)

    parameters = np.full((len(rows), _SLOTS, 4), np.nan)
    parameters[:, :-1, :2] = rows[:, np.searchsorted(_FIRST, range(_SLOTS - 1)), :2]
    person, generic_torque, note = _people(parameters)
    log_cost = np.full(rank.shape, np.nan)
    pilot = _read_pilot(path)
    for number, torque in enumerate(generic_torque):
        own = person == number
        costed = _own_rows(pilot, parameters[own], torque)
        parameters[own] = _absolute(parameters[own], values[own, :, :2], torque, costed[:, :4])
        log_cost[own] = _log_costs(parameters[own], costed)
    return RankedConditions(
        "slade2022",
        SOURCE,
        np.repeat(person + 1, _SLOTS).astype(str),
        np.repeat(np.arange(len(rows)), _SLOTS),
        rank.ravel(),
        parameters.reshape(-1, 4),
        _same(parameters[..., _PEAK:], _GENERIC_TIMING, slice(_PEAK, 4)).ravel(),
        values[..., 2:].reshape(-1, 2, BINS),
        log_cost.ravel(),
        (note,),
    ).where(np.repeat(person >= 0, _SLOTS))


def _folder(path: Path) -> Path | None:
    return next((each for each in (path, path / "data") if (each / _PAIRS_FILE).is_file()), None)


def _read(folder: Path) -> tuple[Floats, NDArray[np.bool_]]:
    """(blocks, 28, 64), and for each pair whether the second condition was cheaper."""
    rows, labels = read_array(folder / _PAIRS_FILE), read_array(folder / _LABELS_FILE).ravel()
    if rows.shape != (len(labels), 4 + 2 * BINS) or not len(labels) or len(labels) % len(_FIRST):
        raise InputError(
            f"{folder} has pairs of shape {rows.shape} and {len(labels)} labels, not 28 rows of 64 "
            f"values a block with a label each. {REFETCH}"
        )
    if not np.isfinite(rows).all():
        raise InputError(f"{folder / _PAIRS_FILE} has values that are not finite. {REFETCH}")
    if labels.min() != 0 or len(np.unique(labels)) != 2:
        raise InputError(f"{folder / _LABELS_FILE}: its labels are not 0 and 2. {REFETCH}")
    return rows.reshape(-1, len(_FIRST), rows.shape[1]), labels.reshape(-1, len(_FIRST)) > 0


def _read_pilot(path: Path) -> Floats:
    """Rows of the four parameters, with torque in Nm, and cost. Empty if the file is absent."""
    if not (file := path.absolute().parent / PILOT).is_file():
        return np.empty((0, 5))
    rows = read_numbers(file, header=True)[:, 1:]
    if rows.shape[1] != 5 or not _generic_torque(rows) > 0 or rows[:, -1].min() <= 0:
        raise InputError(f"{file} is not day, four parameters and cost. Restore it or move it.")
    return rows


def _generic_torque(profiles: Floats) -> float:
    """The most usual torque at the generic peak time. NaN if there is none."""
    torques = profiles[np.abs(profiles[:, _PEAK] - _GENERIC_TIMING[0]) < 1e-6, _TORQUE]
    values, counts = np.unique(torques, return_counts=True)
    return float(values[counts.argmax()]) if len(torques) else np.nan


def _people(parameters: Floats) -> tuple[NDArray[np.int64], list[float], str]:
    """Each block's person, or -1 if unknown; each person's generic torque; and a note on how.

    Torque was set in Nm from a rounded mass, so its Nm/kg differs slightly between people, though
    some share it. In the source's order a person is one run of blocks with the same torque, and a
    block that does not show it goes with the block before. A run too short to be a person, whose
    torque recurs, shows that the order was changed. Then only the torque tells people apart: two
    counted as one lose some accuracy, but one counted as two would be tested on their own data.
    """
    shown = np.array([_generic_torque(block) for block in parameters])
    run_of_block, torques = [], list[float]()
    for torque in shown:
        if np.isfinite(torque) and not (torques and abs(torque - torques[-1]) < _SAME[_TORQUE]):
            torques.append(torque)
        run_of_block.append(max(len(torques) - 1, 0))
    run = np.array(run_of_block)
    alike = np.abs(np.subtract.outer(torques, torques)) < _SAME[_TORQUE]
    stray = (alike.sum(axis=1) > 1) & (np.bincount(run) < _FEWEST_BLOCKS)
    if not stray.any():
        return run, torques or [np.nan], _IN_ORDER
    first_runs, person_of_run = np.unique(alike.argmax(axis=1), return_inverse=True)
    unknown = np.isnan(shown) & (np.bincount(run) < _FEWEST_BLOCKS)[run]
    person = np.where(unknown, -1, person_of_run[run])
    return person, [torques[first] for first in first_runs], _OUT_OF_ORDER.format(unknown.sum())


def _own_rows(pilot: Floats, parameters: Floats, generic_torque: float) -> Floats:
    """The pilot's rows in this person's Nm/kg, or none if this is someone else."""
    pilot = pilot * [generic_torque / _generic_torque(pilot), 1, 1, 1, 1]
    stated = parameters[..., _STATED].reshape(-1, 2)
    searched = stated[np.abs(stated[:, _PEAK] - _GENERIC_TIMING[0]) > _SAME[_PEAK]]
    listed = _same(searched[:, None], pilot[:, _STATED], _STATED).any(axis=1)
    return pilot if listed.sum() > len(searched) / 2 else pilot[:0]


def _absolute(parameters: Floats, centred: Floats, generic_torque: float, pilot: Floats) -> Floats:
    """Fills in one person's blocks. A profile that is known in full fixes a block's rise and fall.

    A block so fixed makes its own profiles known, which may recur in another.
    """
    generic = np.array([generic_torque, *_GENERIC_TIMING])
    starting = (generic_torque * _STARTING_OVER_GENERIC_TORQUE, *_STARTING_TIMING)
    known = np.vstack([generic, starting, pilot])
    while len(known):
        fixed = np.zeros(len(parameters), dtype=bool)
        for block in np.flatnonzero(np.isnan(parameters[:, 0, -1])):
            matches = np.argwhere(_same(parameters[block, :, None, :2], known[:, :2], _STATED))
            for slot, match in matches[:1]:
                offset = known[match, _RISE_FALL] - centred[block, slot]
                parameters[block, :, _RISE_FALL] = centred[block] + offset
                fixed[block] = True
        known = parameters[fixed].reshape(-1, 4)
    # The last slot is never first in a pair, so only the generic profile can be recognised there.
    parameters[_same(parameters[..., _RISE_FALL], generic[_RISE_FALL], _RISE_FALL)] = generic
    return parameters


def _log_costs(parameters: Floats, pilot: Floats) -> Floats:
    """For the profiles that the pilot's table lists once: the others cannot be told apart."""
    matches = ~(np.abs(parameters[:, :, None] - pilot[:, :4]) >= _SAME).any(axis=-1)  # NaN fits
    log_cost = matches @ np.log(pilot[:, -1] + STANDING_COST)
    return np.where(matches.sum(axis=-1) == 1, log_cost, np.nan)


def _same(values: Floats, others: Floats | tuple[float, ...], columns: slice) -> NDArray[np.bool_]:
    return np.asarray((np.abs(values - others) < _SAME[columns]).all(axis=-1))
