"""How an estimator reads the virtual walkers, beside how it reads real people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from devices.virtual.cohort import STRIDE_S, draw_person, from_unit
from devices.virtual.gait import CHANNELS
from devices.virtual.people.recorded import BASELINE, GRID, profile_of
from devices.virtual.published import Subject
from devices.virtual.settings import WalkerSettings
from devices.virtual.walkers import SYNTHETIC_MASS_KG, virtual_participant
from experiments.benchmarks.walkers.raw_path import Reading, Walk, read_walk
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
class Trial:
    """One person's true cost in each condition, in any unit, and the estimates of its strides."""

    costs: Sequence[float]
    reading: Reading


@dataclass(frozen=True, slots=True)
class Fidelity:
    slope: float  # of the log estimate on the log cost, within people
    bias_pct: float  # what that slope and the strides' scatter leave unexplained
    stride_noise_pct: float
    rejected_pct: float


def fidelity(trials: Sequence[Trial]) -> Fidelity:
    costs, estimates, variances, counts = [], [], [], []
    for trial in trials:
        pairs = zip(trial.costs, trial.reading.watts, strict=True)
        usable = [(cost, watts) for cost, watts in pairs if len(watts) >= _FEWEST_STRIDES]
        costs.append(_centred(np.log([cost for cost, _ in usable])))
        estimates.append(_centred(np.log([watts.mean() for _, watts in usable])))
        variances += [np.log(watts).var(ddof=1) for _, watts in usable]
        counts += [len(watts) for _, watts in usable]
    cost, estimate = np.concatenate(costs), np.concatenate(estimates)
    slope = cost @ estimate / (cost @ cost)
    residual = ((estimate - slope * cost) ** 2).sum() / (len(cost) - len(trials) - 1)
    return Fidelity(
        float(slope),
        100 * float(np.sqrt(max(residual - np.mean(np.divide(variances, counts)), 0))),
        100 * float(np.mean(np.sqrt(variances))),
        float(np.mean([trial.reading.rejected_pct for trial in trials])),
    )


def walk_synthetic(seed: int, estimators: Mapping[SensorSet, Estimator]) -> dict[SensorSet, Trial]:
    """One person of the cohort, in conditions drawn evenly from all the legal ones."""
    rng = np.random.default_rng(seed)
    envelope = Envelope(SafetySettings(), SYNTHETIC_MASS_KG)
    conditions: list[Assistance] = []
    while len(conditions) < _CONDITIONS:
        assistance = Assistance.symmetric(from_unit(rng.uniform(size=4)))
        conditions += [] if envelope.violation(assistance) else [assistance]
    walk = Walk(WalkerSettings(), seed, _participant(SYNTHETIC_MASS_KG), conditions, _STRIDES)
    costs = list(map(draw_person(seed).cost, conditions))
    return {key: Trial(costs, reading) for key, reading in read_walk(walk, estimators).items()}


def walk_recorded(
    walker: WalkerSettings, subject: Subject, estimators: Mapping[SensorSet, Estimator]
) -> dict[SensorSet, Trial]:
    """Every cell of the grid, for about as many strides as were recorded."""
    conditions = [Assistance.symmetric(profile_of(cell)) for cell in _CELLS]
    strides = max(map(len, subject.strides.values()))
    walk = Walk(walker, 0, _participant(subject.mass_kg), conditions, strides)
    costs = [subject.watts[cell] for cell in _CELLS]
    return {key: Trial(costs, reading) for key, reading in read_walk(walk, estimators).items()}


def read_published(subject: Subject, estimator: Estimator) -> Trial:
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
    return Trial([subject.watts[cell] for cell in _CELLS], Reading(watts, 0.0))


def differences_pct(raw: Trial, published: Trial) -> list[float]:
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
