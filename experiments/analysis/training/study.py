"""One evaluation: its predictions, and the figures that sum them up."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from joblib import cpu_count
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from estimators.data.dataset import Dataset
from estimators.evaluation.faults import summarise_faults
from estimators.evaluation.scores import Scores, error_pct, pair_confusion, score
from estimators.evaluation.validation import HeldOut, cross_validate, make_folds
from experiments.analysis.training.config import RecipeConfig


@dataclass(frozen=True)
class Study:
    data: Dataset
    estimator: str
    split: str  # or "given_model"
    threshold_pct: float
    held_out: HeldOut
    notes: tuple[str, ...] = ()

    @cached_property
    def scores(self) -> Scores:
        return score(self.held_out.predictions, self.threshold_pct)

    @cached_property
    def without_sensors(self) -> dict[str, float]:
        """The mean measures of the guess that uses no sensors. Empty if nobody else walked."""
        guesses = self.held_out.without_sensors
        return score(guesses, self.threshold_pct).means if guesses else {}

    @property
    def rmse_w_per_kg(self) -> float:
        """Over the mean mass, as in the 2019 paper."""
        masses = {trial.subject: trial.walk.participant.mass_kg for trial in self.data.trials}
        known = [mass for mass in masses.values() if mass is not None]
        mass_kg = float(np.mean(known)) if known else self.data.mean_mass_kg
        return self.scores.means["rmse_w"] / (mass_kg or math.nan)

    def summary(self) -> dict[str, Any]:
        predictions, means = self.held_out.predictions, self.scores.means
        activities = sorted({each.activity for each in predictions})
        return {
            **means,
            "rmse_w_per_kg": self.rmse_w_per_kg,
            "estimator": self.estimator,
            "data": self.data.name,
            "source": self.data.source,
            "split": self.split,
            "threshold_pct": self.threshold_pct,
            "conditions": len(predictions),
            "strides": sum(len(each.measured_w) for each in predictions),
            "spread": {name: self.scores.spread(name) for name in means},
            "people": self.scores.people,
            "no_sensors": self.without_sensors or None,
            "activity_mape_pct": {
                name: error_pct([each for each in predictions if each.activity == name])
                for name in activities
            },
            "pair_confusion": pair_confusion(predictions, self.threshold_pct),
            "electrode_faults": summarise_faults(self.held_out.faults),
            "notes": [*self.data.notes, *self.notes],
        }


def cross_validated(
    data: Dataset, config: RecipeConfig, electrode_faults: bool = False, label: str = ""
) -> Study:
    split = config.split_for(len(data.subjects))
    folds = make_folds(data, split, config.folds, config.seed)
    label = label or f"{config.estimator.name}, {split}"
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as progress:
        task = progress.add_task(label, total=len(folds))

        def advance() -> None:
            progress.advance(task)
            if not console.is_terminal:
                console.out(f"{label}: fold {progress.tasks[0].completed:.0f} of {len(folds)}")

        jobs = config.jobs or cpu_count(only_physical_cores=True)
        held_out = cross_validate(
            folds, config.estimator, config.seed, jobs, electrode_faults, advance
        )
    return Study(data, config.estimator.name, split, config.threshold_pct, held_out)
