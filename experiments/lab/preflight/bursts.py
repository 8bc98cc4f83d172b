"""Compares when the muscles fire with when they do in ordinary walking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.electrodes import is_silent
from hilo.arrays import Floats
from hilo.channels import BINS, SIDES, is_emg
from hilo.strides import Stride

# The middle of each muscle's main burst, in strides after its own leg's heel strike. The rectus
# femoris is left out: it is often silent in walking.
_BURSTS = {
    **dict.fromkeys(["mgas", "lgas", "msol", "lsol", "sol"], 0.45),
    "ta": 0.0,
    **dict.fromkeys(["vasm", "vasl"], 0.06),
    **dict.fromkeys(["bf", "st", "sm"], 0.94),
}
_PHASES = {
    f"emg_{muscle}_{side}": phase + offset
    for side, offset in zip(SIDES, (0.0, 0.5), strict=True)
    for muscle, phase in _BURSTS.items()
}
_SHARPNESS = 3.0  # a burst about a fifth of a stride wide
_SHIFTS = np.arange(-50, 50) / 100
_MIN_MUSCLES = 4
_MIN_MATCH = 0.4  # mean correlation; below it no shift explains the muscles
_CONTRARY, _CLEAR = -0.1, 0.85
MAX_SHIFT = 0.11  # of a stride; the people of two labs span -0.07 to 0.10
SURE_SHIFT = 0.14


@dataclass(frozen=True)
class Bursts:
    silent: list[str]  # as level through the stride as noise is
    shift: float | None  # of all muscles together, in strides; positive is late
    misplaced: list[str]  # those that fire clearly, and at the wrong time for their name
    is_jumbled: bool = False  # no one shift explains the muscles, and several are misplaced

    @property
    def is_other_leg(self) -> bool:
        return self.shift is not None and abs(self.shift) >= 0.5 - MAX_SHIFT


def read_bursts(strides: Sequence[Stride], roles: Sequence[str]) -> Bursts:
    muscles = [role for role in roles if is_emg(role)]
    usual = np.median([stride.select(muscles) for stride in strides], axis=0)
    silent = [role for role, is_so in zip(muscles, is_silent(usual), strict=True) if is_so]
    known = [role for role in muscles if role in _PHASES and role not in silent]
    if len(known) < _MIN_MUSCLES:
        return Bursts(silent, None, [])
    matches = np.array([_matches(usual[muscles.index(role)], _PHASES[role]) for role in known])
    best = int(matches.mean(axis=0).argmax())
    if matches[:, best].mean() < _MIN_MATCH:
        misplaced = _misplaced(known, matches, int(np.abs(_SHIFTS).argmin()))
        return Bursts(silent, None, misplaced, is_jumbled=len(misplaced) >= _MIN_MUSCLES)
    return Bursts(silent, float(_SHIFTS[best]), _misplaced(known, matches, best))


def _misplaced(roles: Sequence[str], matches: Floats, shift: int) -> list[str]:
    contrary = (matches[:, shift] < _CONTRARY) & (matches.max(axis=1) > _CLEAR)
    return [role for role, is_so in zip(roles, contrary, strict=True) if is_so]


def _matches(envelope: Floats, phase: float) -> Floats:
    """Its correlation with a burst at `phase`, for each shift."""
    middles = (np.arange(BINS) + 0.5) / BINS
    bursts = np.exp(_SHARPNESS * np.cos(2 * np.pi * (middles - phase - _SHIFTS[:, None])))
    return np.asarray(np.corrcoef(envelope, bursts)[0, 1:])
