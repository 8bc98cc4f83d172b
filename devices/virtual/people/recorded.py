"""A real person's strides, chosen by the profile on an openly artificial grid.

The nine recorded conditions were not four-parameter profiles. The grid only gives the search a
landscape of real signals and real calorimetry, with the costliest cell at the start.
"""

from dataclasses import replace

import numpy as np

from devices.virtual.cohort import STRIDE_S, from_unit, to_unit
from devices.virtual.gait import GaitCycle, thigh_swing
from devices.virtual.published import Subject
from hilo.profile import GENERIC, Assistance, Profile

GRID = (("C6", "C4", "C3"), ("C5", "C7", "C9"), ("C2", "C8", "C1"))  # by torque, then peak time
START = GRID[0][0]
# The data label no unassisted walk. This one is the most symmetric, and it stands in for the
# baseline when estimators are fitted, too. C6 holds artefacts that would spoil the scale of EMG.
BASELINE = "C1"


def condition_of(assistance: Assistance) -> str:
    """Each axis is cut in thirds of its published range. The legs are averaged."""
    if assistance.peak_torque_nm_per_kg == 0:  # timing means nothing without torque
        return START
    unit = (to_unit(assistance.left) + to_unit(assistance.right)) / 2
    row, column = np.clip((3 * unit[:2]).astype(int), 0, 2)
    return str(GRID[row][column])


def profile_of(condition: str) -> Profile:
    """The middle of a cell."""
    cell = np.argwhere(np.array(GRID) == condition)[0]
    middle = from_unit(np.array([*(cell + 0.5) / 3, 0, 0]))
    return replace(
        GENERIC,
        peak_torque_nm_per_kg=round(middle.peak_torque_nm_per_kg, 2),
        peak_time_pct=round(middle.peak_time_pct, 1),
    )


class RecordedWalker:
    tau_s = 42.0
    breath_noise = 0.18

    def __init__(self, subject: Subject, rng: np.random.Generator) -> None:
        self._subject = subject
        self.mass_kg = subject.mass_kg
        self._next = {name: int(rng.integers(len(bins))) for name, bins in subject.strides.items()}
        self._was_assisted = False

    def stride(self, assistance: Assistance, time_s: float) -> GaitCycle:
        self._was_assisted |= assistance.peak_torque_nm_per_kg > 0
        condition = condition_of(assistance) if self._was_assisted else BASELINE
        strides = self._subject.strides[condition]
        bins = strides[self._next[condition] % len(strides)]
        self._next[condition] += 1
        watts = self._subject.watts[condition]
        return GaitCycle(STRIDE_S, bins, watts, thigh_swing(watts / self.mass_kg))

    def excess_cost_pct(self, assistance: Assistance, time_s: float) -> float:
        watts = self._subject.watts
        return 100 * (watts[condition_of(assistance)] / min(watts.values()) - 1)
