"""Altini's comparison of sensors and Wei's of window lengths, leaving one person out."""

import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from estimators.data.dataset import Dataset, MeasuredTrial
from estimators.evaluation.validation import make_folds
from estimators.model import FittedModel
from estimators.settings import EstimatorSettings, Options
from estimators.training import fit_model
from estimators.wearables.altini import ByActivity
from estimators.wearables.base import accelerometer_sites
from estimators.wearables.wei import SEDENTARY, Wei
from experiments.analysis.training.text import aligned, number
from experiments.analysis.wearables.labelled import load_labelled
from experiments.outcome import Outcome
from hilo.calorimetry.gas import JOULES_PER_KCAL
from hilo.errors import InputError
from hilo.motion.energy import Body

METHODS = ("altini_counts", "altini_mets", "altini_features", "altini")
MAX_SITES = 6  # 63 subsets
_W_PER_KCAL_MIN = JOULES_PER_KCAL / 60


def compare_sensors(data: Dataset, options: Options, seed: int) -> Outcome:
    sites = accelerometer_sites(data.channels)
    if not 1 <= len(sites) <= MAX_SITES:
        raise InputError(f"{data.name} has {len(sites)} accelerometers. Keep 1 to {MAX_SITES}.")
    results = []
    for size in range(1, len(sites) + 1):
        for subset in combinations(sites, size):
            print(f"sensors: {', '.join(subset) or 'the only one'}", file=sys.stderr)
            for method in METHODS:
                recipe = EstimatorSettings(name=method, options={**options, "sensors": [*subset]})
                scores = _altini_scores(data, recipe, seed)
                results.append({"sensors": subset, "estimator": method, **scores})
    keys = ("rmse_kcal_min", "rmse_mets", "mape_pct", "recognised_pct")
    rows = [
        ["+".join(each["sensors"]), each["estimator"], *(number(each[key], 2) for key in keys)]
        for each in results
    ]
    header = ["sensors", "estimator", "RMSE kcal/min", "RMSE METs", "error %", "recognised %"]
    title = f"{data.name}: {len(data.subjects)} people, each left out in turn"
    return Outcome(
        {"results": results}, "\n".join([title, aligned([header, *rows], 2), *data.notes])
    )


def sweep_windows(path: Path, lengths_s: list[float], options: Options, seed: int) -> Outcome:
    results = []
    for window_s in lengths_s:
        print(f"window: {window_s:g} s", file=sys.stderr)
        recipe = EstimatorSettings(name="wei", options={**options, "window_s": window_s})
        scores = _wei_scores(load_labelled(path, recipe), recipe, seed)
        results.append({"window_s": window_s, **scores})
    header = ["wei: window s", "RMSE METs", "sedentary", "active", "precision", "recall", "F1"]
    rows = [
        [f"{each['window_s']:g}", *(number(v, 3) for v in [*each.values()][1:])] for each in results
    ]
    return Outcome({"results": results}, aligned([header, *rows]))


def _held_out(
    data: Dataset, recipe: EstimatorSettings, seed: int
) -> Iterator[tuple[FittedModel, tuple[MeasuredTrial, ...]]]:
    for fold in make_folds(data, "novel_subject"):
        model = fit_model(fold.train, recipe, seed)
        yield model, fold.test.with_channels(model.channels).trials


def _altini_scores(data: Dataset, recipe: EstimatorSettings, seed: int) -> dict[str, Any]:
    """Each figure is worked out for each person, and then averaged."""
    people = []
    for model, trials in _held_out(data, recipe, seed):
        measured_w = np.concatenate([trial.watts for trial in trials])
        errors_w = np.concatenate([model.predict(trial.walk) for trial in trials]) - measured_w
        rmse_w, recognised = np.sqrt(np.mean(errors_w**2)), np.nan
        if isinstance(family := model.family, ByActivity):
            hits = [
                name == each.activity for each in trials for name in family.recognise(each.walk)
            ]
            recognised = float(np.mean(hits))
        mape = np.mean(np.abs(errors_w) / measured_w)
        met_w = Body.of(trials[0].walk.participant).met_w
        people.append([rmse_w / _W_PER_KCAL_MIN, rmse_w / met_w, 100 * mape, 100 * recognised])
    names = ("rmse_kcal_min", "rmse_mets", "mape_pct", "recognised_pct")
    return dict(zip(names, np.mean(people, axis=0).tolist(), strict=True))


def _wei_scores(data: Dataset, recipe: EstimatorSettings, seed: int) -> dict[str, float]:
    """Over all held-out windows. Precision and recall are of the sedentary class."""
    parts = []
    for model, trials in _held_out(data, recipe, seed):
        assert isinstance(model.family, Wei)
        for trial in trials:
            met_w = Body.of(trial.walk.participant).met_w
            errors_mets = (model.predict(trial.walk) - trial.watts) / met_w
            truth = np.full(len(errors_mets), trial.activity in SEDENTARY)
            parts.append((errors_mets**2, truth, model.family.is_sedentary(trial.walk)))
    squares, truth, found = map(np.concatenate, zip(*parts, strict=True))
    hits = float((truth & found).sum())
    return {
        "rmse_mets": float(np.sqrt(squares.mean())),
        "sedentary_rmse_mets": float(np.sqrt(squares[truth].mean())),
        "active_rmse_mets": float(np.sqrt(squares[~truth].mean())),
        "precision": hits / max(found.sum(), 1),
        "recall": hits / truth.sum(),
        "f1": 2 * hits / (found.sum() + truth.sum()),
    }
