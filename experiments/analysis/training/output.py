"""The files that an evaluation leaves."""

import itertools
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from estimators.atomic import replace_file
from estimators.data.dataset import SIMULATED
from estimators.evaluation.scores import Scores
from experiments.analysis.training.study import Study
from experiments.analysis.training.text import number
from experiments.outcome import Outcome, plain
from experiments.tables import write_csv
from hilo.errors import InputError

_HEADLINES = {"mape_pct": "Error", "ordering_pct": "Ordering", "regret_pct": "Regret"}


def results_folder(given: Path | None, force: bool) -> Path:
    """Checked before the work starts, so that no result is computed only to be refused."""
    if given is None:
        folders = (Path("results") / f"evaluation-{number}" for number in itertools.count(1))
        return next(folder for folder in folders if not folder.exists())
    if given.exists() and not (given.is_dir() and (force or not any(given.iterdir()))):
        raise InputError(f"{given} is not an empty folder. Choose another --out, or add --force.")
    return given


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    text = json.dumps(plain(summary), indent=2, allow_nan=False)
    replace_file(folder / "summary.json", f"{text}\n".encode())


def write_results(
    title: str,
    summary: Mapping[str, Any],
    text: str,
    tables: Mapping[str, Sequence[Mapping[str, Any]]],
    folder: Path,
) -> Outcome:
    """For an evaluation that has no figures."""
    from experiments.report.results import write_results_page

    summary = {**summary, "folder": folder}
    write_summary(summary, folder)
    for name, rows in tables.items():
        write_csv(folder / f"{name}.csv", list(rows[0]), plain(rows))
    write_results_page(folder, title, "Simulation" if SIMULATED in text else "Real data", text)
    return Outcome(summary, f"{text}\n\nThe tables are in {folder}")


def by_subject(scores: Scores) -> list[dict[str, Any]]:
    return [plain({"subject": name, **own}) for name, own in scores.people.items()]


def write_study(study: Study, text: str, folder: Path) -> None:
    people = by_subject(study.scores)
    write_csv(folder / "people.csv", list(people[0]), people)
    held_out = study.held_out
    guesses = {(each.subject, each.condition): each for each in held_out.without_sensors}
    conditions = [
        {
            "subject": each.subject,
            "condition": each.condition,
            "activity": each.activity,
            "strides": len(each.measured_w),
            "measured_w": each.measured_w.mean(),
            "estimated_w": each.estimated_w.mean(),
            "estimated_se_w": each.standard_error_w,
            "unfamiliar_share": each.unfamiliar_share,
            "no_sensors_w": guesses[key].estimated_w[0] if key in guesses else None,
        }
        for each in held_out.predictions
        for key in [(each.subject, each.condition)]
    ]
    write_csv(folder / "conditions.csv", list(conditions[0]), plain(conditions))
    _write_page(study, text, folder)


def _write_page(study: Study, text: str, folder: Path) -> None:
    from experiments.analysis.training.plots import FIGURES, draw
    from experiments.report.page import Headline
    from experiments.report.results import write_results_page

    draw(study, folder)
    means, guessed = study.scores.means, study.without_sensors
    headlines = [
        Headline(label, f"{number(means[key])} %", f"no sensors: {number(guessed.get(key))} %")
        for key, label in _HEADLINES.items()
    ]
    evidence = "Simulation" if study.data.source == SIMULATED else "Real data"
    title = f"The {study.estimator} estimator on {study.data.name}"
    write_results_page(folder, title, evidence, text, FIGURES, headlines)
