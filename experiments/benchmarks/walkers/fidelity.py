"""How an estimator reads the virtual walkers, beside how it reads real people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from devices.virtual.cohort import STRIDE_S, draw_person, from_unit
from devices.virtual.gait import CHANNELS
from devices.virtual.people.recorded import BASELINE, GRID, profile_of
from devices.virtual.published import Subject
from devices.virtual.settings import WalkerSettings
from devices.virtual.walkers import SYNTHETIC_MASS_KG, virtual_participant
from experiments.benchmarks.walkers.raw_path import Itinerary, StrideEstimates, read_walk
from hilo.arrays import Floats
from hilo.channels import SensorSet
from hilo.profile import Assistance
from hilo.safety import Envelope, SafetySettings
from hilo.session.scorer import HISTORY_STRIDES
from hilo.settings import Participant
from hilo.strides import Context, Estimator, Stride

_CONDITIONS = 16
_STRIDES = 14
_FEWEST_STRIDES = 3
_CELLS = [condition for row in GRID for condition in row]


@dataclass(frozen=True, slots=True)
class ScoredPerson:
    """One person's true cost in each condition, in any unit, and the estimates of its strides."""

    costs: Sequence[float]
    reading: StrideEstimates


@dataclass(frozen=True, slots=True)
class Fidelity:
    slope: float  # of the log estimate on the log cost, within people
    bias_pct: float  # what that slope and the strides' scatter leave unexplained
    stride_noise_pct: float
    rejected_pct: float
    pairs_pct: float  # of one person's conditions, put in the order of their measured costs


def fidelity(people: Sequence[ScoredPerson], calorimetry_sd: float = 0.0) -> Fidelity:
    """`calorimetry_sd` is how far the log costs would scatter if they had been measured."""
    costs, estimates, variances, counts = [], [], [], []
    for person in people:
        pairs = zip(person.costs, person.reading.watts, strict=True)
        usable = [(cost, watts) for cost, watts in pairs if len(watts) >= _FEWEST_STRIDES]
        costs.append(_centred(np.log([cost for cost, _ in usable])))
        estimates.append(_centred(np.log([watts.mean() for _, watts in usable])))
        variances += [np.log(watts).var(ddof=1) for _, watts in usable]
        counts += [len(watts) for _, watts in usable]
    cost, estimate = np.concatenate(costs), np.concatenate(estimates)
    slope = cost @ estimate / (cost @ cost)
    residual = ((estimate - slope * cost) ** 2).sum() / (len(cost) - len(people) - 1)
    return Fidelity(
        float(slope),
        100 * float(np.sqrt(max(residual - np.mean(np.divide(variances, counts)), 0))),
        100 * float(np.mean(np.sqrt(variances))),
        float(np.mean([person.reading.rejected_pct for person in people])),
        100
        * float(
            np.mean([_pairs(*each, calorimetry_sd) for each in zip(costs, estimates, strict=True)])
        ),
    )


def _pairs(costs: Floats, estimates: Floats, calorimetry_sd: float) -> float:
    first, second = np.triu_indices(len(costs), k=1)
    margins = (costs[first] - costs[second]) * np.sign(estimates[first] - estimates[second])
    return float(ndtr(margins / (np.sqrt(2) * calorimetry_sd + 1e-12)).mean())


def walk_synthetic(
    seed: int, estimators: Mapping[SensorSet, Estimator]
) -> dict[SensorSet, ScoredPerson]:
    """One person of the cohort, in conditions drawn evenly from all the legal ones."""
    rng = np.random.default_rng(seed)
    envelope = Envelope(SafetySettings(), SYNTHETIC_MASS_KG)
    conditions: list[Assistance] = []
    while len(conditions) < _CONDITIONS:
        assistance = Assistance.symmetric(from_unit(rng.uniform(size=4)))
        conditions += [] if envelope.violation(assistance) else [assistance]
    walk = Itinerary(WalkerSettings(), seed, _participant(SYNTHETIC_MASS_KG), conditions, _STRIDES)
    costs = list(map(draw_person(seed).cost, conditions))
    return {
        key: ScoredPerson(costs, reading) for key, reading in read_walk(walk, estimators).items()
    }


def walk_recorded(
    walker: WalkerSettings, subject: Subject, estimators: Mapping[SensorSet, Estimator]
) -> dict[SensorSet, ScoredPerson]:
    """Every cell of the grid, for about as many strides as were recorded."""
    conditions = [Assistance.symmetric(profile_of(cell)) for cell in _CELLS]
    strides = max(map(len, subject.strides.values()))
    walk = Itinerary(walker, 0, _participant(subject.mass_kg), conditions, strides)
    costs = [subject.watts[cell] for cell in _CELLS]
    return {
        key: ScoredPerson(costs, reading) for key, reading in read_walk(walk, estimators).items()
    }


def read_published(subject: Subject, estimator: Estimator) -> ScoredPerson:
    """The same cells from the bins as published: no raw signal, no scaling, no rejection."""
    baseline = _stride(subject.strides[BASELINE].mean(axis=0))
    person = _participant(subject.mass_kg)
    watts = []
    for cell in _CELLS:
        strides = [_stride(bins) for bins in subject.strides[cell]]
        contexts = (
            Context(person, baseline, strides[max(0, index - HISTORY_STRIDES) : index])
            for index in range(len(strides))
        )
        watts.append(np.array([e.watts for e in map(estimator.estimate, strides, contexts)]))
    return ScoredPerson([subject.watts[cell] for cell in _CELLS], StrideEstimates(watts, 0.0))


def differences_pct(raw: ScoredPerson, published: ScoredPerson) -> list[float]:
    """For each condition that has any good stride."""
    return [
        100 * abs(float(ours.mean() / theirs.mean()) - 1)
        for ours, theirs in zip(raw.reading.watts, published.reading.watts, strict=True)
        if len(ours)
    ]


def _participant(mass_kg: float) -> Participant:
    return virtual_participant(WalkerSettings(), Participant(mass_kg=mass_kg))


def _stride(bins: Floats) -> Stride:
    return Stride(0.0, STRIDE_S, CHANNELS, bins)


def _centred(values: Floats) -> Floats:
    return np.asarray(values - values.mean())
