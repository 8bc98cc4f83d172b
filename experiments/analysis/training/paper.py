"""Tables 1 to 3 of Slade et al. 2019, beside what we measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimators.data import slade2019
from estimators.data.dataset import Dataset
from estimators.evaluation.validation import Split
from estimators.settings import EstimatorSettings, Inputs
from experiments.analysis.training.config import EvaluateConfig
from experiments.analysis.training.study import cross_validated
from experiments.analysis.training.text import aligned, number
from hilo.errors import InputError
from hilo.slade2019 import ASSISTED, INCLINE_LOAD

NOTES = (
    "The paper had 13 incline-load people; tables.csv says how many these data hold.",
    "Table 2's raw-signal column cannot be regenerated: the raw series are not public.",
    "The network has the paper's settings for assisted walking on both data sets.",
    "The paper's folds for novel conditions were random, so ours are not the same ones.",
)


@dataclass(frozen=True)
class _Published:
    table: int
    data: str
    split: Split
    inputs: Inputs
    error_pct: tuple[float, float]  # of the linear model, and of the network
    rmse_w_per_kg: tuple[float, float] | None = None


_ASSISTED, _INCLINE = ASSISTED.name, INCLINE_LOAD.name
_PUBLISHED = (
    _Published(1, _ASSISTED, "novel_condition", "all", (4.1, 4.4), (0.18, 0.24)),
    _Published(1, _ASSISTED, "novel_subject", "all", (8.4, 8.0), (0.43, 0.40)),
    _Published(1, _ASSISTED, "both_novel", "all", (8.2, 8.1), (0.41, 0.43)),
    _Published(2, _INCLINE, "novel_condition", "all", (6.7, 6.1), (0.62, 0.56)),
    _Published(2, _INCLINE, "novel_subject", "all", (12.1, 9.7), (0.94, 0.83)),
    _Published(2, _INCLINE, "both_novel", "all", (13.7, 11.7), (0.95, 0.78)),
    _Published(2, _INCLINE, "novel_subject", "vertical_emg", (12.3, 10.0), (0.98, 0.86)),
    _Published(3, _ASSISTED, "novel_subject", "forces", (8.7, 8.1)),
    _Published(3, _ASSISTED, "novel_subject", "emg", (9.4, 9.2)),
    _Published(3, _INCLINE, "novel_subject", "forces", (12.5, 11.5)),
    _Published(3, _INCLINE, "novel_subject", "emg", (31.6, 23.9)),
)
_PAPER_MODELS = ("ols", "mlp")


def paper_tables(paths: Sequence[Path], config: EvaluateConfig) -> list[dict[str, Any]]:
    """The paper's two models, or only the one that `estimator` names."""
    sets = _data_sets(paths)
    named = config.estimator.name != "default"
    recipes = [config.estimator] if named else [EstimatorSettings(name=n) for n in _PAPER_MODELS]
    return [
        _row(cell, sets[cell.data], config.model_copy(update={"estimator": recipe}))
        for cell in _PUBLISHED
        if cell.data in sets
        for recipe in recipes
    ]


def describe_tables(rows: Sequence[dict[str, Any]]) -> str:
    labels = ("table", "data", "split", "inputs", "estimator")
    header = [*labels, "error %", "paper", "RMSE W/kg", "paper", "no sensors %"]
    lines = [
        [
            *(str(row[key]).removeprefix("slade2019 ") for key in labels),
            *(number(row[key]) for key in ("mape_pct", "paper_mape_pct")),
            *(number(row[key], 2) for key in ("rmse_w_per_kg", "paper_rmse_w_per_kg")),
            number(row["no_sensors_mape_pct"]),
        ]
        for row in rows
    ]
    return "\n".join([aligned([header, *lines], len(labels)), "", *NOTES])


def _data_sets(paths: Sequence[Path]) -> dict[str, Dataset]:
    patterns = ("*_conditions_30bins", "*/*_conditions_30bins")
    nested = [found for path in paths for pattern in patterns for found in path.glob(pattern)]
    sets = [slade2019.load(path) for path in [*paths, *nested] if slade2019.recognises(path)]
    if not sets:
        raise InputError(
            f"{paths[0]} does not hold the 2019 data. Give data/slade2019; see `hilo fetch`."
        )
    return {each.name: each for each in sets}


def _row(cell: _Published, data: Dataset, config: EvaluateConfig) -> dict[str, Any]:
    name = config.estimator.name
    study = cross_validated(
        data.with_inputs(cell.inputs),
        config.model_copy(update={"split": cell.split}),
        label=f"Table {cell.table}, {name}, {cell.split}, {cell.inputs}",
    )
    errors = dict(zip(_PAPER_MODELS, cell.error_pct, strict=True))
    rmses = dict(zip(_PAPER_MODELS, cell.rmse_w_per_kg or (), strict=False))
    return {
        "table": cell.table,
        "data": cell.data,
        "people": len(data.subjects),
        "split": cell.split,
        "inputs": cell.inputs,
        "estimator": name,
        "mape_pct": study.scores.means["mape_pct"],
        "paper_mape_pct": errors.get(name),
        "rmse_w_per_kg": study.rmse_w_per_kg,
        "paper_rmse_w_per_kg": rmses.get(name),
        "ordering_pct": study.scores.means["ordering_pct"],
        "regret_pct": study.scores.means["regret_pct"],
        "no_sensors_mape_pct": study.without_sensors.get("mape_pct"),
    }
