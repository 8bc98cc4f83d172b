"""Measures of accuracy. Each is worked out for one person, then averaged over people."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from estimators.evaluation.predictions import Prediction
from hilo.arrays import Floats, Samples
from hilo.search.ranking import THRESHOLD_PCT, ordering_pct, outcomes, regret_pct

_SIGNED = ("slope", "rank_correlation")
_SHARES = ("ordering_pct", "flagged_pct", "accuracy_pct")


@dataclass(frozen=True)
class Scores:
    people: dict[str, dict[str, float]]  # NaN where a person's trials cannot give a measure

    @property
    def means(self) -> dict[str, float]:
        names = next(iter(self.people.values()))
        return {name: _mean(self._known(name)) for name in names}

    def spread(self, name: str) -> dict[str, float]:
        """Between people: the SD and range, and a 95 % t interval for the mean."""
        values = self._known(name)
        if len(values) < 2:
            return dict.fromkeys(("sd", "min", "max", "ci_low", "ci_high"), math.nan)
        sd = float(values.std(ddof=1))
        margin = float(stdtrit(len(values) - 1, 0.975)) * sd / math.sqrt(len(values))
        low, high = _mean(values) - margin, _mean(values) + margin
        return {
            "sd": sd,
            "min": float(values.min()),
            "max": float(values.max()),
            "ci_low": low if name in _SIGNED else max(low, 0.0),
            "ci_high": min(high, 100.0) if name.endswith(_SHARES) else high,
        }

    def _known(self, name: str) -> Floats:
        values: Floats = np.array([person[name] for person in self.people.values()])
        return values[np.isfinite(values)]


def by_person(predictions: Sequence[Prediction]) -> dict[str, list[Prediction]]:
    people: dict[str, list[Prediction]] = {}
    for prediction in sorted(predictions, key=lambda each: (each.subject, each.condition)):
        people.setdefault(prediction.subject, []).append(prediction)
    return people


def condition_means(trials: Sequence[Prediction]) -> tuple[Floats, Floats]:
    """Estimated and measured watts of each trial."""
    return (
        np.array([trial.estimated_w.mean() for trial in trials]),
        np.array([trial.measured_w.mean() for trial in trials]),
    )


def score(predictions: Sequence[Prediction], threshold_pct: float = THRESHOLD_PCT) -> Scores:
    people = by_person(predictions)
    return Scores({name: _score_person(own, threshold_pct) for name, own in people.items()})


def pair_confusion(predictions: Sequence[Prediction], threshold_pct: float) -> Samples:
    """Counts of pairs: measured outcome by estimated outcome, each as lower, tie, higher."""
    counts = np.zeros((3, 3), dtype=int)
    for trials in by_person(predictions).values():
        pairs = np.triu_indices(len(trials), k=1)
        estimated, measured = (outcomes(w, threshold_pct)[pairs] for w in condition_means(trials))
        np.add.at(counts, (1 - measured, 1 - estimated), 1)
    return counts


def rank_confusion(predictions: Sequence[Prediction]) -> Floats:
    """The paper's Fig. 2: the share of people whose condition of one rank was given another."""
    people = by_person(predictions).values()
    size = max(map(len, people))
    counts = np.zeros((size, size))
    for trials in people:
        estimated, measured = (watts.argsort().argsort() for watts in condition_means(trials))
        counts[measured, estimated] += 1
    shares: Floats = counts / counts.sum(axis=1, keepdims=True)
    return shares


def error_pct(trials: Sequence[Prediction], scale: float = 1.0) -> float:
    errors = [np.abs(scale * trial.estimated_w / trial.measured_w - 1) for trial in trials]
    return 100 * _mean(np.concatenate(errors)) if errors else math.nan


def _score_person(trials: Sequence[Prediction], threshold_pct: float) -> dict[str, float]:
    estimated, measured = condition_means(trials)
    errors_w = np.concatenate([trial.estimated_w - trial.measured_w for trial in trials])
    noise = [np.log(each.estimated_w).var(ddof=1) for each in trials if len(each.estimated_w) > 1]
    ranked = len(trials) > 1
    return {
        "mape_pct": error_pct(trials),
        "condition_mape_pct": 100 * _mean(np.abs(estimated / measured - 1)),
        "rmse_w": math.sqrt(_mean(errors_w**2)),
        "ordering_pct": ordering_pct(estimated, measured, threshold_pct),
        "chance_ordering_pct": _chance_pct(estimated, measured, threshold_pct),
        "regret_pct": regret_pct(estimated, measured) if ranked else math.nan,
        "threshold_regret_pct": (
            regret_pct(estimated, measured, threshold_pct) if ranked else math.nan
        ),
        **_calibrated_errors(trials),
        **fit_line(np.log(estimated), np.log(measured)),
        "stride_noise_pct": 100 * math.sqrt(_mean(np.array(noise))),
        "flagged_pct": 100 * _mean(np.array([trial.flagged for trial in trials])),
    }


def _calibrated_errors(trials: Sequence[Prediction]) -> dict[str, float]:
    """Errors on the other conditions, once scaled by the baseline walk's calorimetry."""
    reference = next((trial for trial in trials if trial.is_baseline), None)
    others = [trial for trial in trials if trial is not reference] if reference else []
    scale = reference.measured_w.mean() / reference.estimated_w.mean() if reference else math.nan
    estimated, measured = condition_means(others)
    return {
        "calibrated_mape_pct": error_pct(others, scale),
        "calibrated_condition_mape_pct": 100 * _mean(np.abs(scale * estimated / measured - 1)),
    }


def _chance_pct(estimated: Floats, measured: Floats, threshold_pct: float) -> float:
    """The ordering expected if the same estimates were dealt to conditions at random."""
    pairs = np.triu_indices(len(measured), k=1)
    said, true = (_mean(outcomes(w, threshold_pct)[pairs] == 0) for w in (estimated, measured))
    return 100 * (said * true + (1 - said) * (1 - true) / 2)


def fit_line(estimated: Floats, measured: Floats) -> dict[str, float]:
    """Log estimate against log cost: the slope, and the scatter about it, or personal bias."""
    x, y = measured - measured.mean(), estimated - estimated.mean()
    if len(x) < 3 or x @ x < 1e-12:
        return {"slope": math.nan, "personal_bias_pct": math.nan}
    slope = float(x @ y / (x @ x))
    scatter = math.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2))
    return {"slope": slope, "personal_bias_pct": 100 * scatter}


def _mean(values: Samples) -> float:
    return float(values.mean()) if values.size else math.nan
