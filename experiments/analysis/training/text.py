"""An evaluation as the terminal shows it."""

import math
from collections.abc import Mapping, Sequence

from estimators.evaluation.faults import summarise_faults
from estimators.evaluation.scores import Scores
from experiments.analysis.training.study import Study

_MEASURES = {
    "mape_pct": "Error per stride, %",
    "rmse_w": "RMSE, W",
    "ordering_pct": "Ordering, %",
    "chance_ordering_pct": "  by chance",
    "regret_pct": "Regret, %",
    "calibrated_mape_pct": "Error once calibrated, %",
    "slope": "Slope on log cost",
    "stride_noise_pct": "Stride noise, %",
    "flagged_pct": "Conditions flagged, %",
}


def describe(study: Study) -> str:
    data, scores = study.data, study.scores
    heading = (
        f"{data.name} ({data.source})\n{study.split.replace('_', ' ')}; people: "
        f"{len(scores.people)}, conditions: {len(study.held_out.predictions)}"
    )
    table = measures_table(study.estimator, scores, _MEASURES, study.without_sensors)
    parts = [heading, table, _faults(study), "\n".join([*data.notes, *study.notes])]
    return "\n\n".join(filter(None, parts))


def measures_table(
    title: str,
    scores: Scores,
    labels: Mapping[str, str],
    no_sensors: Mapping[str, float] | None = None,
) -> str:
    rows = [["", title, "95 % interval", "across people", "no sensors"]]
    for name, label in labels.items():
        spread, digits = scores.spread(name), 1 if name.endswith(("_pct", "_w")) else 2
        if math.isfinite(mean := scores.means[name]):
            rows.append(
                [
                    label,
                    number(mean, digits),
                    _span(spread["ci_low"], spread["ci_high"], digits),
                    _span(spread["min"], spread["max"], digits),
                    number((no_sensors or {}).get(name), digits),
                ]
            )
    return aligned([row[:-1] for row in rows] if no_sensors is None else rows)


def aligned(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns go left, and the numbers right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < labels else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )


def number(value: float | None, digits: int = 1) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:.{digits}f}"


def _span(low: float, high: float, digits: int) -> str:
    return f"{number(low, digits)} to {number(high, digits)}" if math.isfinite(low) else "-"


def _faults(study: Study) -> str:
    header = ["One electrode", "flagged, %", "worst shift, %", "worst unflagged, %"]
    keys = ("flagged_pct", "worst_shift_pct", "worst_unflagged_shift_pct")
    rows = [
        [name.replace("_", " "), *(number(result[key]) for key in keys)]
        for name, result in summarise_faults(study.held_out.faults).items()
    ]
    return aligned([header, *rows]) if rows else ""
