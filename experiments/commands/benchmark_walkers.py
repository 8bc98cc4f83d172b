"""`hilo benchmark walkers`: how faithful the virtual lab's walkers are."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from devices.virtual.published import assisted_folder
from experiments.arguments import load_settings
from experiments.benchmarks.walkers.benchmark import (
    WalkersBenchmark,
    measure_demos,
    measure_recorded,
    measure_synthetic,
)
from experiments.outcome import Outcome

_COLUMNS = ("slope", "bias_pct", "stride_noise_pct", "rejected_pct", "pairs_pct", "difference_pct")
_HEADINGS = ("slope", "bias %", "noise %", "rejected %", "pairs %", "differs %")
_TITLES = {
    "synthetic": "Synthetic walkers, through the raw path (simulation)",
    "published": "Real people's published strides, each left out of the fit (real data)",
    "recorded": "The same people as recorded walkers, through the raw path",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        type=Path,
        nargs="?",
        metavar="DATA",
        help="data/slade2019/assisted_conditions_30bins; without it, synthetic walkers only",
    )


def run(args: argparse.Namespace) -> Outcome:
    settings = load_settings(WalkersBenchmark, args)
    folder = assisted_folder(args.data) if args.data else None
    data: dict[str, Any] = {"people": settings.people}
    data["synthetic"] = measure_synthetic(settings, folder)
    if folder:
        data["published"], data["recorded"] = measure_recorded(settings, folder)
    blocks = [_table(title, data[key]) for key, title in _TITLES.items() if data.get(key)]
    if folder and settings.demos:
        data["demo"] = demo = measure_demos(settings, folder)
        each = ", ".join(f"{name} {excess:.1f}" for name, excess in demo["subjects"].items())
        blocks.append(
            f"Demos with the recorded walkers ended {demo['mean_excess_cost_pct']:.1f} % above "
            f"their lowest measured cost ({each})."
        )
    return Outcome(data, "\n\n".join(blocks))


def _table(title: str, rows: Mapping[str, Mapping[str, float]]) -> str:
    width = max(map(len, rows.values()))
    lines = [title, " " * 14 + "".join(f"{heading:>12}" for heading in _HEADINGS[:width])]
    for sensors, row in rows.items():
        lines.append(f"  {sensors:<12}" + "".join(f"{row[key]:12.2f}" for key in _COLUMNS[:width]))
    return "\n".join(lines)
