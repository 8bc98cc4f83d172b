"""The default: how a stride differs from its walker's baseline, read as a change in log cost.

Unlike the 2019 paper's models it is fitted to differences within a person, since a session only
ever compares a person with themselves.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, MeasuredTrial, Walk
from estimators.data.ranked import centred
from estimators.families.base import Family, Weights, tensor
from estimators.families.gait_features import GaitFeatures, mirrored, opposite
from estimators.families.ridge_ensemble import RidgeProblem, fit_ensemble, spread_gain
from hilo.arrays import Floats
from hilo.channels import is_emg
from hilo.errors import InputError
from hilo.settings import Settings
from hilo.signals.quality import is_silent

MAX_FEATURES = 4000
MAX_CONDITIONS = 5000
# Gross cost is taken to grow as weight to this power, unless the data say otherwise.
_EXPONENT = 0.75
_EXPONENT_PENALTY = (0.05 / 0.3) ** 2  # the scatter between people, over the doubt in the exponent
_MAX_SPREAD_PER_CORRELATION = 1.7
_MAX_LOG_W = 20.0


class ContrastOptions(Settings):
    mirror: bool = Field(True, description="Weigh both legs alike, whichever was assisted")


class Contrast(Family):
    options_schema = ContrastOptions
    reads_change = True

    @classmethod
    def channels(cls, data: Dataset, options: ContrastOptions) -> tuple[str, ...]:
        """Leave out, on both legs, a muscle that was silent in over a quarter of the trials."""
        shares = np.mean([is_silent(_baseline(trial)) for trial in data.trials], axis=0)
        silent = {
            role
            for role, share in zip(data.channels, shares, strict=True)
            if is_emg(role) and share > 0.25
        }
        kept = tuple(role for role in data.channels if not {role, opposite(role)} & silent)
        return kept or data.channels

    @classmethod
    def familiar_strides(cls, data: Dataset, options: ContrastOptions) -> Floats:
        bins = data.bins
        return np.concatenate([bins, mirrored(bins, data.channels)]) if options.mirror else bins

    @classmethod
    def fit(cls, data: Dataset, options: ContrastOptions, seed: int) -> Weights:
        features = GaitFeatures(data.channels, data.trials[0].walk.bins.shape[2])
        if features.size > MAX_FEATURES or len(data.trials) > MAX_CONDITIONS:
            raise InputError(
                f"this estimator fits at most {MAX_FEATURES} values a stride and {MAX_CONDITIONS} "
                "conditions. Choose fewer channels or sessions, or estimator=ridge."
            )
        return {**_fit_change(data, features, options), **_fit_alone(data, features, options)}

    def __init__(self, weights: Weights, card: Card) -> None:
        self._features = GaitFeatures(card.channels, card.bins or 0)
        self._change = tensor(weights, "change_slopes", self._features.size)
        self._change_level = tensor(weights, "change_level", 2)
        self._alone = tensor(weights, "alone_slopes", self._features.size)
        self._alone_level = tensor(weights, "alone_level", 2)

    def predict(self, walk: Walk) -> Floats:
        features = self._features
        if walk.baseline is None:
            log_w = (features.alone(walk.bins) * self._alone).sum(axis=1)
            log_w += _level(self._alone_level, features.weight_n(walk.bins))
        else:
            log_w = (features.change(walk.bins, walk.baseline) * self._change).sum(axis=1)
            log_w += _level(self._change_level, features.weight_n(walk.baseline[None]))
        watts: Floats = np.exp(np.minimum(log_w, _MAX_LOG_W))
        return watts


def _fit_change(data: Dataset, features: GaitFeatures, options: ContrastOptions) -> Weights:
    baselines = np.array([_baseline(trial) for trial in data.trials])
    # Two visits by one person have different electrodes, so they are never compared.
    visits = _numbered([(each.subject, _baseline(each).tobytes()) for each in data.trials])
    if np.bincount(visits).max() < 2:
        raise InputError(
            "this estimator learns from differences within a visit, and no visit here has two "
            "conditions with calorimetry. Add conditions, or use estimator=ridge."
        )
    strides = [features.change(each.walk.bins, _baseline(each)) for each in data.trials]
    means, scatter = _split(strides)
    log_w = np.log([trial.mean_w for trial in data.trials])
    problem = RidgeProblem(centred(means, visits), centred(log_w, visits), scatter, _folds(data))
    slopes, held_out = fit_ensemble(problem, features, options.mirror)
    slopes *= _unshrinking(problem.rows @ slopes, held_out, problem.targets)
    level = _fit_level(features.weight_n(baselines), log_w - means @ slopes, data)
    return {"change_slopes": slopes, "change_level": level}


def _unshrinking(fitted: Floats, held_out: Floats, targets: Floats) -> float:
    """Regression shrinks differences. Undone, the 4.2 % threshold means 4.2 % in truth.

    Where little carries over between people, held-out estimates are tiny and enlarging them would
    blow up all others, so the fitted spread is capped. The public data stay under the cap.
    """
    correlation = held_out @ targets / (np.linalg.norm(held_out) * np.linalg.norm(targets) + 1e-18)
    widest = max(1.0, _MAX_SPREAD_PER_CORRELATION * float(correlation))
    return min(spread_gain(held_out, targets), widest * spread_gain(fitted, targets, np.inf))


def _fit_alone(data: Dataset, features: GaitFeatures, options: ContrastOptions) -> Weights:
    """For recordings with no baseline walk: fitted across people, and left shrunk."""
    means, scatter = _split([features.alone(trial.walk.bins) for trial in data.trials])
    weight_n = np.array([features.weight_n(trial.walk.bins).mean() for trial in data.trials])
    log_w = np.log([trial.mean_w for trial in data.trials])
    level = _fit_level(weight_n, log_w, data)
    targets = log_w - _level(level, weight_n)
    problem = RidgeProblem(means - means.mean(axis=0), targets, scatter, _folds(data))
    slopes, held_out = fit_ensemble(problem, features, options.mirror)
    slopes *= np.clip(held_out @ targets / (held_out @ held_out + 1e-18), 0, 1)
    level[0] -= means.mean(axis=0) @ slopes
    return {"alone_slopes": slopes, "alone_level": level}


def _fit_level(weight_n: Floats, log_w: Floats, data: Dataset) -> Floats:
    """Intercept and exponent of cost against body weight, each person counting once."""
    people = _numbered([trial.subject for trial in data.trials])
    x, y = (np.bincount(people, each) / np.bincount(people) for each in (np.log(weight_n), log_w))
    spread = x - x.mean()
    exponent = _EXPONENT + spread @ (y - _EXPONENT * x) / (spread @ spread + _EXPONENT_PENALTY)
    return np.array([y.mean() - exponent * x.mean(), exponent])


def _level(level: Floats, weight_n: Floats) -> Floats:
    log_w: Floats = level[0] + level[1] * np.log(weight_n)
    return log_w


def _baseline(trial: MeasuredTrial) -> Floats:
    if trial.walk.baseline is None:
        raise InputError(
            f"{trial.subject} has no baseline walk, which this estimator learns against. "
            "Use estimator=ridge."
        )
    return trial.walk.baseline


def _split(trials: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Each trial's mean, and every stride's departure from it."""
    means = np.array([strides.mean(axis=0) for strides in trials])
    return means, np.concatenate([each - mean for each, mean in zip(trials, means, strict=True)])


def _folds(data: Dataset) -> NDArray[np.int64]:
    """People are held out if there are three or more; otherwise single conditions are."""
    people = _numbered([trial.subject for trial in data.trials])
    return people if people.max() >= 2 else np.arange(len(people))


def _numbered(keys: Sequence[Hashable]) -> NDArray[np.int64]:
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys])
