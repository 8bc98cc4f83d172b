"""Accuracy on ranked conditions: the share of pairs that are put in calorimetry's order."""

import numpy as np
from numpy.typing import NDArray

from estimators.data.ranked import RankedConditions
from estimators.families.ankle import Ankle
from estimators.settings import EstimatorSettings
from estimators.training import fit_ranked
from hilo.arrays import Floats

_ANKLE = EstimatorSettings(name="ankle")


def held_out_scores(data: RankedConditions, settings: EstimatorSettings = _ANKLE) -> Floats:
    """Each condition's log cost by ankle motion, from a model fitted without its person.

    They are relative to the mean of their block.
    """
    scores = np.zeros(len(data.rank))
    for person in data.people:
        model, own = fit_ranked(data.without(person), settings).family, data.person == person
        assert isinstance(model, Ankle)
        scores[own] = model.log_cost(data.ankle[own])
    return scores


def pair_accuracy_pct(
    scores: Floats, pairs: NDArray[np.int64], person: NDArray[np.str_]
) -> dict[str, float]:
    """For each person who has pairs. Equal scores count as half right."""
    right = (1 + np.sign(scores[pairs[:, 1]] - scores[pairs[:, 0]])) / 2
    owner = person[pairs[:, 0]]
    return {
        name: 100 * float(right[owner == name].mean()) for name in dict.fromkeys(owner.tolist())
    }
