"""A noiseless wearer for the search, with no state machine between them."""

from dataclasses import replace

import numpy as np

from hilo.observations import Breath, Evidence, Observation
from hilo.safety import Envelope, SafetySettings
from hilo.search.search import Search
from hilo.search.settings import SearchSettings

ENVELOPE = Envelope(SafetySettings(), 70.0)
CONDITION_S = 20.0
OPTIMUM = (0.7, 47.0, 20.0, 11.0)


def bowl(assistance, optimum=OPTIMUM):
    offsets = (np.array([leg.values() for leg in assistance.legs]) - optimum) / (1, 20, 30, 15)
    return 0.75 + 0.25 * float((offsets**2).sum())


def search_with(seed=0, prior=(), envelope=ENVELOPE, **settings):
    return Search(SearchSettings(**settings), envelope, seed, prior)


def walk(search, generations, cost=bowl, evidence=None, refuses=lambda _: False, **fields):
    evidence = evidence or Evidence()
    for _ in range(generations):
        generation = []
        for assistance in search.propose(search.start, evidence):
            start_s = CONDITION_S * (len(evidence.observations) + len(generation))
            seen = Observation(assistance, start_s, start_s + CONDITION_S, cost(assistance), 0.005)
            generation.append(replace(seen, uncomfortable=refuses(assistance), **fields))
            evidence.timeline.append((start_s, assistance))
        evidence.observations += generation
        search.tell(generation)
    return evidence


def breathe(evidence, cost=bowl):
    level = 400.0
    for seen in evidence.observations:
        for time_s in np.arange(seen.start_s, seen.end_s, 2.0) + 2.0:
            level += (400 * cost(seen.assistance) - level) * (1 - np.exp(-2 / 42))
            evidence.breaths.append(Breath(float(time_s), float(level)))
    return evidence
