"""Fails one EMG electrode at a time in real trials, to see that none does harm unflagged."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from estimators.data.dataset import Dataset
from estimators.evaluation.predictions import predict_trial
from estimators.model import Model
from hilo.arrays import Floats
from hilo.channels import is_emg

# What each does to an envelope of (strides, bins), in units of its usual peak.
_FAULTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "dead": lambda envelope, noise: 0 * envelope,
    "noise_only": lambda envelope, noise: 0.1 * noise,
    "saturated": lambda envelope, noise: 10 * noise,
    "overdriven": lambda envelope, noise: np.minimum(20 * envelope, 10),
}


@dataclass(frozen=True, slots=True)
class FaultResult:
    fault: str
    flagged: bool
    shift_pct: float  # of the condition's estimate


def fail_electrodes(model: Model, test: Dataset, seed: int) -> list[FaultResult]:
    rng = np.random.default_rng(seed)
    results = []
    for trial in test.with_channels(model.channels).trials:
        sound_w = predict_trial(model, trial).estimated_w.mean()
        for row in np.flatnonzero([is_emg(role) for role in model.channels]):
            envelope = trial.walk.bins[:, row]
            peak = max(np.median(envelope.max(axis=1)), 1e-9)
            # An amplifier's range does not shrink with a muscle that has gone quiet.
            usual = peak if trial.walk.baseline is None else trial.walk.baseline[row].max()
            noise = rng.lognormal(0, 0.1, envelope.shape)
            for name, fault in _FAULTS.items():
                bins = trial.walk.bins.copy()
                bins[:, row] = max(peak, usual) * fault(envelope / peak, noise)
                faulty = predict_trial(model, replace(trial, walk=replace(trial.walk, bins=bins)))
                shift_pct = 100 * abs(faulty.estimated_w.mean() / sound_w - 1)
                results.append(FaultResult(name, faulty.flagged, float(shift_pct)))
    return results


def summarise_faults(results: list[FaultResult]) -> dict[str, dict[str, float]]:
    by_fault = {name: [each for each in results if each.fault == name] for name in _FAULTS}
    return {
        name: {
            "cases": len(cases),
            "flagged_pct": 100 * float(np.mean([each.flagged for each in cases])),
            "worst_shift_pct": max(each.shift_pct for each in cases),
            "worst_unflagged_shift_pct": max(each.shift_pct * (not each.flagged) for each in cases),
        }
        for name, cases in by_fault.items()
        if cases
    }
