"""`hilo evaluate`: cross-validate an estimator, or score a finished model."""

import argparse
from dataclasses import replace
from pathlib import Path

from estimators.catalog import find_model, is_family, own_model, people_seen
from estimators.data.dataset import Dataset
from estimators.data.ranked import RankedConditions
from estimators.evaluation.validation import score_model, shuffled_labels
from estimators.model import Model
from experiments.analysis.training import paper
from experiments.analysis.training.config import EvaluateConfig
from experiments.analysis.training.data import load_data
from experiments.analysis.training.effort import effort_of_strides, effort_of_table
from experiments.analysis.training.output import (
    by_subject,
    results_folder,
    write_results,
    write_study,
    write_summary,
)
from experiments.analysis.training.ranked import load_ranks, study_ranks
from experiments.analysis.training.ranked_table import is_ranked
from experiments.analysis.training.study import Study, cross_validated
from experiments.analysis.training.text import describe
from experiments.analysis.training.transfer import INCLINE, TREADMILL, Elsewhere, describe_transfer
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from hilo.channels import SensorSet
from hilo.errors import InputError

_SET_BY_THE_PAPER = ("split", "inputs", "channels", "exclude", "sensors", "model")
_CHECKS = ("shuffle_labels", "electrode_faults")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        nargs="+",
        type=Path,
        metavar="DATA",
        help="a data set, a table of ranks, or sessions",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the tables and figures")
    parser.add_argument("--force", action="store_true", help="write into a folder that is in use")
    studies = parser.add_mutually_exclusive_group()
    for flag, purpose in {
        "--paper-tables": "regenerate Tables 1-3 of Slade et al. 2019",
        "--transfer": "try the force models on other walking; DATA is what `hilo fetch` filled",
        "--effort": "score the EMG cost of protocol.cost=emg, which has no model",
    }.items():
        studies.add_argument(flag, action="store_true", help=purpose)


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(EvaluateConfig, args)
    folder = results_folder(args.out, args.force)
    if args.paper_tables:
        return _paper_tables(args.data, config, folder)
    if args.transfer:
        return _transfer(args.data, config, folder)
    if args.effort:
        return _effort(args.data, config, folder)
    if is_ranked(args.data[0]):
        return _ranked(args.data, config, folder)
    study = _study(args.data, config)
    summary = study.summary() | {"folder": folder, "settings": config.model_dump(mode="json")}
    write_summary(summary, folder)
    text = describe(study)
    write_study(study, text, folder)
    return Outcome(summary, f"{text}\n\nTables and figures are in {folder}")


def _named_model(config: EvaluateConfig) -> Model | None:
    named = config.estimator.model_copy(update={"model": config.model or config.estimator.model})
    return None if named.model is None and is_family(named.name) else own_model(named)


def _study(paths: list[Path], config: EvaluateConfig) -> Study:
    model = _named_model(config)
    if model and model.card.training:  # its options say how the recordings must be cut
        recipe = {"name": model.card.family, "options": model.card.options}
        config = config.model_copy(update={"estimator": config.estimator.model_copy(update=recipe)})
    data = load_data(paths, config)
    if config.shuffle_labels:
        data = shuffled_labels(data, config.seed)
    if model is None:
        return cross_validated(data, config, config.electrode_faults)
    held_out = score_model(model, data, config.seed, config.electrode_faults)
    notes = _not_held_out(model, data)
    return Study(data, model.name, "given_model", config.threshold_pct, held_out, notes)


def _not_held_out(model: Model | None, data: Dataset | RankedConditions) -> tuple[str, ...]:
    if not (model and (seen := people_seen(model.card, data))):
        return ()
    return (f"Not held out: the model was fitted to {', '.join(seen)}, so this flatters it.",)


def _ranked(paths: list[Path], config: EvaluateConfig, folder: Path) -> Outcome:
    model, data = _named_model(config), load_ranks(paths, config)
    study = study_ranks(
        data.shuffled(config.seed) if config.shuffle_labels else data, config, model
    )
    study = replace(study, notes=study.notes + _not_held_out(model, data))
    tables = {"people": by_subject(study.scores), "conditions": study.conditions()}
    summary = study.summary() | {"settings": config.model_dump(mode="json")}
    return write_results(f"Ankle motion on {data.name}", summary, study.describe(), tables, folder)


def _effort(paths: list[Path], config: EvaluateConfig, folder: Path) -> Outcome:
    config.refuse_changes(("estimator", "model", "split", "folds", *_CHECKS), "with --effort")
    if len(paths) == 1 and paths[0].is_file():
        config.refuse_changes(("channels", "exclude"), "with a table")
        study = effort_of_table(paths[0])
    else:
        study = effort_of_strides(load_data(paths, config))
    tables = {"people": by_subject(study.scores)}
    return write_results("Muscle effort", study.summary(), study.describe(), tables, folder)


def _transfer(paths: list[Path], config: EvaluateConfig, folder: Path) -> Outcome:
    config.refuse_changes(("split", "inputs", "channels", "exclude", *_CHECKS), "with --transfer")
    elsewhere = Elsewhere.under(paths[0])
    if len(paths) > 1 or not (elsewhere.incline or elsewhere.walks):
        raise InputError(f"Give one folder that holds {INCLINE} or {TREADMILL}; see `hilo fetch`.")
    if given := _named_model(config):
        models = {given.name: given}
    else:
        sets = [config.sensors] if config.sensors else [SensorSet.PLATES, SensorSet.INSOLES]
        models = {each.value: find_model(config.estimator, each) for each in sets}
    results = {name: elsewhere.measure(model) for name, model in models.items()}
    if not all(results.values()):
        raise InputError("--transfer has forces only. Use a model that reads nothing else.")
    tables = {"models": [{"model": name, **own} for name, own in results.items()]}
    text = describe_transfer(results)
    return write_results("The force models elsewhere", {"models": results}, text, tables, folder)


def _paper_tables(paths: list[Path], config: EvaluateConfig, folder: Path) -> Outcome:
    config.refuse_changes((*_SET_BY_THE_PAPER, *_CHECKS), "with --paper-tables")
    rows = paper.paper_tables(paths, config)
    summary, text = {"tables": rows, "notes": paper.NOTES}, paper.describe_tables(rows)
    return write_results("Tables 1-3 of Slade et al. 2019", summary, text, {"tables": rows}, folder)
