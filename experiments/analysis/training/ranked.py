"""The ankle estimator on ranked conditions, beside what the parameters alone predict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.catalog import people_seen
from estimators.data import slade2022
from estimators.data.ranked import RankedConditions
from estimators.evaluation import pairs
from estimators.evaluation.scores import Scores
from estimators.model import Model
from estimators.priors import SHIPPED, load_prior
from experiments.analysis.training.config import RecipeConfig
from experiments.analysis.training.data import require_people
from experiments.analysis.training.ranked_table import load_ranked
from experiments.analysis.training.text import measures_table, number
from hilo.arrays import Floats
from hilo.controller import ANKLE
from hilo.errors import InputError

_NOT_FOR_RANKS = ("inputs", "channels", "sensors", "threshold_pct", "electrode_faults")
_BLOCK_FOLDS = 10
_LABELS = {
    "pair_accuracy_pct": "All pairs, %: ankle motion",
    "shuffled_pair_accuracy_pct": "  with the ranks shuffled",
    "known_pair_accuracy_pct": "Pairs of known parameters, %: ankle motion",
    "parameters_pair_accuracy_pct": "  parameters only",
    "combined_pair_accuracy_pct": "  both",
    "slope": "Slope on log cost",
    "personal_bias_pct": "Scatter about it, %",
}


@dataclass(frozen=True)
class RankedStudy:
    data: RankedConditions
    split: str
    by_ankle: Floats
    by_parameters: Floats
    scores: Scores
    notes: tuple[str, ...]

    @property
    def measures(self) -> dict[str, float]:
        return self.scores.means | {"slope_sd": pairs.slope_sd(self.scores, self.data)}

    def summary(self) -> dict[str, Any]:
        return self.measures | {
            "estimator": "ankle",
            "data": self.data.name,
            "source": self.data.source,
            "split": self.split,
            "conditions": len(self.data.rank),
            "pairs": len(self.data.pairs()),
            "known_pairs": len(self.data.known_pairs()),
            "spread": {name: self.scores.spread(name) for name in _LABELS},
            "people": self.scores.people,
            "notes": self.notes,
        }

    def describe(self) -> str:
        data = self.data
        heading = (
            f"{data.name} ({data.source})\n{self.split.replace('_', ' ')}; "
            f"people: {len(data.people)}, conditions: {len(data.rank)}, "
            f"pairs: {len(data.pairs())}, of known parameters: {len(data.known_pairs())}"
        )
        doubt = f"A new person's slope has an SD of {number(self.measures['slope_sd'], 2)}."
        notes = [doubt] * math.isfinite(self.measures["slope_sd"]) + list(self.notes)
        return "\n\n".join(
            [heading, measures_table("mean", self.scores, _LABELS), "\n".join(notes)]
        )

    def conditions(self) -> list[dict[str, Any]]:
        columns = {
            "person": self.data.person,
            "block": self.data.block,
            "cost_rank": self.data.rank,
            "ankle_log_cost": self.by_ankle,
            "parameters_log_cost": self.by_parameters,
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def load_ranks(paths: Sequence[Path], config: RecipeConfig) -> RankedConditions:
    if len(paths) > 1:
        raise InputError("ranked conditions come from one table or data set. Give one.")
    config.refuse_changes(_NOT_FOR_RANKS, "on ranked conditions")
    data = load_ranked(paths[0])
    require_people(data.people, config.exclude)
    return data.where(~np.isin(data.person, config.exclude))


def study_ranks(
    data: RankedConditions, config: RecipeConfig, model: Model | None = None
) -> RankedStudy:
    """Cross-validates the recipe, or scores `model` beside the shipped prior."""
    split, folds = _folds(data, config)
    shuffled = data.shuffled(config.seed + 1)
    by_ankle, by_chance = (
        pairs.ankle_scores(model, each)
        if model
        else pairs.held_out_scores(each, config.estimator, folds)
        for each in (data, shuffled)
    )
    shipped = load_prior(SHIPPED, ANKLE) if model else None
    by_parameters = (
        pairs.prior_scores(shipped, data) if shipped else pairs.held_out_prior(data, folds)
    )
    measures = {
        "pair_accuracy_pct": (by_ankle, data.pairs()),
        "shuffled_pair_accuracy_pct": (by_chance, shuffled.pairs()),
    }
    notes = data.notes
    if len(known := data.known_pairs()):
        measures |= {
            "known_pair_accuracy_pct": (by_ankle, known),
            "parameters_pair_accuracy_pct": (by_parameters, known),
            "combined_pair_accuracy_pct": (pairs.combined(data, by_ankle, by_parameters), known),
        }
        if shipped:
            notes += (
                f"Parameters only is the shipped population prior, of {shipped.people} people "
                f"({shipped.credit}). It flatters any of them who are here.",
            )
    else:
        notes += ("No pair has known and different parameters, so they could not be compared.",)
    if not np.isfinite(data.log_cost).all():
        notes += (
            "For the slope, ranks stand in for costs, taken to have an SD of "
            f"{100 * data.cost_sd:.1f} % within a block.",
        )
    if model and _may_have_seen(model, data):
        notes += ("The model was fitted to blocks of this source. It flatters any that are here.",)
    people = pairs.lines(by_ankle, data)
    accuracy = {key: pairs.pair_accuracy_pct(*each, data.person) for key, each in measures.items()}
    for name, line in people.items():
        people[name] = {key: accuracy.get(key, {}).get(name, math.nan) for key in _LABELS} | line
    split = "given_model" if model else split
    return RankedStudy(data, split, by_ankle, by_parameters, Scores(people), notes)


def _may_have_seen(model: Model, data: RankedConditions) -> bool:
    training = model.card.training
    same_source = training is not None and training.source == data.source == slade2022.SOURCE
    return same_source and not people_seen(model.card, data)


def _folds(data: RankedConditions, config: RecipeConfig) -> tuple[str, list[NDArray[np.bool_]]]:
    split = config.split_for(len(data.people))
    if split == "both_novel" or (split == "novel_subject" and len(data.people) < 2):
        raise InputError(
            f"split={split} is not possible on {data.name}. Unset it, or use "
            "split=novel_condition to hold out blocks."
        )
    by_person = split == "novel_subject"
    return split, data.folds(by_person, config.folds or (None if by_person else _BLOCK_FOLDS))
