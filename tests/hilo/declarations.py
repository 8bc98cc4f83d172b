"""Controllers for the tests of the torque path: two by hand, and any number at random."""

import numpy as np

from hilo.controller import ControllerSettings
from hilo.safety import Envelope, SafetySettings

PUSH = {"low": -20, "high": 10, "start": 5, "max_step": 2, "effort": True}
DELAY = {"low": 20, "high": 120, "start": 50, "max_step": 10}


def envelope_of(*limits, **parameters):
    """With no parameters named: a signed effort `push`, and `delay`."""
    settings = ControllerSettings(
        parameters=parameters or {"push": PUSH, "delay": DELAY}, limits=limits
    )
    return Envelope(SafetySettings(), 70, settings.build())


def legs(envelope, left, right=None):
    return envelope.controller.assistance([*left, *(left if right is None else right)])


def random_envelope(rng):
    """Efforts of either sign or both, on any scale, and limits that pass close to the start."""
    parameters = {}
    for index in range(rng.choice([1, 2, 3, 5, 12])):
        span = rng.choice([0.003, 1.0, 75.0, 2e6])
        low = span * rng.choice([0, -1, -0.5, 0.2, -1.2])
        parameters[f"p{index}"] = {
            "low": low,
            "high": low + span,
            "start": low + span * rng.uniform(0.2, 0.8),
            "max_step": span * rng.uniform(0.1, 0.5),
            "effort": bool(index == 0 or rng.random() < 0.3),
            "per_leg": bool(rng.random() < 0.3),
        }
    limits = []
    for _ in range(rng.integers(4) if len(parameters) > 1 else 0):
        terms, bound = [], rng.uniform(0.01, 0.2)
        for name in rng.choice(list(parameters), 2, replace=False):
            each = parameters[name]
            weight = rng.choice([-1, 1]) / (each["high"] - each["low"])
            terms.append(f"{weight} * {rng.choice(['', '', 'left_'])}{name}")
            bound += weight * each["start"]
        limits.append(f"{' + '.join(terms)} <= {bound}")
    return envelope_of(*limits, **parameters)


def passes_a_limit(envelope, row):
    """Whether it breaks a limit that zero effort would keep, or break by less."""
    resting = np.where(envelope.controller.is_effort, 0, row)
    return any(
        np.dot(each.weights, row) > max(each.bound, np.dot(each.weights, resting)) + 1e-7
        for each in envelope.limits
    )
