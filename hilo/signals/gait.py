"""Judges whether a condition's cost may be the doing of something other than its profile."""

import statistics
from collections.abc import Sequence

from hilo.strides import Gait

_MAX_LOAD_CHANGE = 0.03


def why_suspect(strides: Sequence[Gait], *, zero_torque: bool = False) -> str | None:
    """How a condition's strides differ from the baseline walk beyond what torque explains.

    With `zero_torque` nothing explains any difference, so an answer means a lasting change.
    """
    loads = [gait["load"] for gait in strides if "load" in gait]
    if loads and abs((load := statistics.median(loads)) - 1) > _MAX_LOAD_CHANGE:
        return f"the feet carried {load:.0%} of their load in the baseline walk"
    return None
