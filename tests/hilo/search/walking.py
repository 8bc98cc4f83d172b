"""A wearer for the search, with no state machine between them."""

import math
from dataclasses import replace

import numpy as np

from hilo.observations import Breath, CostSource, Evidence, Generation, Observation
from hilo.safety import Envelope, SafetySettings
from hilo.search.search import Search
from hilo.search.settings import SearchSettings

ENVELOPE = Envelope(SafetySettings(), 70.0)
OPTIMUM = (0.7, 47.0, 20.0, 11.0)


def bowl(assistance, optimum=OPTIMUM):
    """1 at zero torque, and 0.75 at the optimum."""
    legs = np.array([leg.values() for leg in assistance.legs])
    torques, offsets = legs[:, 0] / optimum[0], (legs - optimum)[:, 1:] / (20, 30, 15)
    timing = np.exp(-2 * (offsets**2).sum(axis=1))
    return 1 - 0.25 * float(((2 * torques - torques**2) * timing).mean())


def search_with(seed=0, earlier=(), envelope=ENVELOPE, given=None, **settings):
    return Search(SearchSettings(**settings), envelope, seed, earlier, **given or {})


def wear(evidence, assistance, length_s, cost, **fields):
    start_s = evidence.observations[-1].end_s if evidence.observations else 0.0
    seen = Observation(assistance, start_s, start_s + length_s, cost, 0.005)
    evidence.observations.append(replace(seen, **fields))
    return evidence.observations[-1]


def prepared(search, **fields):
    """After the baseline walk and the familiarisation."""
    evidence = Evidence()
    baseline = float(fields.get("source", CostSource.ESTIMATOR).is_ratio)
    wear(evidence, search.controller.scaled(search.start, 0.0), 40.0, baseline, **fields)
    wear(evidence, search.start, 30.0, None, **fields)
    return evidence


def walk(search, generations, cost=bowl, evidence=None, refuses=None, mask=None, **fields):
    """`mask` gives the cost that the breaths follow."""
    evidence = evidence or prepared(search, **fields)
    for _ in range(generations):
        walked = [
            wear(
                evidence,
                each.assistance,
                each.length_s,
                cost(each.assistance),
                uncomfortable=bool(refuses and refuses(each.assistance)),
                **fields,
            )
            for each in search.plan(search.start, evidence)
        ]
        if mask:
            breathe(evidence, mask)
        rank(search, walked, evidence)
    return evidence


def rank(search, walked, evidence):
    ranking = search.rank(walked, evidence)
    evidence.generations.append(Generation(tuple(walked), ranking.scores))
    return ranking


def breathe(evidence, cost=bowl, tau_s=42.0, noise=0.03):
    """A breath every 2 s, through all that has been walked."""
    level, rng, evidence.breaths = 400.0, np.random.default_rng(0), []
    for seen in evidence.observations:
        watts = 400 * cost(seen.assistance)
        for time_s in np.arange(seen.start_s + 2, seen.end_s + 1e-6, 2.0).tolist():
            level += (watts - level) * (1 - math.exp(-2 / tau_s)) * (time_s > seen.start_s + 3)
            evidence.breaths.append(Breath(time_s, level * (1 + noise * rng.normal())))
    return evidence


def proposals(evidence):
    return [seen.assistance for each in evidence.generations for seen in each.observations]
