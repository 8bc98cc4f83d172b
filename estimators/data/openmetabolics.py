"""The laboratory strides that OpenMetabolics was trained on."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from estimators.data.dataset import Dataset, MeasuredTrial, Walk
from estimators.data.numbers import REFETCH, read_numbers
from hilo.channels import BINS, GYROSCOPE
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.strides import Segmentation

SOURCE = (
    "Cho and Slade 2026, github.com/Harvard-Slade-Lab/"
    "A-smartphone-activity-monitor-that-accurately-estimates-energy-expenditure (MIT licence)"
)
_FOLDER = re.compile(r"(S\d+)_(C\d+)")
_LEADING = 5  # age, sex, mass, height, stride time
_ACTIVITIES = {
    **dict.fromkeys(["C02", "C03", "C04", "C14", "C15"], "walking"),
    **dict.fromkeys(["C05", "C06", "C07", "C16", "C17"], "running"),
    **dict.fromkeys(["C18", "C19"], "stairs"),
    **dict.fromkeys(["C20", "C21"], "biking"),
}  # C08, C11 and C12 are listed as cycling, but have the waveform and stride time of walking


def recognises(path: Path) -> bool:
    return path.is_dir() and any(_FOLDER.fullmatch(child.name) for child in path.iterdir())


def load(path: Path, options: Mapping[str, Any] | None = None) -> Dataset:
    trials = [
        _trial(folder, match[1], match[2])
        for folder in sorted(path.iterdir())
        if (match := _FOLDER.fullmatch(folder.name))
    ]
    return Dataset(
        "openmetabolics",
        SOURCE,
        GYROSCOPE,
        tuple(trials),
        Segmentation.THIGH_GYROSCOPE,
        notes=(
            "Conditions are walking, running, stairs and cycling with a strapped sensor and no "
            "exoskeleton: ordering them says nothing about ordering assistance profiles.",
        ),
    )


def _trial(folder: Path, subject: str, condition: str) -> MeasuredTrial:
    rows, watts = read_numbers(folder / "x.csv"), read_numbers(folder / "y.csv").ravel()
    if rows.shape[1] < _LEADING + 3 * BINS or len(watts) not in (1, len(rows)):
        raise InputError(f"{folder}: x.csv and y.csv do not have the published shape. {REFETCH}")
    age_y, is_male, mass_kg, height_m = rows[0, :4].tolist()
    if (watts <= 0).any() or (rows[:, 4] <= 0).any():
        raise InputError(f"{folder}: watts and stride times must be above zero. {REFETCH}")
    try:
        person = Participant(
            id=subject,
            mass_kg=mass_kg,
            height_m=height_m,
            age_y=age_y,
            sex="male" if is_male else "female",
        )
    except ValidationError:
        raise InputError(f"{folder / 'x.csv'} does not start with a real body. {REFETCH}") from None
    bins = rows[:, _LEADING : _LEADING + 3 * BINS].reshape(-1, 3, BINS)
    walk = Walk(bins, rows[:, 4], person)
    activity = _ACTIVITIES.get(condition, "unknown")
    return MeasuredTrial(subject, condition, walk, np.resize(watts, len(rows)), activity)
