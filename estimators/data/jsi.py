"""Ankle and thigh acceleration with METs from the Jozef Stefan Institute, at about 1 Hz."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from estimators.data.dataset import Dataset, MeasuredTrial, Walk
from estimators.data.numbers import REFETCH
from estimators.wearables.altini import AltiniOptions, Combined
from estimators.wearables.base import activity_name, site_roles
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.motion.energy import MET_W_PER_KG
from hilo.motion.windows import WindowSettings
from hilo.settings import Participant
from hilo.signals.units import GRAVITY_M_S2
from hilo.strides import Segmentation

SOURCE = "Jozef Stefan Institute, by way of github.com/danemerson13/24789-Energy-Expenditure"
NOMINAL_MASS_KG = 70.0
_FILE = re.compile(r"Person(\w+)_(Walk|Run|Cycle)\.csv")
_WINDOW_KEYS = ("window_s", "overlap", "settle_s")
_SITES = ("ankle", "thigh")
_COLUMNS = ["COSMED", *(f"{site.upper()}_Acc{axis}" for site in _SITES for axis in "XYZ")]
_NOTES = (
    "These samples are 1 s apart, so only posture and coarse intensity mean anything.",
    f"The labels are METs and no bodies are given: watts are those of {NOMINAL_MASS_KG:g} kg.",
)


def recognises(path: Path) -> bool:
    return path.is_dir() and any(_FILE.fullmatch(child.name) for child in path.iterdir())


def load(path: Path, options: Mapping[str, Any] | None = None) -> Dataset:
    known = {key: value for key, value in (options or {}).items() if key in _WINDOW_KEYS}
    asked = Combined.parse_options(known)
    assert isinstance(asked, AltiniOptions)
    window = WindowSettings(window_s=round(asked.window_s), overlap=asked.overlap, rate_hz=1)
    trials = [
        _trial(file, match[1], activity_name(match[2]), window, round(asked.settle_s))
        for file in sorted(path.iterdir())
        if (match := _FILE.fullmatch(file.name))
    ]
    channels = tuple(role for site in _SITES for role in site_roles("accel", site))
    return Dataset(
        "jsi",
        SOURCE,
        channels,
        tuple(trials),
        Segmentation.WINDOW,
        window.model_dump(),
        None,
        _NOTES,
    )


def _trial(
    file: Path, subject: str, activity: str, window: WindowSettings, skip: int
) -> MeasuredTrial:
    # Rows are taken as they are: resampling them would smooth away what little motion they show.
    rows = _read(file)[skip:]
    if len(rows) < window.samples:
        raise InputError(f"{file} is too short. Lower estimator.options.window_s or .settle_s.")
    cut = np.lib.stride_tricks.sliding_window_view(rows, window.samples, axis=0)
    cut = cut[:: max(1, round(window.hop_s))]
    person = Participant(id=subject, mass_kg=NOMINAL_MASS_KG, height_m=1.75, age_y=30, sex="male")
    walk = Walk(cut[:, 1:] * GRAVITY_M_S2, np.full(len(cut), window.window_s), person)
    watts = cut[:, 0].mean(axis=1) * MET_W_PER_KG * NOMINAL_MASS_KG
    return MeasuredTrial(subject, activity, walk, watts, activity)


def _read(file: Path) -> Floats:
    try:
        heading, *lines = file.read_text("utf-8-sig").splitlines()
        columns = [heading.split(",").index(name) for name in _COLUMNS]
        rows = np.array([[line.split(",")[i] for i in columns] for line in lines], dtype=float)
    except (ValueError, IndexError):
        raise InputError(f"{file} is not a table of {', '.join(_COLUMNS)}. {REFETCH}") from None
    if not rows.size or not np.isfinite(rows).all() or (rows[:, 0] <= 0).any():
        raise InputError(f"{file} has missing values, or METs that are not above zero. {REFETCH}")
    return rows
