"""Conditions that calorimetry ranked within blocks: training data that need hold no watts."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats, Samples

MIN_COSTS = 20  # fewer conditions with a cost than this set no scale
_PILOT_COST_SD = 0.099  # stands in where no costs are known
_COLUMNS = ("person", "block", "rank", "parameters", "generic", "ankle", "log_cost")


@dataclass(frozen=True, eq=False)
class RankedConditions:
    """A row for each condition. Only conditions of one block are ever compared."""

    name: str
    source: str  # whom to credit
    person: NDArray[np.str_]
    block: NDArray[np.int64]  # no two people share a number
    rank: Floats  # 1 is the cheapest of its block
    parameters: Floats  # (conditions, 4) as in hilo.profile.PARAMETERS; NaN where unknown
    generic: NDArray[np.bool_]
    # (conditions, 2, bins): angle in rad and velocity in rad/s, less the block's mean.
    # Plantarflexion is positive, and the cycle starts at the *other* foot's heel strike.
    ankle: Floats
    log_cost: Floats  # of gross cost, up to a constant for each block; NaN where unknown
    notes: tuple[str, ...] = ()

    @property
    def people(self) -> list[str]:
        return list(dict.fromkeys(self.person.tolist()))

    @property
    def known(self) -> NDArray[np.bool_]:
        """Which conditions have all four parameters."""
        return np.asarray(np.isfinite(self.parameters).all(axis=1))

    @property
    def cost_sd(self) -> float:
        """Of log cost between the conditions of a block."""
        costed = self.where(np.isfinite(self.log_cost))
        if (freedom := len(costed.rank) - len(np.unique(costed.block))) < MIN_COSTS:
            return _PILOT_COST_SD
        return float(np.sqrt((centred(costed.log_cost, costed.block) ** 2).sum() / freedom))

    def expected_log_cost(self) -> Floats:
        """About each block's mean: as measured, if every cost is known.

        Otherwise it is what the rank leads one to expect: Blom's normal score, times `cost_sd`.
        """
        from scipy.special import ndtri
        from scipy.stats import rankdata

        if np.isfinite(self.log_cost).all():
            return centred(self.log_cost, self.block)
        scores = np.zeros(len(self.rank))
        for rows in self._blocks():
            scores[rows] = ndtri((rankdata(self.rank[rows]) - 3 / 8) / (len(rows) + 1 / 4))
        return self.cost_sd * scores

    def where(self, keep: Samples) -> "RankedConditions":
        return replace(self, **{name: getattr(self, name)[keep] for name in _COLUMNS})

    def without(self, person: str) -> "RankedConditions":
        return self.where(self.person != person)

    def folds(self, by_person: bool, most: int | None = None) -> list[NDArray[np.bool_]]:
        """The rows of each person or of each block, dealt into at most `most` folds."""
        groups = np.unique(self.person if by_person else self.block, return_inverse=True)[1]
        count = min(groups.max() + 1, most or len(groups))
        return [groups % count == fold for fold in range(count)]

    def pairs(self) -> NDArray[np.int64]:
        """(pairs, 2): the rows of the cheaper and of the dearer condition. Ties are left out."""
        found = [np.empty((0, 2), dtype=np.int64)]
        for rows in self._blocks():
            found.append(rows[np.argwhere(self.rank[rows, None] < self.rank[rows])])
        return np.concatenate(found)

    def known_pairs(self) -> NDArray[np.int64]:
        """The pairs that parameters could order: both known, and not the same profile."""
        pairs = self.pairs()
        cheaper, dearer = self.parameters[pairs.T]
        differ = ~np.isclose(cheaper, dearer, atol=1e-4).all(axis=1)
        return np.asarray(pairs[self.known[pairs].all(axis=1) & differ])

    def shuffled(self, seed: int) -> "RankedConditions":
        """Each block's calorimetry dealt out again among its conditions."""
        rng, order = np.random.default_rng(seed), np.arange(len(self.rank))
        for rows in self._blocks():
            order[rows] = rng.permutation(rows)
        return replace(self, rank=self.rank[order], log_cost=self.log_cost[order])

    def fingerprint(self) -> str:
        values = np.concatenate([self.ankle.ravel(), self.rank])
        return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()

    def _blocks(self) -> list[NDArray[np.intp]]:
        return [np.flatnonzero(self.block == block) for block in np.unique(self.block)]


def centred(values: Floats, groups: Samples) -> Floats:
    """Each row less the mean of the rows in its group."""
    numbers = np.unique(groups, return_inverse=True)[1]
    sums = np.zeros((numbers.max(initial=0) + 1, *values.shape[1:]))
    np.add.at(sums, numbers, values)
    return np.asarray(values - (sums.T / np.bincount(numbers, minlength=1).clip(1)).T[numbers])


def ranks_within(costs: Floats, block: Samples) -> Floats:
    """1 for the cheapest of each block. Equal costs share a rank."""
    rank = np.ones(len(costs))
    for number in np.unique(block):
        own = costs[block == number]
        rank[block == number] += np.searchsorted(np.sort(own), own)
    return rank
