"""How the two data sets of Slade et al. 2019 are laid out, for estimators and virtual walkers.

A folder for each subject and condition holds `x.csv`, with a row for each stride, channel after
channel, and `y.csv`, whose first column is gross watts.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hilo.arrays import Floats
from hilo.channels import BINS, EMG, FORCES
from hilo.errors import InputError

SOURCE = "Slade et al. 2019, github.com/pslade2/EnergyExpenditureEstimation"


@dataclass(frozen=True)
class Layout:
    name: str
    folder: re.Pattern[str]  # its groups are the subject and the condition
    channels: tuple[str, ...]
    force_signs: tuple[int, int, int]
    baseline: str
    mean_mass_kg: float
    note: str

    def bins(self, rows: Floats, where: str) -> Floats:
        """The rows of an `x.csv` as (strides, channels, BINS), in the signs of `hilo.channels`."""
        if rows.shape[1] != len(self.channels) * BINS:
            raise InputError(
                f"{where} has {rows.shape[1]} columns, but {self.name} has "
                f"{len(self.channels)} channels of {BINS} bins. Use a folder ending in _30bins."
            )
        bins = rows.reshape(len(rows), -1, BINS).copy()
        bins[:, : len(FORCES)] *= np.tile(self.force_signs, 2)[:, None]
        return bins


# Signs are read off the waveforms: in stance the ground pushes a foot up and towards the midline,
# first backwards and then forwards.
ASSISTED = Layout(
    "slade2019 assisted",
    re.compile(r"(S\d+)(C\d+)"),
    FORCES + EMG,
    (-1, 1, -1),
    "C1",  # the most symmetric gait of the nine, so the nearest to unassisted walking
    77.5,
    "These data have no labelled baseline walk: the strides of {}, but never its calorimetry, "
    "stand in for it.",
)
INCLINE_LOAD = Layout(
    "slade2019 incline-load",
    re.compile(r"(S\d+)(L\d+I\d+)"),
    # Numbered, because the waveforms do not all fit the muscles that the source lists.
    FORCES + tuple(f"emg_{number}" for number in range(1, 9)),
    (1, 1, -1),
    "L00I00",
    68.8,
    "The baseline walk is {}: level, with no load.",
)


def layout_of(folder_names: Collection[str]) -> Layout | None:
    layouts = (ASSISTED, INCLINE_LOAD)
    return next((each for each in layouts if any(map(each.folder.fullmatch, folder_names))), None)
