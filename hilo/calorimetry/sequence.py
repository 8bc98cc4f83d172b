"""The power of every condition of a session, also of those too short to be fitted alone."""

import math
from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats
from hilo.calorimetry.fits import (
    MIN_BREATHS,
    Power,
    bout_power,
    breaths_between,
    inliers,
    lagged_mix,
    redundancy,
)
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.observations import Breath

ALONE_S = 100.0  # from here on, a bout gains little from its neighbours
_SHORTEST_GAP_S = 8.0  # a shorter gap is the ramp into the next condition
_CONTEXT_TAUS = 4.0
_CONTEXT_PIECE_S = 60.0


def condition_powers(
    breaths: Sequence[Breath], spans_s: Sequence[tuple[float, float]], settings: CalorimetrySettings
) -> list[Power | None]:
    """One answer for each (start, end). The spans are in order and do not overlap."""
    return [
        bout_power(breaths, start_s, end_s, settings)
        if end_s - start_s >= ALONE_S
        else _among_neighbours(breaths, spans_s, index, settings)
        for index, (start_s, end_s) in enumerate(spans_s)
    ]


def _among_neighbours(
    breaths: Sequence[Breath],
    spans_s: Sequence[tuple[float, float]],
    index: int,
    settings: CalorimetrySettings,
) -> Power | None:
    """Breaths before a short bout fix where it starts, and those after it still show its cost."""
    start_s, end_s = spans_s[index]
    if len(breaths_between(breaths, start_s, end_s)[0]) < MIN_BREATHS:
        return None
    context_s = _CONTEXT_TAUS * settings.tau_s
    times_s, watts = breaths_between(breaths, start_s - context_s, end_s + context_s)
    changes_s = _changes(spans_s, times_s[0], times_s[-1])
    design = lagged_mix(times_s, changes_s, settings.tau_s)
    column = int(np.searchsorted(changes_s, (start_s + end_s) / 2))
    kept = inliers(watts - design @ np.linalg.lstsq(design, watts)[0], settings)
    design, watts = design[kept], watts[kept]
    solution, _, rank, _ = np.linalg.lstsq(design, watts)
    weights = np.linalg.pinv(design)[column]  # how much each breath counts
    if len(watts) - rank < 2 or not math.isclose(weights @ design[:, column], 1, abs_tol=1e-6):
        return None  # these breaths cannot tell this bout from its neighbours
    residuals = watts - design @ solution
    variance = residuals @ residuals / (len(watts) - rank) * (weights @ weights)
    return Power(float(solution[column]), math.sqrt(variance * redundancy(residuals)))


def _changes(spans_s: Sequence[tuple[float, float]], first_s: float, last_s: float) -> Floats:
    """When the cost may have changed. Time outside the spans gets a new level every minute."""
    changes_s, previous_s = [], first_s
    for start_s, end_s in [*spans_s, (last_s, last_s)]:
        if end_s <= first_s or previous_s >= last_s:
            continue
        start_s = min(start_s, last_s)
        if start_s - previous_s >= _SHORTEST_GAP_S:
            pieces = math.ceil((start_s - previous_s) / _CONTEXT_PIECE_S)
            changes_s += np.linspace(previous_s, start_s, pieces + 1)[1:].tolist()
        changes_s.append(previous_s := end_s)
    return np.array([first_s, *(time_s for time_s in changes_s if first_s < time_s < last_s)])
