"""`hilo benchmark surrogate`: predict real calorimetry ranks from ankle scores or from the mask."""

import argparse
from pathlib import Path

from estimators.catalog import find_model
from estimators.settings import EstimatorSettings
from experiments.analysis.training.ranked_table import load_ranked
from experiments.arguments import load_settings
from experiments.benchmarks.surrogate import SurrogateBenchmark, benchmark_surrogate
from experiments.outcome import Outcome
from experiments.storage.assembly import doubt_of
from hilo.channels import SensorSet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", type=Path, metavar="DATA", help="data/slade2022, or a table of ranked conditions"
    )


def run(args: argparse.Namespace) -> Outcome:
    settings = load_settings(SurrogateBenchmark, args)
    doubt = doubt_of(find_model(EstimatorSettings(), SensorSet.ANKLES))
    results = benchmark_surrogate(load_ranked(args.data), settings, doubt)
    lines = [
        f"Real data, {results['people']} people, {results['pairs']} pairs: the share put in "
        f"calorimetry's order, in %, after {settings.conditions} of their other conditions.",
    ]
    for name, each in (results["pair_accuracy_pct"] | results["differences"]).items():
        lines.append(f"  {name:<36}{each['mean']:>6.1f}  ({each['low']:.1f} to {each['high']:.1f})")
    return Outcome(results, "\n".join(lines))
