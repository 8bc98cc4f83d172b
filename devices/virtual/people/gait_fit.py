"""Refits the synthetic walker's gait model: `python -m devices.virtual.people.gait_fit DATA`."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from devices.virtual.cohort import STRIDE_NOISE
from devices.virtual.gait import CHANNELS, EMG_ROWS, FORCE_ROWS, VERTICAL_ROWS
from devices.virtual.people.gait_model import (
    EMG_OFFSET,
    SHIPPED,
    GaitModel,
    principal_modes,
    save_arrays,
    to_shapes,
)
from devices.virtual.published import Subject, assisted_folder, load_subject, subject_names
from hilo.arrays import Floats
from hilo.channels import BINS
from hilo.errors import InputError
from hilo.slade2019 import SOURCE

_PERSON_MODES, _CONDITION_MODES, _STRIDE_MODES = 5, 16, 96
_RIDGE_ALPHA = 100.0
_AIRBORNE_BODY_WEIGHTS = 0.012
_OUTLIER_SD = 4.0
# These two are set with `hilo benchmark walkers`, so that the ridge and the default estimator each
# read walkers with the slope that they have on real people who were left out of their fit.
_RIDGE_EXCESS = 1.16  # of its slope over a whole session's range, over that at the data's mean
_OTHER_LEG_SHARE = 0.42  # one leg was assisted in the data, and both are here


def fit_gait_model(subjects: Sequence[Subject]) -> GaitModel:
    trials = [[to_shapes(bins, s.mass_kg) for bins in s.strides.values()] for s in subjects]
    conditions = np.array([[shapes.mean(axis=0) for shapes in person] for person in trials])
    strides = np.concatenate([s - s.mean(axis=0) for person in trials for s in person])
    people = conditions.mean(axis=1)
    changes = (conditions - people[:, None]).reshape(-1, *people.shape[1:])
    people = _with_dead_electrodes_replaced(people)
    mean = people.mean(axis=0)

    log_cost = np.log([list(subject.watts.values()) for subject in subjects])
    log_cost = (log_cost - log_cost.mean(axis=1, keepdims=True)).ravel()
    with_cost = np.tensordot(log_cost, changes, 1) / (log_cost @ log_cost)
    with_cost += _OTHER_LEG_SHARE * _mirrored(with_cost)
    grounded = _grounded(mean)
    ridge = _RIDGE_EXCESS * _ridge_sensitivity(subjects)
    with_cost = _at_constant_load(grounded * with_cost, grounded * mean)
    reading = with_cost / np.vdot(ridge, with_cost)

    # The cohort fixes what that ridge makes of each condition, so these modes are hidden from it.
    changes = _at_constant_load(grounded * changes, grounded * mean)
    condition_modes = principal_modes(changes - _along(changes, ridge, reading), _CONDITION_MODES)
    condition_modes -= _along(condition_modes, ridge, reading)
    # The modes that are dropped hold some of the scatter that it reads: put that back.
    stride_modes = principal_modes(grounded * _without_outliers(strides), _STRIDE_MODES)
    missing = STRIDE_NOISE**2 - (np.tensordot(stride_modes, ridge, 2) ** 2).sum()
    stride_modes = np.concatenate([stride_modes, [np.sqrt(max(missing, 0)) * reading]])
    person_modes = principal_modes(grounded * (people - mean), _PERSON_MODES)
    return GaitModel(grounded * mean, person_modes, condition_modes, stride_modes, reading)


def _with_dead_electrodes_replaced(people: Floats) -> Floats:
    """A channel that is only noise takes the mean of those people in whom it works."""
    repaired = people.copy()
    for row in range(len(CHANNELS))[EMG_ROWS]:
        dead = np.ptp(people[:, row], axis=1) < np.log(1.5)
        repaired[dead, row] = people[~dead, row].mean(axis=0)
    return repaired


def _mirrored(shape: Floats) -> Floats:
    """The same with the legs exchanged, which is half a stride later."""
    other = {"right": "left", "left": "right"}
    rows = [CHANNELS.index(re.sub("right|left", lambda m: other[m[0]], role)) for role in CHANNELS]
    signs = np.array([-1 if "lateral" in role else 1 for role in CHANNELS])
    return np.asarray(signs[:, None] * np.roll(shape[rows], BINS // 2, axis=1))


def _grounded(mean: Floats) -> Floats:
    """0 for the forces on a foot that is in the air, 1 elsewhere."""
    mask = np.ones_like(mean)
    mask[FORCE_ROWS] = np.repeat(mean[VERTICAL_ROWS] > _AIRBORNE_BODY_WEIGHTS, 3, axis=0)
    return mask


def _at_constant_load(changes: Floats, mean: Floats) -> Floats:
    """Less the scaling of all forces that would change the mean vertical one, which is weight.

    In the data, one condition reads up to 4 % light.
    """
    load = changes[..., VERTICAL_ROWS, :].sum(axis=(-2, -1)) / mean[VERTICAL_ROWS].sum()
    balanced = changes.copy()
    balanced[..., FORCE_ROWS, :] -= np.multiply.outer(load, mean[FORCE_ROWS])
    return balanced


def _without_outliers(rows: Floats) -> Floats:
    limit = _OUTLIER_SD * rows.std(axis=0)
    return np.asarray(np.clip(rows, -limit, limit))


def _along(rows: Floats, ridge: Floats, reading: Floats) -> Floats:
    return np.asarray(np.tensordot(rows, ridge, 2)[:, None, None] * reading)


def _ridge_sensitivity(subjects: Sequence[Subject]) -> Floats:
    """How the log reading of a plain ridge on all channels changes with a shape."""
    bins = np.concatenate([bins for subject in subjects for bins in subject.strides.values()])
    watts = np.concatenate(
        [np.full(len(s.strides[name]), s.watts[name]) for s in subjects for name in s.strides]
    )
    scale = bins.std(axis=(0, 2))[:, None]
    rows = ((bins - bins.mean(axis=0)) / scale).reshape(len(bins), -1)
    gram = rows.T @ rows + _RIDGE_ALPHA * np.eye(rows.shape[1])
    slopes = np.linalg.solve(gram, rows.T @ (watts - watts.mean())).reshape(bins.shape[1:]) / scale
    per_shape = bins.mean(axis=0) + EMG_OFFSET
    per_shape[FORCE_ROWS] = bins[:, VERTICAL_ROWS].sum(axis=1).mean()
    return np.asarray(slopes * per_shape / watts.mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="data/slade2019/assisted_conditions_30bins")
    parser.add_argument("--out", type=Path, default=SHIPPED, help="default: the shipped model")
    args = parser.parse_args()
    try:
        folder = assisted_folder(args.data)
        subjects = [load_subject(folder, name) for name in subject_names(folder)]
    except InputError as error:
        parser.error(str(error))
    save_arrays(args.out, fit_gait_model(subjects), f"hilo gait model 1, fitted to {SOURCE}")


if __name__ == "__main__":
    main()
