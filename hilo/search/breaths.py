"""Breaths as readings of the cost landscape: each is a lagged mix of what was walked before it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hilo.arrays import Floats
from hilo.calorimetry.fits import breaths_between
from hilo.observations import Evidence, Observation
from hilo.profile import Assistance
from hilo.search.basis import Basis
from hilo.search.space import rows_of

TAU_S = 42.0  # knowing a simulated person's own lag did not improve the answer
_BIN_S = 15.0
_SHORTEST_BOUT_S = 2 * TAU_S
_FEWEST_BINS = 6
_WILD_FACTOR = 1.6  # no assistance moves the cost this far from its median; a loose mask does
_LEAST_NOISE = 0.02


@dataclass(frozen=True, slots=True)
class BreathReadings:
    """One row for each bin of breaths."""

    times_s: Floats
    values: Floats  # over their mean, less one: to first order, the lagged log cost
    noise: float
    functions: Floats  # the basis, lagged as the breaths are
    transients: Floats  # how the unknown level before each bout fades


@dataclass(frozen=True, slots=True)
class _Bout:
    """Unbroken walking."""

    changes_s: Floats
    rows: Floats
    end_s: float


def read_breaths(
    evidence: Evidence, conditions: Sequence[Observation], basis: Basis
) -> BreathReadings | None:
    """The breaths that span `conditions`, which share an epoch; None if they are too few.

    Later breaths are left out, so a validation stays independent of the answer that it tests.
    """
    start_s, end_s = min(c.start_s for c in conditions), max(c.end_s for c in conditions)
    bouts = [
        binned
        for bout in _bouts(evidence.timeline, start_s, end_s)
        if (binned := _binned(bout, evidence, basis)) is not None
    ]
    if not bouts:
        return None
    times_s, watts, functions, ages = (np.concatenate(part) for part in zip(*bouts, strict=True))
    kept = np.abs(np.log(watts / np.median(watts))) < np.log(_WILD_FACTOR)
    if kept.sum() < _FEWEST_BINS or np.ptp(watts[kept]) == 0:
        return None
    values = watts[kept] / watts[kept].mean() - 1
    noise = max(float(np.sqrt(np.mean(np.diff(values) ** 2) / 2)), _LEAST_NOISE)
    in_bout = np.repeat(np.eye(len(bouts)), [len(bout[0]) for bout in bouts], axis=0)
    fading = in_bout * np.exp(-ages)[:, None]
    transients = np.hstack([fading, fading * ages[:, None] / 3])  # the second absorbs a wrong lag
    return BreathReadings(times_s[kept], values, noise, functions[kept], transients[kept])


def _bouts(
    timeline: Sequence[tuple[float, Assistance | None]], start_s: float, end_s: float
) -> Iterator[_Bout]:
    changes: list[tuple[float, Assistance]] = []
    for time_s, assistance in [*(each for each in timeline if each[0] < end_s), (end_s, None)]:
        if assistance is not None:
            changes = changes if time_s > start_s else []
            changes.append((max(time_s, start_s), assistance))
            continue
        if changes and time_s - changes[0][0] >= _SHORTEST_BOUT_S:
            changes_s, assistances = zip(*changes, strict=True)
            yield _Bout(np.array(changes_s), rows_of(assistances), time_s)
        changes = []


def _binned(
    bout: _Bout, evidence: Evidence, basis: Basis
) -> tuple[Floats, Floats, Floats, Floats] | None:
    """Each bin's time, watts, lagged functions, and age of the bout in lags."""
    start_s = bout.changes_s[0]
    times_s, watts = breaths_between(evidence.breaths, start_s, bout.end_s)
    if not len(times_s):
        return None
    _, firsts, counts = np.unique((times_s - start_s) // _BIN_S, True, return_counts=True)
    mean_times_s = np.add.reduceat(times_s, firsts) / counts
    mean_watts = np.add.reduceat(watts, firsts) / counts
    # The lag is three bins long, so its value mid-bin stands in well for its mean.
    functions = _lagged(bout.changes_s, basis.at(bout.rows), mean_times_s)
    return mean_times_s, mean_watts, functions, (mean_times_s - start_s) / TAU_S


def _lagged(changes_s: Floats, levels: Floats, times_s: Floats) -> Floats:
    """A first-order lag, from zero, behind `levels` that each hold until the next change."""
    gaps = -np.diff(levels, axis=0, prepend=0.0)  # how far the lag is behind, just after a change
    for index, decay in enumerate(np.exp(-np.diff(changes_s) / TAU_S).tolist()):
        gaps[index + 1] += decay * gaps[index]
    held = np.searchsorted(changes_s, times_s, side="right") - 1
    decays = np.exp((changes_s[held] - times_s) / TAU_S)
    return np.asarray(levels[held] + gaps[held] * decays[:, None])
