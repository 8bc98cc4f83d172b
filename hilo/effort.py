"""Muscle effort from EMG: a cost that needs no trained model. Effort is not energy.

    effort = sum_m w_m * mean(a_m^2) / mean(b_m^2)  /  sum_m w_m

a_m is muscle m's envelope over a stride and b_m its envelope over the baseline walk's mean stride.
Each muscle is measured against itself, so an electrode's gain cancels. Real strides vary about
their mean, so those of the baseline walk score over 1: compare with their average, not with 1.
"""

import math
from collections.abc import Mapping, Sequence

from hilo.channels import SIDES, is_emg
from hilo.errors import InputError
from hilo.strides import Stride

# Three times the baseline's RMS. It bounds what one muscle's movement artefact can add.
MAX_MUSCLE_EFFORT = 9.0


def muscle_weights(channels: Sequence[str], weights: Mapping[str, float]) -> dict[str, float]:
    """Each EMG role's weight: 1, unless `weights` names the role or, for both legs, its muscle."""
    names = {role: _names(role) for role in channels if is_emg(role)}
    for name, weight in weights.items():
        if not any(name in own for own in names.values()):
            raise InputError(
                f"there is a weight for {name}, but no such muscle. Choose from "
                f"{', '.join(names) or 'the muscles mapped under streams.emg.channels'}."
            )
        if not 0 <= weight < math.inf:
            raise InputError(f"the weight of {name} is {weight}. Make it zero or more.")
    found = {
        role: next((weights[name] for name in own if name in weights), 1.0)
        for role, own in names.items()
    }
    if not any(found.values()):
        raise InputError("effort needs a muscle with a weight above zero. Map one, or weigh one.")
    return {role: weight for role, weight in found.items() if weight}


def effort(stride: Stride, baseline: Stride, weights: Mapping[str, float]) -> float:
    """`weights` is from `muscle_weights`. NaN if no muscle can be read.

    A muscle that is faulty in this stride counts as unchanged, so a dead electrode saves nothing.
    """
    total, readable = 0.0, False
    for role, weight in weights.items():
        ratio = math.nan
        if role not in stride.channel_problems and (usual := _power(baseline, role)) > 0:
            ratio = _power(stride, role) / usual
        readable |= ratio > 0
        total += weight * (min(ratio, MAX_MUSCLE_EFFORT) if ratio > 0 else 1.0)
    return total / sum(weights.values()) if readable else math.nan


def _power(stride: Stride, role: str) -> float:
    return float((stride.select([role]) ** 2).mean()) if role in stride.channels else math.nan


def _names(role: str) -> tuple[str, ...]:
    """The most specific first: emg_msol_left, msol_left, emg_msol, msol."""
    muscle, _, side = role.rpartition("_")
    both = (role, muscle) if side in SIDES else (role,)
    return tuple(name for each in both for name in (each, each.removeprefix("emg_")))
