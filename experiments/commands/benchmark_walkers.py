"""`hilo benchmark walkers`: how faithful the virtual lab's walkers are."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from devices.virtual.people.looped import has_trials
from devices.virtual.published import assisted_folder
from experiments.arguments import load_settings
from experiments.benchmarks.walkers.benchmark import (
    WalkersBenchmark,
    measure_demos,
    measure_recorded,
    measure_synthetic,
    measure_verdicts,
)
from experiments.outcome import Outcome, printable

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
        help="data/slade2019, or data/treadmill-forces for verdicts; without it, synthetic only",
    )


def run(args: argparse.Namespace) -> Outcome:
    settings = load_settings(WalkersBenchmark, args)
    if args.data and has_trials(args.data):
        return _verdicts(measure_verdicts(settings, args.data))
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


def _verdicts(sessions: list[dict[str, Any]]) -> Outcome:
    right = sum(each["verdict"] == "no_effect" for each in sessions)
    lines = [
        "Whole sessions on real forces that ignore torque (real data, looped)",
        *(
            f"  {s['trial']:<16} seed {s['seed']:<4} {s['status']:<10} {s['verdict']}"
            for s in sessions
        ),
        f"{right} of {len(sessions)} rightly ended in no_effect.",
    ]
    return Outcome({"no_effect": right, "sessions": sessions}, printable("\n".join(lines)))


def _table(title: str, rows: Mapping[str, Mapping[str, float]]) -> str:
    width = max(map(len, rows.values()))
    lines = [title, " " * 16 + "".join(f"{heading:>12}" for heading in _HEADINGS[:width])]
    for sensors, row in rows.items():
        lines.append(f"  {sensors:<14}" + "".join(f"{row[key]:12.2f}" for key in _COLUMNS[:width]))
    return "\n".join(lines)
