"""Fits a prior to a lab's finished sessions, or to conditions that calorimetry ranked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from estimators.evaluation.pairs import fit_population_prior
from experiments.analysis.training.data import find_sessions
from experiments.analysis.training.ranked_table import is_ranked, load_ranked
from experiments.storage.stored import StoredSession, open_session
from hilo.errors import InputError
from hilo.observations import CostSource, Observation
from hilo.search.prior import Prior, fit_prior
from hilo.search.trust import Doubt

_FEWEST_CONDITIONS = 8


def fit_from(paths: Sequence[Path]) -> tuple[Prior, list[str]]:
    """The prior, and what its user should know."""
    if folders := find_sessions(paths):
        return _from_sessions([open_session(folder) for folder in folders])
    if not is_ranked(paths[0]):
        cause = "holds neither sessions nor ranks" if paths[0].exists() else "does not exist"
        raise InputError(
            f"{paths[0]} {cause}. Give session folders, a folder of them, or ranked conditions "
            "as docs/estimators.md describes."
        )
    data = load_ranked(paths[0])
    return fit_population_prior(data), [note.removesuffix(".") for note in data.notes]


def _from_sessions(sessions: Sequence[StoredSession]) -> tuple[Prior, list[str]]:
    controller = sessions[0].config.controller.build()
    walked: list[tuple[StoredSession, Observation]] = []
    notes = []
    for stored in sessions:
        if stored.config.controller.build().ranges != controller.ranges:
            raise InputError(
                f"{stored.folder.path} tuned other parameters or ranges than "
                f"{sessions[0].folder.path}. Fit one prior for each controller."
            )
        if reason := _why_left_out(stored):
            notes.append(f"{stored.folder.path} was left out, since {reason}")
        else:
            walked += [(stored, o) for o in stored.history.evidence.observations if o.is_measured]
    if len(walked) < _FEWEST_CONDITIONS:
        causes = "".join(f" {note}." for note in notes)
        raise InputError(
            f"These sessions hold {len(walked)} usable conditions, and a prior needs "
            f"{_FEWEST_CONDITIONS}.{causes} Give more sessions."
        )
    if len({seen.source.is_energy for _, seen in walked}) > 1:
        raise InputError("Some of these sessions minimise energy and some EMG. Give one kind.")
    estimated = np.array([seen.source is CostSource.ESTIMATOR for _, seen in walked])
    if estimated.any():
        notes.append("costs from an estimator pass on any bias that it has for everyone")
    if any(stored.manifest.virtual for stored, _ in walked):
        notes.append("some of these sessions are simulated, so it is not for real people")
    prior = fit_prior(
        controller,
        controller.rows(seen.assistance for _, seen in walked),
        np.log([seen.cost or 1.0 for _, seen in walked]) / np.where(estimated, Doubt().slope, 1.0),
        blocks=[(stored.folder.path, seen.epoch) for stored, seen in walked],
        people=[_person(stored) for stored, _ in walked],
        credit="A lab's own sessions",
    )
    return prior, notes


def _why_left_out(stored: StoredSession) -> str | None:
    if not stored.config.protocol.cost.is_ratio:
        return "its cost is no ratio to the baseline walk"
    if (best := stored.history.best) and best.estimator_check == "disagrees":
        return "the mask disagreed with its estimator"
    return None


def _person(stored: StoredSession) -> str:
    """Sessions without a study code count as different people."""
    code = stored.config.participant.id
    return str(stored.folder.path) if code in ("anonymous", "virtual") else code
