"""Means, intervals and times to target. Intervals are 95 %, by resampling people."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from experiments.benchmarks.optimization.runs import Arm
from hilo.arrays import Floats

_RESAMPLES = 1000
_TARGET_WITHOUT_PUBLISHED_PCT = 3.0


@dataclass(frozen=True)
class Curve:
    minutes: tuple[float, ...]
    excess_pct: Floats  # a row for each person

    @property
    def mean_pct(self) -> Floats:
        return np.asarray(self.excess_pct.mean(axis=0))

    @cached_property
    def resampled_pct(self) -> Floats:
        """Mean curves. Every curve is resampled alike, which keeps comparisons paired."""
        people = len(self.excess_pct)
        counts = np.random.default_rng(0).multinomial(people, [1 / people] * people, _RESAMPLES)
        return np.asarray(counts @ self.excess_pct / people)

    @property
    def interval_pct(self) -> Floats:
        return _interval(self.resampled_pct)


def summarise(
    curves: Mapping[Arm, Curve], variant: str, target_pct: float | None
) -> dict[str, Any]:
    """One variant's methods, as plain values. A time is None if the target is never reached."""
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
        }
    return {"target_pct": target_pct, "methods": summaries}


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


def _difference(curve: Curve, default: Curve) -> dict[str, list[float]] | None:
    """Each person's excess less their own under `default`, at the minutes that both have."""
    if curve is default:
        return None
    minutes, ours, theirs = np.intersect1d(curve.minutes, default.minutes, return_indices=True)
    paired = curve.excess_pct[:, ours] - default.excess_pct[:, theirs]
    return describe(Curve(tuple(minutes.tolist()), paired))


def _interval(resampled: Floats) -> Floats:
    return np.asarray(np.quantile(resampled, (0.025, 0.975), axis=0, method="nearest"))


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
