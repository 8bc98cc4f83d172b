"""`hilo train`: fit a model, with its held-out accuracy on its card."""

import argparse
import math
from pathlib import Path
from typing import Any

from estimators.catalog import ASSISTED, INPUTS, SHIPMENTS, shipped_path
from estimators.families.table import family
from estimators.model import Model
from estimators.settings import EstimatorSettings
from estimators.store import save_model
from estimators.training import fit_model, fit_ranked
from experiments.analysis.training.config import TrainConfig
from experiments.analysis.training.data import load_data
from experiments.analysis.training.ranked import load_ranks, study_ranks
from experiments.analysis.training.ranked_table import is_ranked
from experiments.analysis.training.study import cross_validated
from experiments.analysis.training.text import aligned, describe, number
from experiments.analysis.training.transfer import Elsewhere, card_note
from experiments.analysis.wearables.paired import is_paired, train_correction
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from hilo.errors import InputError

_HEADLINES = ("mape_pct", "ordering_pct", "regret_pct", "pair_accuracy_pct")
_UNMEASURED = "Its accuracy was not measured."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="+",
        type=Path,
        metavar="DATA",
        help="a data set, a table of ranks, or sessions",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help="the file to write"
    )
    parser.add_argument("--force", action="store_true", help="replace a model that exists")
    parser.add_argument(
        "--shipped",
        action="store_true",
        help="refit every shipped model; DATA is what `hilo fetch` filled, and --out a folder",
    )


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(TrainConfig, args)
    if args.shipped:
        return _refit_shipped(args.data[0], config, args.out, args.force)
    if is_paired(args.data[0]):
        _require_free(args.out, args.force)
        return train_correction(args.data, config.estimator, args.out)
    if config.estimator.model or config.estimator.calibration_w:
        raise InputError(
            "estimator.model and estimator.calibration_w are not for training. Unset them."
        )
    if config.estimator.name != "default":
        family(config.estimator.name)
    _require_free(args.out, args.force)
    return _train(args.data, config, args.out)


def _train(
    paths: list[Path], config: TrainConfig, out: Path, elsewhere: Elsewhere | None = None
) -> Outcome:
    model, summary, text = (_fit_ranks if is_ranked(paths[0]) else _fit_watts)(paths, config)
    if elsewhere:
        measures = elsewhere.measure(model)
        accuracy = model.card.accuracy | _rounded(measures)
        model = model.amended(accuracy=accuracy, notes=(*model.card.notes, card_note(measures)))
    save_model(model, out)
    return Outcome(
        summary | {"model": out, "channels": model.channels},
        f"{text}\n\nWrote {out}, fitted to all the data. Use it with estimator.model={out}",
    )


def _fit_watts(paths: list[Path], config: TrainConfig) -> tuple[Model, dict[str, Any], str]:
    data = load_data(paths, config)
    model = fit_model(data, config.estimator, config.seed)
    if not config.cross_validate:
        return model, dict.fromkeys(_HEADLINES), _UNMEASURED
    study = cross_validated(data, config)
    accuracy = {"split": study.split, **_rounded(study.scores.means)}
    return model.amended(accuracy=accuracy), study.summary(), describe(study)


def _fit_ranks(paths: list[Path], config: TrainConfig) -> tuple[Model, dict[str, Any], str]:
    data = load_ranks(paths, config)
    model = fit_ranked(data, config.estimator)
    if not config.cross_validate:
        return model, {"pair_accuracy_pct": None}, _UNMEASURED
    study = study_ranks(data, config)
    accuracy = {"split": study.split, **_rounded(study.measures)}
    return model.amended(accuracy=accuracy, notes=study.notes), study.summary(), study.describe()


def _rounded(measures: dict[str, float]) -> dict[str, float]:
    return {name: round(value, 3) for name, value in measures.items() if math.isfinite(value)}


def _refit_shipped(root: Path, config: TrainConfig, folder: Path, force: bool) -> Outcome:
    if config != TrainConfig(jobs=config.jobs):
        raise InputError("--shipped uses the shipped recipes. Remove every setting but jobs.")
    plan = {folder / shipped_path(each.name, each.sensors).name: each for each in SHIPMENTS}
    present = {out: each for out, each in plan.items() if (root / each.data).is_dir()}
    if not present:
        raise InputError(f"{root} has no {SHIPMENTS[0].data}. Give the folder `hilo fetch` filled.")
    for out in present:
        _require_free(out, force)
    models, elsewhere = {}, Elsewhere.under(root)
    for out, each in present.items():
        recipe = TrainConfig(
            estimator=EstimatorSettings(name=each.name),
            inputs=INPUTS[each.sensors],
            folds=each.folds,
            jobs=config.jobs,
        )
        tried_on = elsewhere if each.data == ASSISTED else None
        summary = _train([root / each.data], recipe, out, tried_on).data
        models[out.name] = {key: summary.get(key) for key in _HEADLINES}
    rows = [[name, *map(number, scores.values())] for name, scores in models.items()]
    skipped = {out.name: root / each.data for out, each in plan.items() if out not in present}
    header = [f"Held out; written to {folder}", "error %", "ordering %", "regret %", "pairs %"]
    lines = [aligned([header, *rows])]
    lines += [f"Skipped {name}: {path} is missing." for name, path in skipped.items()]
    return Outcome({"models": models, "skipped": skipped}, "\n".join(lines))


def _require_free(out: Path, force: bool) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name the file, as in {out / 'model.safetensors'}.")
    if out.exists() and not force:
        raise InputError(f"{out} already exists. Choose another --out, or add --force.")
