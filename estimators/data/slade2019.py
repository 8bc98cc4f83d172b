"""The two data sets of Slade et al. 2019, converted to the roles and signs of hilo.channels."""

from pathlib import Path

import numpy as np

from estimators.data.dataset import Dataset, MeasuredTrial, Walk
from estimators.data.numbers import read_labelled
from estimators.settings import Options
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.slade2019 import SOURCE, Layout, layout_of

STRIDE_S = 1.1  # the files hold no stride times
PREPROCESSING = {
    "force_lowpass_hz": 30.0,
    "emg_highpass_hz": 30.0,
    "emg_lowpass_hz": 500.0,
    "envelope_lowpass_hz": 6.0,
}


def recognises(path: Path) -> bool:
    return _layout(path) is not None


def load(path: Path, options: Options | None = None) -> Dataset:
    layout = _layout(path)
    if layout is None:
        raise InputError(f"{path} has no folders such as S01C1. `hilo fetch` downloads them.")
    people: dict[str, dict[str, tuple[Floats, Floats]]] = {}
    for folder in sorted(path.iterdir()):
        if match := layout.folder.fullmatch(folder.name):
            rows, watts = read_labelled(folder)
            bins = layout.bins(rows, str(folder / "x.csv"))
            people.setdefault(match[1], {})[match[2]] = bins, watts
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


def _layout(path: Path) -> Layout | None:
    return layout_of([child.name for child in path.iterdir()] if path.is_dir() else [])


def _trials(
    subject: str, walks: dict[str, tuple[Floats, Floats]], layout: Layout
) -> list[MeasuredTrial]:
    reference = layout.baseline if layout.baseline in walks else next(iter(walks))
    baseline = walks[reference][0].mean(axis=0)
    return [
        MeasuredTrial(
            subject,
            condition,
            Walk(bins, np.full(len(bins), STRIDE_S), Participant(id=subject), baseline),
            watts,
            is_baseline=condition == reference,
        )
        for condition, (bins, watts) in walks.items()
    ]
