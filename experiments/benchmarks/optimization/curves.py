"""Means, intervals and times to target. Intervals are 95 %, by resampling people."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from experiments.benchmarks.optimization.runs import Arm, Ending
from hilo.arrays import Floats

_RESAMPLES = 1000
_WORSE_BY_PCT = 0.5
_TARGET_WITHOUT_PUBLISHED_PCT = 3.0


@dataclass(frozen=True)
class Curve:
    minutes: tuple[float, ...]
    excess_pct: Floats  # a row for each person
    endings: Floats | None = None  # likewise, with a column for each field of `Ending`
    real_people: int | None = None  # if the rows are repeated walks, in turn, of so many

    @classmethod
    def of(cls, minutes: tuple[float, ...], results: Floats, real_people: int | None) -> "Curve":
        return cls(minutes, results[:, : len(minutes)], results[:, len(minutes) :], real_people)

    @property
    def mean_pct(self) -> Floats:
        return np.asarray(self.excess_pct.mean(axis=0))

    @cached_property
    def resampled_pct(self) -> Floats:
        """Mean curves. Every curve is resampled alike, which keeps comparisons paired."""
        walks = len(self.excess_pct)
        people = min(self.real_people or walks, walks)
        counts = np.random.default_rng(0).multinomial(people, [1 / people] * people, _RESAMPLES)
        weights = counts[:, np.arange(walks) % people]
        return np.asarray(weights @ self.excess_pct / weights.sum(axis=1, keepdims=True))

    @property
    def interval_pct(self) -> Floats:
        return _interval(self.resampled_pct)


def summarise(
    curves: Mapping[Arm, Curve], variant: str, target_pct: float | None, generic: Floats
) -> dict[str, Any]:
    """One variant's methods, as plain values. A time is None if the target is never reached.

    `generic` holds each person's excess cost under the starting profile.
    """
    methods = {
        arm.method: curve
        for arm, curve in curves.items()
        if arm.variant == variant and arm.threshold_pct is None
    }
    published = methods.get("published") if target_pct is None else None
    if published:
        target_pct, targets_pct = float(published.mean_pct[-1]), published.resampled_pct[:, -1]
    else:
        target_pct = target_pct or _TARGET_WITHOUT_PUBLISHED_PCT
        targets_pct = np.full(_RESAMPLES, target_pct)
    summaries = {}
    for name, curve in methods.items():
        reached = minutes_to(curve.minutes, curve.mean_pct, target_pct)
        resampled = [
            minutes_to(curve.minutes, *pair)
            for pair in zip(curve.resampled_pct, targets_pct, strict=True)
        ]
        summaries[name] = {
            **describe(curve),
            "minutes_to_target": _finite(reached),
            "minutes_to_target_interval": [_finite(end) for end in _interval(np.array(resampled))],
            "times_sooner": (
                published.minutes[-1] / reached if published and 0 < reached < np.inf else None
            ),
            "over_default": _difference(curve, methods.get("default", curve)),
            "over_population": _difference(curve, methods.get("population", curve)),
            **_at_the_end(curve, generic, methods.get("default", curve)),
        }
    return {"target_pct": target_pct, "generic_pct": float(generic.mean()), "methods": summaries}


def _at_the_end(curve: Curve, generic: Floats, default: Curve) -> dict[str, float | None]:
    if curve.endings is None:
        return {}
    ending = dict(zip((each.name for each in fields(Ending)), curve.endings.T, strict=True))
    harmed = default.excess_pct[:, -1] > generic  # by the estimator alone
    shares = {
        "coverage_pct": ending["covered"],
        "coverage_over_start_pct": ending["covered_over_start"],
        "false_claims_pct": ending["false_claim"],
        "personal_gain_pct": ending["personal_gain"],
        "no_effect_pct": ending["no_effect"],
        "disagrees_pct": ending["disagrees"],
        "disagrees_if_harmed_pct": ending["disagrees"][harmed & (default is not curve)],
        "worse_than_generic_pct": curve.excess_pct[:, -1] > generic + _WORSE_BY_PCT,
    }
    result = {key: 100 * float(each.mean()) if len(each) else None for key, each in shares.items()}
    walked = float(ending["minutes"].mean())
    no_intervals = {key: None for key in result if key.startswith("coverage") and not walked}
    return result | {"mean_minutes": walked} | no_intervals


def describe(curve: Curve) -> dict[str, list[float]]:
    low, high = curve.interval_pct.tolist()
    return {
        "minutes": list(curve.minutes),
        "excess_pct": curve.mean_pct.tolist(),
        "low_pct": low,
        "high_pct": high,
        "worst_tenth_pct": np.quantile(curve.excess_pct, 0.9, axis=0).tolist(),
    }


def minutes_to(minutes: tuple[float, ...], excess_pct: Floats, target_pct: float) -> float:
    """When a curve first falls to the target, on straight lines between its points."""
    below = np.flatnonzero(excess_pct <= target_pct)
    if not len(below) or below[0] == 0:
        return minutes[0] if len(below) else np.inf
    after = below[0]
    share = (excess_pct[after - 1] - target_pct) / (excess_pct[after - 1] - excess_pct[after])
    return float(minutes[after - 1] + share * (minutes[after] - minutes[after - 1]))


def _difference(curve: Curve, other: Curve) -> dict[str, list[float]] | None:
    """Each person's excess less their own under another method, at the minutes that both have."""
    if curve is other:
        return None
    minutes, ours, theirs = np.intersect1d(curve.minutes, other.minutes, return_indices=True)
    paired = curve.excess_pct[:, ours] - other.excess_pct[:, theirs]
    return describe(Curve(tuple(minutes.tolist()), paired, None, curve.real_people))


def _interval(resampled: Floats) -> Floats:
    return np.asarray(np.quantile(resampled, (0.025, 0.975), axis=0, method="nearest"))


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
