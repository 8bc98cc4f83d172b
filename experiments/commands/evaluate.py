"""`hilo evaluate`: cross-validate an estimator, or score a finished model."""

import argparse
from dataclasses import replace
from pathlib import Path

from estimators.catalog import is_family, own_model, people_seen, preprocessing_differences
from estimators.data.dataset import Dataset
from estimators.evaluation.validation import score_model, shuffled_labels
from estimators.model import Model
from experiments.analysis.training import paper
from experiments.analysis.training.config import EvaluateConfig
from experiments.analysis.training.data import load_data
from experiments.analysis.training.output import results_folder, write_study, write_summary
from experiments.analysis.training.study import Study, cross_validated
from experiments.analysis.training.text import describe
from experiments.arguments import load_settings
from experiments.outcome import Outcome, plain
from experiments.tables import write_csv
from hilo.errors import InputError

_SET_BY_THE_PAPER = ("split", "inputs", "channels", "exclude", "sensors", "model")
_CHECKS = ("shuffle_labels", "electrode_faults")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", nargs="+", type=Path, metavar="DATA", help="a data set, or sessions"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the tables and figures")
    parser.add_argument("--force", action="store_true", help="write into a folder that is in use")
    parser.add_argument(
        "--paper-tables", action="store_true", help="regenerate Tables 1-3 of Slade et al. 2019"
    )


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(EvaluateConfig, args)
    folder = results_folder(args.out, args.force)
    if args.paper_tables:
        return _paper_tables(args.data, config, folder)
    study = _study(args.data, config)
    summary = study.summary() | {"folder": folder, "settings": config.model_dump(mode="json")}
    write_summary(summary, folder)
    text = describe(study)
    write_study(study, text, folder)
    return Outcome(summary, f"{text}\n\nTables and figures are in {folder}")


def _study(paths: list[Path], config: EvaluateConfig) -> Study:
    named = config.estimator.model_copy(update={"model": config.model or config.estimator.model})
    model = None if named.model is None and is_family(named.name) else own_model(named)
    if model and model.card.training:  # its options say how the recordings must be cut
        fitted = named.model_copy(update={"name": model.card.family, "options": model.card.options})
        config = config.model_copy(update={"estimator": fitted})
    data = load_data(paths, config)
    if config.shuffle_labels:
        data = shuffled_labels(data, config.seed)
    if model:
        return _given_model(model, data, config)
    return cross_validated(data, config, config.electrode_faults)


def _given_model(model: Model, data: Dataset, config: EvaluateConfig) -> Study:
    card = model.card
    bins = data.trials[0].walk.bins.shape[2]
    if card.segmentation is not data.segmentation or card.bins not in (None, bins):
        raise InputError(
            f"{card.name} reads strides cut by {card.segmentation.value}, of {card.bins} bins; "
            f"{data.name} is cut by {data.segmentation.value}, in {bins}. Choose another model."
        )
    if differences := preprocessing_differences(card, data.preprocessing):
        raise InputError(f"{card.name} was fitted with {differences}. Choose another model.")
    held_out = score_model(model, data, config.seed, config.electrode_faults)
    study = Study(data, card.name, "given_model", config.threshold_pct, held_out)
    if seen := people_seen(card, data):
        note = f"Not held out: the model was fitted to {', '.join(seen)}, so this flatters it."
        return replace(study, notes=(note,))
    return study


def _paper_tables(paths: list[Path], config: EvaluateConfig, folder: Path) -> Outcome:
    for key in (*_SET_BY_THE_PAPER, *_CHECKS):
        if getattr(config, key) != getattr(EvaluateConfig(), key):
            raise InputError(f"{key} has no effect with --paper-tables. Remove one of them.")
    rows = plain(paper.paper_tables(paths, config))
    summary = {"tables": rows, "notes": paper.NOTES, "folder": folder}
    write_summary(summary, folder)
    write_csv(folder / "tables.csv", list(rows[0]), rows)
    return Outcome(summary, f"{paper.describe_tables(rows)}\n\nThe tables are in {folder}")
