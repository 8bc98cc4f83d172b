"""Predicts ranked conditions by ankle motion or by parameters, and counts the pairs put right."""

import math

import numpy as np
from numpy.typing import NDArray

from estimators.data.ranked import RankedConditions, centred
from estimators.evaluation.scores import Scores, fit_line
from estimators.families.ankle import Ankle
from estimators.model import FittedModel, Model
from estimators.settings import EstimatorSettings
from estimators.training import fit_ranked
from hilo.arrays import Floats
from hilo.controller import ANKLE
from hilo.errors import InputError
from hilo.search.prior import Prior, fit_prior

_RECIPE = EstimatorSettings(name="ankle")
# How far one person's spread of costs may be from that of people known only by rank. An assumption.
_SCALE_DOUBT = 0.25


def ankle_scores(model: Model, data: RankedConditions) -> Floats:
    """Each condition's log cost by ankle motion, about the mean of its block."""
    family = model.family if isinstance(model, FittedModel) else None
    if not isinstance(family, Ankle) or model.card.bins != data.ankle.shape[-1]:
        raise InputError(
            f"{data.name} holds differences in ankle motion, which {model.name} cannot read. "
            "Use a model fitted with estimator=ankle."
        )
    return family.log_cost(data.ankle)


def held_out_scores(
    data: RankedConditions,
    settings: EstimatorSettings = _RECIPE,
    folds: list[NDArray[np.bool_]] | None = None,
) -> Floats:
    """`ankle_scores`, each from a model fitted without its fold: unless given, its person."""
    scores = np.zeros(len(data.rank))
    for own in folds or data.folds(by_person=True):
        scores[own] = ankle_scores(fit_ranked(data.where(~own), settings), data.where(own))
    return scores


def fit_population_prior(data: RankedConditions) -> Prior:
    """The landscape that these people share, from the conditions whose parameters are known."""
    if not len(data.known_pairs()):
        raise InputError(f"{data.name} has no two ranked profiles. Give all four parameters.")
    known, log_costs = data.where(data.known), data.expected_log_cost()[data.known]
    blocks, people = known.block.tolist(), known.person.tolist()
    return fit_prior(ANKLE, np.tile(known.parameters, 2), log_costs, blocks, people, data.source)


def prior_scores(prior: Prior, data: RankedConditions) -> Floats:
    """Each condition's log cost by its parameters, on both legs. NaN where they are unknown."""
    return np.where(data.known, prior.log_cost(ANKLE, np.tile(data.parameters, 2)), np.nan)


def held_out_prior(data: RankedConditions, folds: list[NDArray[np.bool_]]) -> Floats:
    """`prior_scores`, each from a prior fitted without its fold."""
    scores = np.where(data.known, 0.0, np.nan)
    for own in folds:
        if len((others := data.where(~own)).known_pairs()):
            scores[own] = prior_scores(fit_population_prior(others), data.where(own))
    return scores


def combined(data: RankedConditions, by_ankle: Floats, by_parameters: Floats) -> Floats:
    """The two with equal say, by no look at any rank. NaN where parameters are unknown."""
    known = data.known
    spreads = [centred(each[known], data.block[known]).std() for each in (by_ankle, by_parameters)]
    return np.asarray(by_ankle / (spreads[0] or 1.0) + by_parameters / (spreads[1] or 1.0))


def pair_accuracy_pct(
    scores: Floats, pairs: NDArray[np.int64], person: NDArray[np.str_]
) -> dict[str, float]:
    """For each person who has pairs. Equal scores count as half right."""
    right = (1 + np.sign(scores[pairs[:, 1]] - scores[pairs[:, 0]])) / 2
    owner = person[pairs[:, 0]]
    return {
        name: 100 * float(right[owner == name].mean()) for name in dict.fromkeys(owner.tolist())
    }


def lines(scores: Floats, data: RankedConditions) -> dict[str, dict[str, float]]:
    """For each person, log estimate against log cost: the slope, and the scatter about it."""
    costs = data.expected_log_cost()
    return {
        name: fit_line(scores[data.person == name], costs[data.person == name])
        for name in data.people
    }


def slope_sd(scores: Scores, data: RankedConditions) -> float:
    """The doubt in a new person's slope: how people differ, and any doubt in the scale of costs."""
    doubt = 0.0 if np.isfinite(data.log_cost).all() else _SCALE_DOUBT
    return math.hypot(scores.spread("slope")["sd"], doubt * scores.means["slope"])
