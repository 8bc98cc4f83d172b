"""The parts of `hilo benchmark walkers`."""

import io
import sys
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stderr
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import yaml
from pydantic import Field

from devices.virtual.people.looped import trial_masses_kg
from devices.virtual.published import load_subject, subject_names
from devices.virtual.settings import WalkerSettings
from estimators.catalog import INPUTS, find_model, fit_without, shipped_path
from estimators.data.readers import load_dataset
from estimators.families.table import FAMILIES
from estimators.model import Model
from estimators.settings import EstimatorSettings
from estimators.training import fit_model
from experiments.benchmarks.walkers.fidelity import (
    ScoredPerson,
    differences_pct,
    fidelity,
    read_published,
    walk_recorded,
    walk_synthetic,
)
from experiments.lab.demo import demo_config, excess_cost_pct
from experiments.lab.launch import new_session
from experiments.lab.run import run_session
from experiments.report.summary import summarise
from experiments.storage.config import UserSettings
from hilo.channels import SensorSet, StreamKind
from hilo.settings import Settings

FidelityBySensors: TypeAlias = dict[str, dict[str, float]]

_VERDICT_KEYS = ("status", "verdict", "conditions", "best", "best_cost")
_CALORIMETRY_SD = 0.046  # of the cohort's two-minute estimate


class WalkersBenchmark(Settings):
    people: int = Field(20, ge=0, le=1000, description="Synthetic walkers")
    seed: int = Field(0, ge=0, lt=2**31, description="Of the first walker, and the first demo")
    demos: int = Field(1, ge=0, le=100, description="Whole sessions for each real walker")
    sensors: SensorSet | None = Field(None, description="Unset: every set that the estimator suits")
    estimator: EstimatorSettings = EstimatorSettings()

    @property
    def sensor_sets(self) -> list[SensorSet]:
        if self.sensors or self.estimator.model:
            return [self.sensors or SensorSet.PLATES_EMG]
        shipped = [s for s in SensorSet if shipped_path(self.estimator.name, s).is_file()]
        return shipped or [SensorSet.PLATES_EMG]


def measure_synthetic(settings: WalkersBenchmark, folder: Path | None) -> FidelityBySensors:
    if not settings.people:
        return {}
    models = {s: _model(settings.estimator, s, folder) for s in settings.sensor_sets}
    walks = []
    for number in range(settings.people):
        _progress(f"synthetic walker {number + 1} of {settings.people}")
        walks.append(walk_synthetic(settings.seed + number, models))
    return {
        sensors: asdict(fidelity([walk[sensors] for walk in walks], _CALORIMETRY_SD))
        for sensors in models
    }


def measure_recorded(
    settings: WalkersBenchmark, folder: Path
) -> tuple[FidelityBySensors, FidelityBySensors]:
    """On the published bins, and through the raw path. These data hold only forces and EMG."""
    sensor_sets = [
        s for s in settings.sensor_sets if not {*s.kinds} & {StreamKind.IMU, StreamKind.ANKLES}
    ]
    pairs: dict[SensorSet, list[tuple[ScoredPerson, ScoredPerson]]] = {
        sensors: [] for sensors in sensor_sets
    }
    for name in subject_names(folder) if sensor_sets else []:
        _progress(f"recorded walker {name}")
        subject = load_subject(folder, name)
        models = {s: fit_without(folder, name, s, settings.estimator) for s in sensor_sets}
        walker = WalkerSettings(kind="recorded", data=folder, subject=name)
        for sensors, raw in walk_recorded(walker, subject, models).items():
            pairs[sensors].append((raw, read_published(subject, models[sensors])))
    published: FidelityBySensors = {}
    recorded: FidelityBySensors = {}
    for sensors, people in pairs.items():
        published[sensors] = asdict(fidelity([theirs for _, theirs in people]))
        recorded[sensors] = asdict(fidelity([raw for raw, _ in people]))
        differences = np.concatenate([differences_pct(*pair) for pair in people])
        recorded[sensors]["difference_pct"] = float(differences.mean())
    return published, recorded


def measure_demos(settings: WalkersBenchmark, folder: Path) -> dict[str, Any]:
    excess_pct = {}
    for name in subject_names(folder):
        walker = WalkerSettings(kind="recorded", data=folder, subject=name)
        ends = [_demo(settings, walker, settings.seed + n) for n in range(settings.demos)]
        excess_pct[name] = np.array([end["excess_cost_pct"] for end in ends], float).mean()
    return {"mean_excess_cost_pct": np.mean(list(excess_pct.values())), "subjects": excess_pct}


def measure_verdicts(settings: WalkersBenchmark, folder: Path) -> list[dict[str, Any]]:
    """Whole sessions on each normal walk, looped. Any verdict but `no_effect` is a false claim."""
    trials = [trial for trial in trial_masses_kg(folder) if "stiff" not in trial]
    sessions = []
    for seed, trial in enumerate(settings.demos * trials, settings.seed):
        end = _demo(settings, WalkerSettings(kind="looped", data=folder, subject=trial), seed)
        sessions.append({"trial": trial, "seed": seed} | {key: end[key] for key in _VERDICT_KEYS})
    return sessions


def _demo(settings: WalkersBenchmark, walker: WalkerSettings, seed: int) -> Mapping[str, Any]:
    """What `hilo demo --json` would print."""
    _progress(f"demo with {walker.subject}, seed {seed}")
    given = settings.model_dump(mode="json", include={"sensors", "estimator"}) | {
        "seed": seed,
        "transport": "direct",
        "report": False,
        "walker": walker.model_dump(mode="json"),
    }
    with tempfile.TemporaryDirectory(prefix="hilo-") as scratch, redirect_stderr(io.StringIO()):
        path = Path(scratch, "lab.yaml")
        path.write_text(yaml.safe_dump(given), encoding="utf-8")
        config = demo_config(UserSettings([], path))
        launch = new_session(config, Path(scratch, "session"), virtual=True)
        run_session(launch)
        return summarise(launch.stored, excess_cost_pct(launch)).data


def _model(settings: EstimatorSettings, sensors: SensorSet, folder: Path | None) -> Model:
    """A family that is not shipped is fitted to the data, if there is any."""
    unshipped = settings.name in FAMILIES and not shipped_path(settings.name, sensors).is_file()
    if folder and unshipped and settings.model is None:
        return fit_model(load_dataset(folder).with_inputs(INPUTS[sensors]), settings)
    return find_model(settings, sensors)


def _progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
