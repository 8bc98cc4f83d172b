"""Estimates of held-out trials, each beside a guess that uses no sensors."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.data.dataset import Dataset, MeasuredTrial
from estimators.model import Model
from hilo.arrays import Floats


@dataclass(frozen=True, slots=True)
class Prediction:
    subject: str
    condition: str
    activity: str
    is_baseline: bool
    measured_w: Floats  # (strides,)
    estimated_w: Floats
    unfamiliar_share: float = 0.0

    @property
    def flagged(self) -> bool:
        return self.unfamiliar_share > 0.5

    @property
    def standard_error_w(self) -> float:
        """From stride noise alone; it says nothing of the model's bias."""
        count = len(self.estimated_w)
        return float(self.estimated_w.std(ddof=1) / np.sqrt(count)) if count > 1 else np.nan


def predict_trial(model: Model, trial: MeasuredTrial) -> Prediction:
    estimates = model.estimate_walk(trial.walk)
    return replace(
        _guess(trial, np.array([estimate.watts for estimate in estimates])),
        unfamiliar_share=float(np.mean([each.unfamiliar is not None for each in estimates])),
    )


def predict(model: Model, test: Dataset) -> list[Prediction]:
    return [predict_trial(model, trial) for trial in test.with_channels(model.channels).trials]


def predict_without_sensors(train: Dataset, test: Dataset) -> list[Prediction]:
    """Other people's mean for that condition; for a condition nobody else walked, for all."""
    predictions = []
    for trial in test.trials:
        others = train.without(trial.subject).trials or train.trials
        alike = [other for other in others if other.condition == trial.condition] or others
        mean_w = np.mean([other.mean_w for other in alike])
        predictions.append(_guess(trial, np.full(len(trial.watts), mean_w)))
    return predictions


def _guess(trial: MeasuredTrial, watts: Floats) -> Prediction:
    return Prediction(
        trial.subject, trial.condition, trial.activity, trial.is_baseline, trial.watts, watts
    )
