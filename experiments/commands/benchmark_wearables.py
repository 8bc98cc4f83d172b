"""`hilo benchmark wearables`: whichever of its parts DATA has the files for."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from pydantic import Field

from devices.files.phone.files import is_imu_recording
from estimators.catalog import find_model
from estimators.data import jsi
from estimators.settings import EstimatorSettings
from experiments.analysis.wearables.labelled import is_labelled_table, load_labelled
from experiments.arguments import load_settings
from experiments.benchmarks.wearables.outdoor import benchmark_outdoor, walk_folders
from experiments.benchmarks.wearables.recording import benchmark_recording
from experiments.benchmarks.wearables.windows import compare_sensors, sweep_windows
from experiments.outcome import Outcome
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.settings import Participant, Settings

_POCKET_RECORDING = "daily_sp_pocket_data.csv"


class WearablesConfig(Settings):
    seed: int = Field(0, ge=0, lt=2**32, description="Fixes the rotations and the forests")
    estimator: EstimatorSettings = EstimatorSettings()
    # The wearer of the published pocket recording.
    participant: Participant = Participant(mass_kg=77, height_m=1.78, age_y=34, sex="male")
    windows_s: list[Annotated[float, Field(ge=2, le=600)]] = Field(
        [5, 10, 12.8, 15, 30, 40, 50, 60, 90],
        min_length=1,
        max_length=50,
        description="The window lengths that estimator=wei is swept over",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        type=Path,
        metavar="DATA",
        help="data, data/openmetabolics, data/jsi, a phone recording or a labelled table",
    )


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(WearablesConfig, args)
    parts = dict(_parts(args.data, config))
    if not parts:
        raise InputError(
            f"{args.data} holds nothing that this benchmark reads. Give the folder that "
            "`hilo fetch` filled, a recording of a phone in a pocket, or a labelled table."
        )
    data = {name: part.data for name, part in parts.items()}
    return Outcome(data, "\n\n".join(part.text for part in parts.values()))


def _parts(path: Path, config: WearablesConfig) -> Iterator[tuple[str, Outcome]]:
    options, seed = config.estimator.options, config.seed
    if is_labelled_table(path):
        if config.estimator.name == "wei":
            yield "windows", sweep_windows(path, config.windows_s, options, seed)
        else:
            data = load_labelled(path, EstimatorSettings(name="altini", options=options))
            yield "sensors", compare_sensors(data, options, seed)
        return
    homes = [path, path / "openmetabolics"]
    recordings = [home / _POCKET_RECORDING for home in homes if (home / _POCKET_RECORDING).exists()]
    if not recordings and not jsi.recognises(path) and is_imu_recording(path):
        recordings = [path]
    for recording in recordings[:1]:
        print(f"timing, turning and lengthening {recording.name}", file=sys.stderr)
        model = find_model(config.estimator, SensorSet.IMU)
        yield "recording", benchmark_recording(recording, model, config.participant, seed)
    for folder in filter(walk_folders, [path, *(home / "validation_dataset" for home in homes)]):
        yield "outdoor", benchmark_outdoor(folder)
    for folder in filter(jsi.recognises, [path, path / "jsi"]):
        yield "sensors", compare_sensors(jsi.load(folder, options), options, seed)
