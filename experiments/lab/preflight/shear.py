"""Reads the direction of the plates' horizontal axes from how every walker pushes on the ground.

A foot brakes and then propels, and the ground pushes it towards the other foot.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilo.arrays import Floats
from hilo.channels import FORCES, SIDES
from hilo.strides import Stride

# In body weights. Real walking gives several times these; less says nothing.
_CLEAR_PROPULSION = 0.02
_CLEAR_INWARD = 0.01


@dataclass(frozen=True)
class Shear:
    crossed: list[str]  # sides whose lateral and fore-aft channels are each other's
    backwards: list[str]  # fore-aft roles that propel and then brake
    inwards: list[str]  # lateral roles
    outwards: list[str]


def read_shear(strides: Sequence[Stride]) -> Shear:
    shear = Shear([], [], [], [])
    if not set(FORCES) <= set(strides[0].channels):
        return shear
    usual = np.median([stride.select(FORCES) for stride in strides], axis=0).reshape(2, 3, -1)
    usual /= usual[:, 2].sum(axis=0).mean()
    for side, forces, inward in zip(SIDES, usual, (-1, 1), strict=True):
        lateral, fore_aft, _ = _stance(forces)
        if abs(_propulsion(lateral)) > max(abs(_propulsion(fore_aft)), _CLEAR_PROPULSION):
            shear.crossed.append(side)
            continue
        if _propulsion(fore_aft) < -_CLEAR_PROPULSION:
            shear.backwards.append(f"force_fore_aft_{side}")
        if abs(push := inward * lateral.mean()) > _CLEAR_INWARD:
            (shear.inwards if push > 0 else shear.outwards).append(f"force_lateral_{side}")
    return shear


def _stance(forces: Floats) -> Floats:
    """The bins in which the foot bears over half its peak, in order."""
    from_swing = np.roll(forces, -int(forces[2].argmin()), axis=1)
    return from_swing[:, from_swing[2] >= from_swing[2].max() / 2]


def _propulsion(force: Floats) -> float:
    half = max(1, len(force) // 2)
    return float(force[-half:].mean() - force[:half].mean())
