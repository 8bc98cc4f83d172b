"""`hilo benchmark optimization`: closed-loop methods over a simulated cohort."""

import argparse
from pathlib import Path

from experiments.arguments import load_settings
from experiments.benchmarks.optimization.settings import FULL, OptimizationSettings
from experiments.outcome import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where results go; the same command resumes there"
    )
    parser.add_argument(
        "--full", action="store_true", help="add every variant and the sweep of the threshold"
    )


def run(args: argparse.Namespace) -> Outcome:
    settings = load_settings(OptimizationSettings, args, FULL if args.full else None)
    from experiments.benchmarks.optimization.benchmark import run_benchmark
    from experiments.benchmarks.optimization.output import as_text

    results = run_benchmark(settings, args.out)
    return Outcome(results, as_text(results))
