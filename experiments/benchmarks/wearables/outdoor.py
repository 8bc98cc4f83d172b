"""Cumulative energy on the outdoor walks of Cho and Slade 2026, against their respirometry."""

from pathlib import Path

import numpy as np

from devices.files.phone.files import open_recordings
from devices.files.settings import Hints
from devices.files.tables.table import open_table
from estimators.catalog import find_model
from estimators.settings import EstimatorSettings
from estimators.wearables.comparators import heart_rate_w
from experiments.analysis.training.text import aligned, number
from experiments.analysis.wearables.metering import WearableMeter
from experiments.outcome import Outcome
from hilo.arrays import Floats
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.motion.energy import Body
from hilo.settings import Participant

RECOVERY_S = 180.0  # each recording ends with this much quiet standing
_THIGH_ESTIMATORS = ("pocket", "pocket_published", "pedometer", "thigh_acceleration")
_REMEDY = "Restore it as it was published."


def walk_folders(path: Path) -> list[Path]:
    return sorted(file.parent for file in path.glob("*/respirometry_met.csv"))


def benchmark_outdoor(path: Path) -> Outcome:
    walks = {folder.name: _walk_w(folder) for folder in walk_folders(path)}
    methods = {}
    for method in ("heart_rate", "smartwatch", *_THIGH_ESTIMATORS):
        ratios = [walk[method] / walk["measured"] for walk in walks.values() if method in walk]
        if (errors_pct := 100 * (np.array(ratios) - 1)).size:
            methods[method] = {
                "walks": len(errors_pct),
                "error_pct": float(np.abs(errors_pct).mean()),
                "bias_pct": float(errors_pct.mean()),
                "sd_pct": float(errors_pct.std(ddof=int(len(errors_pct) > 1))),
            }
    rows = [
        [name, str(scores["walks"]), *map(number, list(scores.values())[1:])]
        for name, scores in methods.items()
    ]
    text = aligned(
        [["Outdoor walks, cumulative energy", "walks", "error %", "bias %", "SD %"], *rows]
    )
    if "pocket" not in methods:
        text += "\nThe thigh estimators are not scored: no walk has its imu_thigh.csv."
    return Outcome({"methods": methods, "walks_w": walks}, text)


def _walk_w(folder: Path) -> dict[str, float]:
    """Mean watts while walking, by each method."""
    person, standing_w = _person(folder / "subject_spec_info.csv")
    times_s, breaths_w = _series(folder / "respirometry_met.csv")
    start_s, end_s = times_s[0], times_s[-1] - RECOVERY_S
    if end_s <= start_s:
        raise InputError(f"{folder}: its respirometry is shorter than its recovery. {_REMEDY}")
    # Breathing lags, so what is spent above standing during recovery belongs to the walk.
    spent_j = breaths_w[1:] @ np.diff(times_s) - RECOVERY_S * standing_w
    seconds = np.arange(start_s + 0.5, end_s)
    pulse_bpm = np.interp(seconds, *_series(folder / "hr_data.csv"))
    means_w = {
        "measured": spent_j / (end_s - start_s),
        "heart_rate": heart_rate_w(pulse_bpm, Body.of(person)).mean(),
        "smartwatch": np.interp(seconds, *_series(folder / "smartwatch_est.csv")).mean(),
    }
    if (thigh := folder / "imu_thigh.csv").is_file():
        means_w |= {name: _thigh_w(thigh, name, person, seconds) for name in _THIGH_ESTIMATORS}
    return {method: float(watts) for method, watts in means_w.items()}


def _thigh_w(path: Path, name: str, person: Participant, seconds: Floats) -> float:
    meter = WearableMeter(find_model(EstimatorSettings(name=name), SensorSet.IMU), person, None)
    watts = np.full(len(seconds), Body.of(person).standing_w)
    with open_recordings([path], Hints()) as recordings:
        first_s = min(sensor.first_s for sensor in recordings[0].sensors)
        for stride, estimate in meter.run(recordings):
            span_s = np.array([stride.start_s, stride.end_s]) - meter.start_s + first_s
            if estimate:
                watts[slice(*np.searchsorted(seconds, span_s))] = estimate.watts
    return float(watts.mean())


def _series(path: Path) -> tuple[Floats, Floats]:
    rows = open_table(path).read()
    rows = rows[np.isfinite(rows).all(axis=1)]
    if rows.shape[1] != 2 or len(rows) < 2 or (np.diff(rows[:, 0]) < 0).any():
        raise InputError(f"{path} is not a column of rising times and one of values. {_REMEDY}")
    return rows[:, 0], rows[:, 1]


def _person(path: Path) -> tuple[Participant, float]:
    """The walker, and their measured cost of standing."""
    table = open_table(path)
    found = map(table.find, ("weight", "height", "age", "rest metabolics", "gender"))
    try:
        *numbers, gender = (index for index in found if index is not None)
        mass_kg, height_m, age_y, standing_w = table.read(numbers)[0].tolist()
        details = {"mass_kg": mass_kg, "height_m": height_m, "age_y": age_y}
        sex = {"M": "male", "F": "female"}[table.texts(gender)[0]]
        return Participant.model_validate(details | {"sex": sex}), standing_w
    except (KeyError, ValueError):
        raise InputError(f"{path} does not describe a person. {_REMEDY}") from None
