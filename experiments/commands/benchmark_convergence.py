"""`hilo benchmark convergence`: error and ordering against seconds of data."""

import argparse
from itertools import count
from pathlib import Path
from typing import Annotated

from pydantic import Field

from estimators.data.readers import load_dataset
from experiments.analysis.training.data import find_sessions
from experiments.arguments import load_settings
from experiments.benchmarks.convergence import output, slade2021
from experiments.benchmarks.convergence.curves import BoutStudy, converge
from experiments.benchmarks.convergence.sessions import session_study
from experiments.benchmarks.convergence.strides import held_out_study
from experiments.outcome import Outcome
from experiments.storage.config import SessionConfig
from hilo.errors import InputError

_SECONDS = [5, 10, 15, 20, 30, 40, 50, 60, 75, 90, 105, 120, 150, 180, 240, 300, 360]


class ConvergenceConfig(SessionConfig):
    seconds: list[Annotated[float, Field(gt=0, le=3600)]] = Field(
        [float(each) for each in _SECONDS],
        min_length=1,
        max_length=200,
        description="Durations to compare at; those that few bouts reach are left out",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        type=Path,
        nargs="+",
        metavar="DATA",
        help="data/slade2021, a data set of strides, or sessions that have breaths",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: a new folder under results/"
    )


def run(args: argparse.Namespace) -> Outcome:
    results = slade2021.find_results(args.data[0]) if len(args.data) == 1 else None
    # Those breaths are interpolated to 1 Hz, so there is no single breath left to screen out.
    base = {"calorimetry": {"outlier_sd": None}} if results else None
    config = load_settings(ConvergenceConfig, args, base)
    folder = _unused_folder(args.out)
    study = slade2021.load(results) if results else _study(args.data, config)
    durations_s = sorted(bout.duration_s for bout in study.bouts) or [0.0]
    typical_s = durations_s[len(durations_s) // 2]
    seconds = sorted({each for each in config.seconds if each <= typical_s})
    if not seconds:
        raise InputError(
            f"{args.data[0]}: its bouts last about {typical_s:.0f} s, less than every duration in "
            "`seconds`. Give shorter ones, as in seconds=[2,4]."
        )
    result = converge(study.bouts, seconds, config.calorimetry, config.seed)
    output.write_files(folder, study, result)
    text = f"{output.describe(study, result)}\nWrote {folder}"
    return Outcome(output.summarise(study, result) | {"out": folder}, text)


def _study(paths: list[Path], config: ConvergenceConfig) -> BoutStudy:
    if sessions := find_sessions(paths):
        return session_study(sessions, config.calorimetry)
    assisted = paths[0] / "assisted_conditions_30bins"
    data = load_dataset(assisted if assisted.is_dir() else paths[0], config.estimator.options)
    return held_out_study(data, config.estimator, config.seed)


def _unused_folder(given: Path | None) -> Path:
    if given is None:
        names = (Path("results", f"convergence-{number:03d}") for number in count(1))
        return next(folder for folder in names if not folder.exists())
    if taken := [name for name in output.FILES if (given / name).exists()]:
        raise InputError(f"{given / taken[0]} already exists. Choose another --out.")
    return given
