"""Cross-validates a recipe in the three use cases of the 2019 paper, or scores a finished model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from estimators.catalog import preprocessing_differences
from estimators.data.dataset import Dataset
from estimators.evaluation.faults import FaultResult, fail_electrodes
from estimators.evaluation.predictions import Prediction, predict, predict_without_sensors
from estimators.model import Model
from estimators.settings import EstimatorSettings
from estimators.training import fit_model
from hilo.errors import InputError

Split: TypeAlias = Literal["novel_condition", "novel_subject", "both_novel"]
_CONDITION_FOLDS = 10
_NOVEL_CONDITIONS = 2


@dataclass(frozen=True)
class Fold:
    train: Dataset
    test: Dataset


def make_folds(data: Dataset, split: Split, count: int | None = None, seed: int = 0) -> list[Fold]:
    """`count` folds; unset, one for each person, or ten for novel conditions."""
    rng = np.random.default_rng(seed)
    if split == "novel_condition":
        return _novel_condition(data, count or _CONDITION_FOLDS, rng)
    if len(data.subjects) < 2:
        raise InputError(
            f"split={split} needs two people, and {data.name} has {len(data.subjects)}. "
            "Add people, or use split=novel_condition."
        )
    count = min(count or len(data.subjects), len(data.subjects))
    folds = [_hold_out(data, data.subjects[start::count]) for start in range(count)]
    return folds if split == "novel_subject" else [_both_novel(fold, rng) for fold in folds]


def shuffled_labels(data: Dataset, seed: int) -> Dataset:
    """Each person's calorimetry dealt out again among their conditions."""
    rng = np.random.default_rng(seed)
    trials = []
    for subject in data.subjects:
        own = [trial for trial in data.trials if trial.subject == subject]
        for trial, watts in zip(own, rng.permutation([each.mean_w for each in own]), strict=True):
            trials.append(replace(trial, watts=np.full(len(trial.watts), watts)))
    return replace(data, trials=tuple(trials))


def _hold_out(data: Dataset, subjects: list[str]) -> Fold:
    return Fold(
        data.where(lambda trial: trial.subject not in subjects),
        data.where(lambda trial: trial.subject in subjects),
    )


def _novel_condition(data: Dataset, count: int, rng: np.random.Generator) -> list[Fold]:
    """The paper drew a tenth of the trials afresh for each fold. We test each trial once."""
    if len(data.trials) < 3:
        raise InputError(f"{data.name} has under three conditions with calorimetry. Add more.")
    parts = np.array_split(rng.permutation(len(data.trials)), min(count, len(data.trials)))
    return [
        Fold(
            replace(data, trials=tuple(t for i, t in enumerate(data.trials) if i not in part)),
            replace(data, trials=tuple(t for i, t in enumerate(data.trials) if i in part)),
        )
        for part in parts
    ]


def _both_novel(fold: Fold, rng: np.random.Generator) -> Fold:
    conditions = sorted({trial.condition for trial in fold.test.trials})
    novel = set(rng.permutation(conditions)[:_NOVEL_CONDITIONS].tolist())
    return Fold(
        fold.train.where(lambda trial: trial.condition not in novel),
        fold.test.where(lambda trial: trial.condition in novel),
    )


@dataclass(frozen=True)
class HeldOut:
    predictions: list[Prediction]
    without_sensors: list[Prediction]
    faults: list[FaultResult]


def cross_validate(
    folds: Sequence[Fold],
    settings: EstimatorSettings,
    seed: int = 0,
    jobs: int = 1,
    electrode_faults: bool = False,
    on_fold: Callable[[], object] = lambda: None,
) -> HeldOut:
    """Every fold fits from scratch, so scaling and tuning never see its test trials."""
    from joblib import Parallel, delayed

    tasks = (delayed(_run_fold)(fold, settings, seed, electrode_faults) for fold in folds)
    total = HeldOut([], [], [])
    for result in Parallel(min(jobs, len(folds)), return_as="generator")(tasks):
        total.predictions.extend(result.predictions)
        total.without_sensors.extend(result.without_sensors)
        total.faults.extend(result.faults)
        on_fold()
    return total


def score_model(model: Model, data: Dataset, seed: int, electrode_faults: bool = False) -> HeldOut:
    card, bins = model.card, data.trials[0].walk.bins.shape[2]
    if card.segmentation is not data.segmentation or card.bins not in (None, bins):
        raise InputError(
            f"{card.name} reads strides cut by {card.segmentation.value}, of {card.bins} bins; "
            f"{data.name} is cut by {data.segmentation.value}, in {bins}. Choose another model."
        )
    if differences := preprocessing_differences(card, data.preprocessing):
        raise InputError(f"{card.name} was fitted with {differences}. Choose another model.")
    folds = make_folds(data, "novel_subject") if len(data.subjects) > 1 else []
    return HeldOut(
        predict(model, data),
        [each for fold in folds for each in predict_without_sensors(fold.train, fold.test)],
        fail_electrodes(model, data, seed) if electrode_faults else [],
    )


def _run_fold(fold: Fold, settings: EstimatorSettings, seed: int, faults: bool) -> HeldOut:
    model = fit_model(fold.train, settings, seed)
    return HeldOut(
        predict(model, fold.test),
        predict_without_sensors(fold.train, fold.test),
        fail_electrodes(model, fold.test, seed) if faults else [],
    )
