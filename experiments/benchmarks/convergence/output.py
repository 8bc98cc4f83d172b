"""A convergence result as JSON, CSV, text, a figure and a page."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from estimators.atomic import replace_file
from experiments.benchmarks.convergence.curves import BoutStudy, Convergence
from experiments.outcome import Outcome
from experiments.report.results import write_results_page
from experiments.tables import write_csv

FILES = ("report.html", *(f"convergence.{suffix}" for suffix in ("csv", "json", "svg", "png")))


def summarise(study: BoutStudy, result: Convergence) -> dict[str, Any]:
    return {
        "name": study.name,
        "data": study.data,
        "breaths": study.breaths,
        "estimator": study.estimator,
        "people": len({bout.person for bout in study.bouts}),
        **_columns(study, result),
        "crossing_s": result.error_crossing_s,
        "ordering_crossing_s": result.ordering_crossing_s,
        "notes": study.notes,
    }


def write_files(folder: Path, study: BoutStudy, result: Convergence) -> None:
    columns = _columns(study, result)
    labels = {"data": study.data, "breaths": study.breaths}
    rows = [
        {name: None if math.isnan(value) else round(value, 3) for name, value in row} | labels
        for row in (zip(columns, row, strict=True) for row in zip(*columns.values(), strict=True))
    ]
    write_csv(folder / "convergence.csv", [*columns, *labels], rows)
    summary = Outcome(summarise(study, result), "").to_json()
    replace_file(folder / "convergence.json", f"{summary}\n".encode())
    _draw(folder / "convergence", study, result)
    evidence, text = _origin(study).capitalize(), describe(study, result)
    write_results_page(folder, "Convergence", evidence, text, figures=["convergence"])


def describe(study: BoutStudy, result: Convergence) -> str:
    lines = [
        _title(study),
        "",
        f"{'':17}{'error %':^24}{'ordering %':^24}".rstrip(),
        f"{'seconds':>8}{'strides' if study.by_strides else '':>9}"
        + 2 * f"{'estimator':>11}{'calorimetry':>13}",
    ]
    for index, seconds in enumerate(result.seconds):
        strides = f"{result.strides[index]:.0f}" if study.by_strides else ""
        lines.append(f"{seconds:>8g}{strides:>9}")
        for measure in ("error_pct", "ordering_pct"):
            for curve, width in ((result.estimator, 11), (result.calorimetry, 13)):
                value = getattr(curve, measure)[index]
                lines[-1] += ("-" if math.isnan(value) else f"{value:.1f}").rjust(width)
    lines.append("")
    for verb, at_s in (
        ("is as accurate", result.error_crossing_s),
        ("orders as well", result.ordering_crossing_s),
    ):
        when = (
            f"at no time up to {result.seconds[-1]:g} s" if at_s is None else f"from {at_s:.0f} s"
        )
        lines.append(f"Calorimetry {verb} as the estimator {when}.")
    return "\n".join([*lines, *study.notes])


def _columns(study: BoutStudy, result: Convergence) -> dict[str, list[Any]]:
    columns = {"seconds": result.seconds.tolist(), "bouts": result.bouts}
    if study.by_strides:
        columns["strides"] = result.strides.tolist()
    for method, curve in (("estimator", result.estimator), ("calorimetry", result.calorimetry)):
        columns |= {f"{method}_{name}": values.tolist() for name, values in asdict(curve).items()}
    return columns


def _origin(study: BoutStudy) -> str:
    return (
        f"{study.data} data" if study.breaths == study.data else "real strides, simulated breaths"
    )


def _title(study: BoutStudy) -> str:
    people = len({bout.person for bout in study.bouts})
    who = "1 person" if people == 1 else f"{people} people"
    return f"{study.name}: {len(study.bouts)} bouts of {who} ({_origin(study)})"


def _draw(stem: Path, study: BoutStudy, result: Convergence) -> None:
    from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

    from experiments.figures import BLUE, GREY, ORANGE, save_figure, styled_figure

    seconds = result.seconds
    simulated = " (simulated)" if study.breaths != study.data else ""
    with styled_figure(7.4, 3.3) as figure:
        error, ordering = figure.subplots(1, 2)
        for curve, colour, label in (
            (result.estimator, BLUE, f"Estimator ({study.estimator})"),
            (result.calorimetry, ORANGE, f"Calorimetry{simulated}"),
        ):
            low, high = curve.error_low_pct, curve.error_high_pct
            error.fill_between(seconds, low, high, color=colour, alpha=0.18, linewidth=0)
            error.plot(seconds, curve.error_pct, ".-", color=colour, label=label)
            ordering.plot(seconds, curve.ordering_pct, ".-", color=colour)
        error.set(title="Error against the reference", ylabel="Mean absolute error (%)")
        if np.nanmin([*result.estimator.error_pct, *result.calorimetry.error_pct, np.inf]) > 0:
            error.set_yscale("log")
            error.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
            error.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        error.legend()
        ordering.set(title="Ordering", ylabel="Pairs in the right order (%)", ylim=(0, 100))
        for axes, at_s in (
            (error, result.error_crossing_s),
            (ordering, result.ordering_crossing_s),
        ):
            axes.set(xlabel="Seconds of data", xlim=(0, 1.03 * seconds[-1]))
            if at_s is not None:
                axes.axvline(at_s, color=GREY, linestyle=":")
                axes.text(
                    at_s, 0.03, f" cross at {at_s:.0f} s", transform=axes.get_xaxis_transform()
                )
        figure.suptitle(_title(study), x=0.01, ha="left", fontsize=9, color=GREY)
        save_figure(figure, stem)
