"""Cross-validates a recipe, or scores a finished model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from estimators.data.dataset import Dataset
from estimators.evaluation.faults import FaultResult, fail_electrodes
from estimators.evaluation.predictions import Prediction, predict, predict_without_sensors
from estimators.evaluation.splits import Fold, make_folds
from estimators.model import Model
from estimators.settings import EstimatorSettings
from estimators.training import fit_model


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


def score_model(model: Model, data: Dataset, seed: int, electrode_faults: bool) -> HeldOut:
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
