"""How both methods approach the reference as a bout goes on, and when calorimetry overtakes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hilo.arrays import Floats
from hilo.calorimetry.fits import first_order_fit
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.observations import Breath
from hilo.search.ranking import ordering_pct

_RESAMPLES = 1000


@dataclass(frozen=True)
class Bout:
    """One person in one condition. Times count from its start."""

    person: str
    reference_w: float
    duration_s: float
    estimate_times_s: Floats  # when each estimate became known
    estimates_w: Floats
    breaths: Sequence[Sequence[Breath]]  # one recording, or several simulated ones


@dataclass(frozen=True)
class BoutStudy:
    name: str
    bouts: Sequence[Bout]
    estimator: str
    data: Literal["real", "simulated"]
    breaths: Literal["real", "simulated"]
    notes: tuple[str, ...]
    by_strides: bool = True  # False if the estimates are a series in time


@dataclass(frozen=True)
class ErrorCurve:
    """Each has a value for every duration, NaN where the method gives no answer yet."""

    error_pct: Floats
    error_low_pct: Floats  # a 95 % interval, from resampling people
    error_high_pct: Floats
    ordering_pct: Floats


@dataclass(frozen=True)
class Convergence:
    seconds: Floats
    bouts: list[int]  # how many lasted that long
    strides: Floats
    estimator: ErrorCurve
    calorimetry: ErrorCurve

    @property
    def error_crossing_s(self) -> float | None:
        return crossing_s(self.seconds, self.calorimetry.error_pct - self.estimator.error_pct)

    @property
    def ordering_crossing_s(self) -> float | None:
        return crossing_s(self.seconds, self.estimator.ordering_pct - self.calorimetry.ordering_pct)


def converge(
    bouts: Sequence[Bout], seconds: Sequence[float], settings: CalorimetrySettings, seed: int
) -> Convergence:
    def fits(bout: Bout, end_s: float) -> list[float]:
        powers = (first_order_fit(breaths, 0.0, end_s, settings) for breaths in bout.breaths)
        return [power.watts if power else math.nan for power in powers]

    lasting = [[bout for bout in bouts if bout.duration_s >= end_s] for end_s in seconds]
    strides = [
        _mean(np.array([(bout.estimate_times_s <= end_s).sum() for bout in own], dtype=float))
        for own, end_s in zip(lasting, seconds, strict=True)
    ]
    return Convergence(
        np.array(seconds, dtype=float),
        [len(own) for own in lasting],
        np.array(strides),
        _curve(lasting, seconds, _running_mean, seed),
        _curve(lasting, seconds, fits, seed),
    )


def crossing_s(seconds: Floats, lead: Floats) -> float | None:
    """When the estimator's `lead` is gone for good, or None if it lasts to the end."""
    seconds, lead = seconds[np.isfinite(lead)], lead[np.isfinite(lead)]
    if not len(lead) or lead[-1] > 0:
        return None
    if not (lead > 0).any():
        return float(seconds[0])
    last = np.flatnonzero(lead > 0)[-1]
    share = lead[last] / (lead[last] - lead[last + 1])
    return float(seconds[last] + share * (seconds[last + 1] - seconds[last]))


def _running_mean(bout: Bout, end_s: float) -> list[float]:
    return [_mean(bout.estimates_w[bout.estimate_times_s <= end_s])]


def _curve(
    lasting: Sequence[Sequence[Bout]],
    seconds: Sequence[float],
    answer: Callable[[Bout, float], list[float]],
    seed: int,
) -> ErrorCurve:
    points = [
        _point(bouts, np.array([answer(bout, end_s) for bout in bouts]), seed)
        for bouts, end_s in zip(lasting, seconds, strict=True)
    ]
    return ErrorCurve(*np.array(points).T)


def _point(bouts: Sequence[Bout], answers_w: Floats, seed: int) -> tuple[float, ...]:
    """`answers_w` is (bouts, recordings)."""
    answered = np.isfinite(answers_w).all(axis=-1)
    if not bouts or 2 * answered.sum() <= len(bouts):
        return (math.nan,) * 4
    answers_w = answers_w[answered]
    reference_w = np.array([bout.reference_w for bout in bouts])[answered]
    people = np.array([bout.person for bout in bouts])[answered]
    errors_pct = 100 * np.abs(answers_w / reference_w[:, None] - 1).mean(axis=1)
    owns = [people == person for person in np.unique(people)]
    orderings = [
        # A fit to a few breaths can be negative, where a threshold in percent means nothing.
        ordering_pct(np.maximum(recording_w[own], 1.0), reference_w[own])
        for own in owns
        for recording_w in answers_w.T
    ]
    interval = _interval([errors_pct[own] for own in owns], seed)
    return (float(errors_pct.mean()), *interval, _mean(np.array(orderings)))


def _interval(errors_by_person: Sequence[Floats], seed: int) -> tuple[float, float]:
    if len(errors_by_person) < 3:
        return math.nan, math.nan
    sums, counts = np.array([(errors.sum(), len(errors)) for errors in errors_by_person]).T
    drawn = np.random.default_rng(seed).integers(len(sums), size=(_RESAMPLES, len(sums)))
    low, high = np.quantile(sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1), [0.025, 0.975])
    return float(low), float(high)


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan
