"""The two data sets of Slade et al. 2019, converted to the roles and signs of hilo.channels."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from estimators.data.dataset import Dataset, Trial, Walk
from estimators.data.numbers import read_labelled
from estimators.settings import Options
from hilo.arrays import Floats
from hilo.channels import BINS, EMG, FORCES
from hilo.errors import InputError
from hilo.settings import Participant

SOURCE = "Slade et al. 2019, github.com/pslade2/EnergyExpenditureEstimation"
STRIDE_S = 1.1  # the files hold no stride times
PREPROCESSING = {
    "force_lowpass_hz": 30.0,
    "emg_highpass_hz": 30.0,
    "emg_lowpass_hz": 500.0,
    "envelope_lowpass_hz": 6.0,
}


@dataclass(frozen=True)
class _Layout:
    name: str
    folder: re.Pattern[str]
    channels: tuple[str, ...]
    force_signs: tuple[int, int, int]
    baseline: str
    mean_mass_kg: float
    note: str


# Signs are read off the waveforms: in stance the ground pushes a foot up and towards the midline,
# first backwards and then forwards.
ASSISTED = _Layout(
    "slade2019 assisted",
    re.compile(r"(S\d+)(C\d+)"),
    FORCES + EMG,
    (-1, 1, -1),
    "C1",  # the most symmetric gait of the nine, so the nearest to unassisted walking
    77.5,
    "These data have no labelled baseline walk: the strides of {}, but never its calorimetry, "
    "stand in for it.",
)
INCLINE_LOAD = _Layout(
    "slade2019 incline-load",
    re.compile(r"(S\d+)(L\d+I\d+)"),
    # Numbered, because the waveforms do not all fit the muscles that the source lists.
    FORCES + tuple(f"emg_{number}" for number in range(1, 9)),
    (1, 1, -1),
    "L00I00",
    68.8,
    "The baseline walk is {}: level, with no load.",
)


def recognises(path: Path) -> bool:
    return _layout(path) is not None


def load(path: Path, options: Options | None = None) -> Dataset:
    layout = _layout(path)
    if layout is None:
        raise InputError(f"{path} has no folders such as S01C1. `hilo fetch` downloads them.")
    people: dict[str, dict[str, tuple[Floats, Floats]]] = {}
    for folder in sorted(path.iterdir()):
        if match := layout.folder.fullmatch(folder.name):
            people.setdefault(match[1], {})[match[2]] = _read(folder, layout)
    trials = [trial for item in people.items() for trial in _trials(*item, layout)]
    return Dataset(
        layout.name,
        SOURCE,
        layout.channels,
        tuple(trials),
        preprocessing=PREPROCESSING,
        mean_mass_kg=layout.mean_mass_kg,
        notes=(layout.note.format(layout.baseline),),
    )


def _layout(path: Path) -> _Layout | None:
    names = [child.name for child in path.iterdir()] if path.is_dir() else []
    layouts = (ASSISTED, INCLINE_LOAD)
    return next((each for each in layouts if any(map(each.folder.fullmatch, names))), None)


def _read(folder: Path, layout: _Layout) -> tuple[Floats, Floats]:
    rows, watts = read_labelled(folder)
    if rows.shape[1] != len(layout.channels) * BINS:
        raise InputError(
            f"{folder / 'x.csv'} has {rows.shape[1]} columns, but {layout.name} has "
            f"{len(layout.channels)} channels of {BINS} bins. Use a folder ending in _30bins."
        )
    bins = rows.reshape(len(rows), -1, BINS)
    bins[:, : len(FORCES)] *= np.tile(layout.force_signs, 2)[:, None]
    return bins, watts


def _trials(subject: str, walks: dict[str, tuple[Floats, Floats]], layout: _Layout) -> list[Trial]:
    reference = layout.baseline if layout.baseline in walks else next(iter(walks))
    baseline = walks[reference][0].mean(axis=0)
    return [
        Trial(
            subject,
            condition,
            Walk(bins, np.full(len(bins), STRIDE_S), Participant(id=subject), baseline),
            watts,
            is_baseline=condition == reference,
        )
        for condition, (bins, watts) in walks.items()
    ]
