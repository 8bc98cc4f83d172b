"""What the validation phase shows: the saving of the best assistance, with a 95 % interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hilo.calorimetry.fits import Power

BEST = "best"
RIVALS = ("zero", "generic")
_Z_95 = 1.96


@dataclass(frozen=True, slots=True)
class Saving:
    """How much less the best assistance costs than `against`, in percent of the latter."""

    against: str
    saving_pct: float
    low_pct: float
    high_pct: float
    basis: Literal["net", "gross"]  # net is above standing


def savings(bouts: Sequence[tuple[str, Power]], standing: Power | None) -> tuple[Saving, ...]:
    """One saving for each rival that was walked. Give the bouts in the order of walking.

    Repeats count equally whatever their errors, since only then does a mirrored order cancel drift.
    """
    walked = {label for label, _ in bouts}
    if BEST not in walked:
        return ()
    widening = _excess_scatter(bouts)
    means = {label: _mean(bouts, label, widening) for label in walked}
    if standing is not None and standing.watts >= min(mean.watts for mean in means.values()):
        standing = None  # not a resting value, and a ratio above it would mean nothing
    return tuple(
        _saving(rival, means[BEST], means[rival], standing)
        for rival in RIVALS
        if rival in means and means[rival].watts > 0
    )


def _mean(bouts: Sequence[tuple[str, Power]], label: str, widening: float) -> Power:
    repeats = [power for name, power in bouts if name == label]
    error_w = math.hypot(*(power.standard_error_w for power in repeats)) / len(repeats)
    return Power(sum(power.watts for power in repeats) / len(repeats), error_w * widening)


def _excess_scatter(bouts: Sequence[tuple[str, Power]]) -> float:
    """How much more the repeats disagree than their errors and a steady drift explain, at least 1.

    A bout's standard error knows only of breath noise, but people also vary from bout to bout.
    """
    labels = [label for label, _ in bouts]
    watts = np.array([power.watts for _, power in bouts])
    errors_w = np.array([max(power.standard_error_w, 1e-9) for _, power in bouts])
    levels = [[label == name for label in labels] for name in dict.fromkeys(labels)]
    design = np.array([*levels, range(len(bouts))], dtype=float).T / errors_w[:, None]
    solution, _, rank, _ = np.linalg.lstsq(design, watts / errors_w)
    if rank >= len(bouts):
        return 1.0
    misfit = watts / errors_w - design @ solution
    return math.sqrt(max(1.0, misfit @ misfit / (len(bouts) - rank)))


def _saving(against: str, best: Power, rival: Power, standing: Power | None) -> Saving:
    floor = standing or Power(0.0, 0.0)
    rival_w = rival.watts - floor.watts
    ratio = (best.watts - floor.watts) / rival_w
    # Standing is in both terms of the ratio, so most of its error cancels.
    error_w = math.hypot(
        best.standard_error_w, ratio * rival.standard_error_w, (1 - ratio) * floor.standard_error_w
    )
    saving_pct, margin_pct = 100 * (1 - ratio), 100 * _Z_95 * error_w / rival_w
    basis: Literal["net", "gross"] = "gross" if standing is None else "net"
    return Saving(against, saving_pct, saving_pct - margin_pct, saving_pct + margin_pct, basis)
