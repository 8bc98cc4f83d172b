"""Breaths as readings of the landscape: each is a lagged mix of all that was walked before it.

    log breath(t) = sum over conditions j of lag_j(t) x (cost_j + wander_j)
                    + level + drift(t) + what is left from before the bout + noise

A *bout* is unbroken walking of known conditions. Breaths between bouts are left out.
"""

from collections.abc import Sequence

import numpy as np

from hilo.arrays import Floats
from hilo.calorimetry.fits import breaths_between, lagged_mix
from hilo.observations import Breath, Observation
from hilo.search.readings import random_walk

_LONGEST_GAP_S = 8.0
_SETTLING_S = 3.0  # the mean delay of the gait behind a new condition
_BIN_S = 15.0
_MOST_BINS = 120
_NOISE_BIN_S = 9.0  # long enough that neighbouring breaths' echo of each other is inside it
_FEWEST_BINS = 6
_WILD_FACTOR = 1.7  # no assistance moves the cost this far from its median; a loose mask does
_LEAST_NOISE = 0.03
_WANDER_SD = 0.01
_DRIFT_SD = 0.015
_BEFORE_BOUT_SD = 0.4


class BreathReadings:
    """One value for each bin of breaths. It is false if there are too few to learn from."""

    def __init__(self, breaths: Sequence[Breath], walked: Sequence[Observation]) -> None:
        self.spells = [each for each in walked if _was_steady(each)]
        self._bouts = _bouts(self.spells)
        walked_s = sum(each.end_s - each.start_s for each in self.spells)
        bin_s = max(_BIN_S, walked_s / _MOST_BINS)
        times_s, values, counts, bouts = self._binned(breaths, bin_s)
        self.times_s, self.values, self._bout = times_s, values, bouts
        if not self:
            return
        _, fine, fine_counts, _ = self._binned(breaths, _NOISE_BIN_S)
        steps = np.diff(fine) ** 2 / (1 / fine_counts[1:] + 1 / fine_counts[:-1])
        self.noise_sd = max(float(np.sqrt(steps.mean())), _LEAST_NOISE)  # of one breath
        epochs = np.array([self.spells[bout[0]].epoch for bout in self._bouts])[bouts]
        level_and_drift = (epochs[:, None] == epochs) * (1 + _DRIFT_SD**2 * random_walk(times_s))
        self._noise = level_and_drift + np.diag(self.noise_sd**2 / counts)
        self.values = values - values.mean()

    def __bool__(self) -> bool:
        return len(self.values) >= _FEWEST_BINS and bool(np.ptp(self.values) > 1e-9)

    def lagged(self, tau_s: float) -> tuple[Floats, Floats]:
        """Each bin's share of each spell's cost, and the covariance of everything else."""
        shares = np.zeros((len(self.values), len(self.spells)))
        before = np.zeros((len(self.values), len(self._bouts)))
        for number, bout in enumerate(self._bouts):
            own = self._bout == number
            starts_s = np.array([self.spells[index].start_s for index in bout])
            mix = lagged_mix(self.times_s[own], starts_s[1:] + _SETTLING_S, tau_s)
            shares[own, bout[0] : bout[-1] + 1] = mix
            before[own, number] = np.exp((starts_s[0] - self.times_s[own]) / tau_s)
        others = np.hstack([_WANDER_SD * shares, _BEFORE_BOUT_SD * before])
        return shares, self._noise + others @ others.T

    def _binned(
        self, breaths: Sequence[Breath], bin_s: float
    ) -> tuple[Floats, Floats, Floats, np.ndarray]:
        """Each bin's mean time, log of mean watts, number of breaths, and bout."""
        parts = [np.empty((4, 0))]
        for number, bout in enumerate(self._bouts):
            start_s, end_s = self.spells[bout[0]].start_s, self.spells[bout[-1]].end_s
            times_s, watts = breaths_between(breaths, start_s, end_s)
            if len(times_s):
                bins = np.floor((times_s - start_s) / bin_s + 1e-6)
                _, firsts, counts = np.unique(bins, return_index=True, return_counts=True)
                means = np.add.reduceat([times_s, watts], firsts, axis=1) / counts
                parts.append(np.array([means[0], np.log(means[1]), counts, 0 * counts + number]))
        table = np.hstack(parts)
        if table.size:
            wild = np.abs(table[1] - np.median(table[1])) > np.log(_WILD_FACTOR)
            # A slip begins and ends within the bins on either side.
            table = table[:, np.convolve(wild, np.ones(3))[1:-1] == 0]
        return table[0], table[1], table[2], table[3].astype(int)


def _was_steady(spell: Observation) -> bool:
    """Not a ramp, a complaint or a disturbance: the cost during those is unknown."""
    counted = spell.is_measured or (spell.strides > 0 and not spell.uncomfortable)
    return counted and spell.suspect is None and spell.end_s > spell.start_s


def _bouts(spells: Sequence[Observation]) -> list[list[int]]:
    bouts: list[list[int]] = []
    for index, spell in enumerate(spells):
        last = spells[index - 1]
        if index and abs(spell.start_s - last.end_s) < _LONGEST_GAP_S and spell.epoch == last.epoch:
            bouts[-1].append(index)
        else:
            bouts.append([index])
    return bouts
