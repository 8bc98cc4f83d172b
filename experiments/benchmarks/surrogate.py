"""How well the search's own surrogate predicts a real person's calorimetry ranks.

For each block of a person, the surrogate is given up to `conditions` from that person's other
blocks, as ankle scores or as the mask ranked them, and puts the block's pairs in order. The ankle
model and the prior are both fitted without that person.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from pydantic import Field

from estimators.data.ranked import RankedConditions
from estimators.evaluation.pairs import fit_population_prior, held_out_scores, pair_accuracy_pct
from hilo.arrays import Floats
from hilo.controller import ANKLE
from hilo.errors import InputError
from hilo.observations import CostSource, Evidence, Observation
from hilo.search.prior import Prior
from hilo.search.surrogate import Knowledge, Surrogate
from hilo.search.trust import Doubt
from hilo.settings import Settings

_CONDITION_S = 120.0
_STANDARD_ERROR = 0.046  # of two minutes of breaths; ankle scores come with none, and get the same
_RESAMPLES = 2000
_SOURCES = {"ankle": CostSource.ESTIMATOR, "mask": CostSource.CALORIMETRY}
_CONTRASTS = (
    ("ankle", "mask"),
    ("ankle_with_prior", "mask_with_prior"),
    ("ankle_with_prior", "ankle"),
    ("mask_with_prior", "mask"),
    ("ankle_with_prior", "prior_alone"),
)


class SurrogateBenchmark(Settings):
    seed: int = Field(0, ge=0, lt=2**32, description="Picks the blocks that are learned from")
    conditions: int = Field(48, ge=8, le=240, description="How many the surrogate is given")


def benchmark_surrogate(
    data: RankedConditions, settings: SurrogateBenchmark, doubt: Doubt
) -> dict[str, Any]:
    """Means over people, with 95 % intervals from resampling them."""
    readings = {"ankle": held_out_scores(data), "mask": data.expected_log_cost()}
    rng = np.random.default_rng(settings.seed)
    names = ["prior_alone", *(name + suffix for suffix in ("", "_with_prior") for name in _SOURCES)]
    scores = {name: np.full(len(data.rank), np.nan) for name in names}
    for person in data.people:
        prior = fit_population_prior(data.without(person))
        for tested, given in _splits(data, person, settings.conditions, rng):
            rows = np.tile(data.parameters[tested], 2)
            scores["prior_alone"][tested] = prior.log_cost(ANKLE, rows)
            for name, used in product(_SOURCES, (None, prior)):
                surrogate = _fitted(data, given, readings[name], _SOURCES[name], used, doubt)
                scores[name + ("_with_prior" if used else "")][tested] = surrogate.mean(rows)
    pairs = data.known_pairs()
    pairs = pairs[np.isfinite(scores["prior_alone"][pairs]).all(axis=1)]
    if not len(pairs):
        raise InputError(f"Nobody in {data.name} has two blocks of known profiles. Give more.")
    by_person = {name: pair_accuracy_pct(each, pairs, data.person) for name, each in scores.items()}
    accuracy = {name: np.array(list(each.values())) for name, each in by_person.items()}
    return {
        "evidence": "real data",
        "people": len(accuracy["mask"]),
        "pairs": len(pairs),
        "pair_accuracy_pct": {name: _mean(each) for name, each in accuracy.items()},
        "differences": {f"{a} - {b}": _mean(accuracy[a] - accuracy[b]) for a, b in _CONTRASTS},
        "by_person": by_person,
    }


def _splits(
    data: RankedConditions, person: str, count: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each block's conditions, and as many as are wanted from other blocks, drawn by lot."""
    usable = (data.person == person) & data.known
    blocks = [
        np.flatnonzero(usable & (data.block == each)) for each in np.unique(data.block[usable])
    ]
    blocks = [each for each in blocks if len(each) > 1]
    for number, tested in enumerate(blocks if len(blocks) > 1 else []):
        others = [blocks[index] for index in rng.permutation(len(blocks)) if index != number]
        yield tested, np.concatenate(others)[:count]


def _fitted(
    data: RankedConditions,
    given: np.ndarray,
    log_costs: Floats,
    source: CostSource,
    prior: Prior | None,
    doubt: Doubt,
) -> Surrogate:
    """Each block has a level of its own, as the conditions after one baseline walk do. Their order
    in time is unknown, so all get the same times.
    """
    observations = [
        Observation(
            ANKLE.assistance(np.tile(data.parameters[index], 2)),
            start_s=0.0,
            end_s=_CONDITION_S,
            cost=float(np.exp(log_costs[index])),
            standard_error=_STANDARD_ERROR * float(np.exp(log_costs[index])),
            source=source,
            epoch=int(data.block[index]),
        )
        for index in given
    ]
    return Surrogate(Evidence(observations), Knowledge(ANKLE, prior=prior, doubts=(doubt, doubt)))


def _mean(by_person: Floats) -> dict[str, float]:
    resampled = (
        np.random.default_rng(0).choice(by_person, (_RESAMPLES, len(by_person))).mean(axis=1)
    )
    low, high = np.quantile(resampled, (0.025, 0.975)).tolist()
    return {"mean": float(by_person.mean()), "low": low, "high": high}
