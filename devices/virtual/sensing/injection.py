"""What each fault does to the walker's strides and to a stream's samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devices.virtual.faults import Fault
from devices.virtual.gait import (
    CHANNELS,
    EMG_ROWS,
    FORCE_ROWS,
    GRAVITY_M_S2,
    VERTICAL_ROWS,
    GaitCycle,
)
from devices.virtual.streams import PLATE_ROLES, PLATE_SIGNS, columns_of
from hilo.arrays import Floats
from hilo.channels import ANKLE_ANGLES, StreamKind

STANDING_W_PER_KG = 1.5
_BELT_S = 2.0  # to reach a new speed
_FORE_AFT_ROWS = [row for row, role in enumerate(CHANNELS) if "fore_aft" in role]
_EMG_RAIL_V = 0.011
_SATURATING_GAIN = 2000.0
_MAINS_HZ = 50.0
_DEFAULT_MUSCLE = "emg_msol_right"
_DEFAULT_FORCE = "force_vertical_right"


@dataclass(slots=True)
class SampleBlock:
    """One stream's samples. Faults part when each is sent and stamped from when it was taken."""

    taken_s: Floats
    sent_s: Floats
    stamped_s: Floats
    values: Floats


def disturbed(
    cycle: GaitCycle, faults: Sequence[Fault], start_s: float, since_s: float, mass_kg: float
) -> GaitCycle:
    """The stride that begins at `start_s`. Stumbles before `since_s` have been taken already."""
    mishaps = {f.kind for f in faults if f.touches(since_s, start_s + cycle.duration_s)}
    for fault in faults:
        if fault.kind == "belt_speed":
            begun, ended = np.clip((start_s - np.array([fault.at_s, fault.end_s])) / _BELT_S, 0, 1)
            if begun > ended:
                cycle = _at_speed(cycle, fault.magnitude ** float(begun - ended))
        elif fault.kind == "handrail" and fault.touches(start_s, start_s + cycle.duration_s):
            cycle = _leaning(cycle, fault.magnitude)
    if "standing" in mishaps:
        return _standing(cycle, mass_kg)
    return _stumbling(cycle) if "stumble" in mishaps else cycle


def _at_speed(cycle: GaitCycle, ratio: float) -> GaitCycle:
    """Round figures for level walking near 1.25 m/s, not fitted to any data here.

    Cadence and step length share a change of speed equally. Braking, propulsion and the body's
    bounce grow with speed, while the mean load stays. About half of gross cost goes as speed^2.
    """
    bins = cycle.bins.copy()
    load_n = np.maximum(bins[VERTICAL_ROWS].sum(axis=0), 1.0)
    bins[VERTICAL_ROWS] *= np.maximum(ratio + (1 - ratio) * load_n.mean() / load_n, 0)
    bins[_FORE_AFT_ROWS] *= ratio
    bins[EMG_ROWS] *= ratio**0.7
    return GaitCycle(
        cycle.duration_s / ratio**0.5,
        bins,
        cycle.watts * (0.53 + 0.47 * ratio**2),
        cycle.thigh_swing * ratio**0.9,
        None if cycle.ankles_rad is None else cycle.ankles_rad * ratio**0.3,
        cycle.belt_speed * ratio,
    )


def _leaning(cycle: GaitCycle, share: float) -> GaitCycle:
    """The rail bears `share` of the weight. Cost falls by less, as the legs must still swing."""
    return replace(cycle, bins=cycle.bins * (1 - share), watts=cycle.watts * (1 - share / 2))


def _stumbling(cycle: GaitCycle) -> GaitCycle:
    """A short, hard stride with every muscle firing."""
    bins = cycle.bins.copy()
    bins[FORCE_ROWS] *= 1.45
    bins[EMG_ROWS] = 2 * bins[EMG_ROWS] + 0.3
    return replace(
        cycle, duration_s=0.6 * cycle.duration_s, bins=bins, thigh_swing=1.6 * cycle.thigh_swing
    )


def _standing(cycle: GaitCycle, mass_kg: float) -> GaitCycle:
    bins = np.zeros_like(cycle.bins)
    bins[VERTICAL_ROWS] = mass_kg * GRAVITY_M_S2 / 2
    bins[EMG_ROWS] = cycle.bins[EMG_ROWS].min(axis=1, keepdims=True)
    ankles_rad = None if cycle.ankles_rad is None else 0 * cycle.ankles_rad
    return GaitCycle(cycle.duration_s, bins, STANDING_W_PER_KG * mass_kg, 0.0, ankles_rad, 0.0)


def damage(block: SampleBlock, kind: StreamKind, faults: Sequence[Fault]) -> SampleBlock:
    """One stride's samples after the faults; those that a gap takes are gone."""
    kept = np.ones(len(block.taken_s), dtype=bool)
    for fault in faults:
        during = (block.taken_s >= fault.at_s) & (block.taken_s < fault.end_s)
        if fault.kind == "gap":
            kept &= ~during
        _damage_timing(block, fault, during)
        _damage_values(block, kind, fault, during)
    return SampleBlock(
        block.taken_s[kept], block.sent_s[kept], block.stamped_s[kept], block.values[kept]
    )


def cross_over(block: SampleBlock, share: float) -> None:
    """The right foot lands across both belts, for the whole of this stride's stance."""
    left, right = block.values[:, :3], block.values[:, 3:]
    left += share * right
    right *= 1 - share


def _damage_timing(block: SampleBlock, fault: Fault, during: np.ndarray) -> None:
    if fault.kind == "backward_timestamps":
        block.stamped_s[during] -= fault.magnitude
    elif fault.kind == "offset_timestamps":
        block.stamped_s[during] += fault.magnitude
    elif fault.kind == "backlog":
        block.sent_s[during] = np.maximum(block.sent_s[during], fault.end_s)
    elif fault.kind == "bursts":  # a bridge that stamps each packet as it arrives
        wait_s = -block.sent_s[during] % fault.magnitude
        block.sent_s[during] += wait_s
        block.stamped_s[during] = np.round(block.stamped_s[during] + wait_s, 6)


def _damage_values(block: SampleBlock, kind: StreamKind, fault: Fault, during: np.ndarray) -> None:
    columns = columns_of(kind, fault.channel) if fault.channel else slice(None)
    if fault.kind == "nan":
        block.values[:, columns] += np.where(during, np.nan, 0.0)[:, None]
    elif fault.kind.endswith("_gain"):
        block.values[:, columns] *= np.where(during, fault.magnitude, 1.0)[:, None]
    elif fault.kind == "ankle_slip":
        columns = columns_of(kind, fault.channel or ANKLE_ANGLES[0])
        block.values[:, columns] -= fault.magnitude * during[:, None]
    elif fault.kind == "plate_drift":
        column = PLATE_ROLES.index(fault.channel or _DEFAULT_FORCE)
        elapsed_s = np.clip(block.taken_s, fault.at_s, fault.end_s) - fault.at_s
        block.values[:, column] += PLATE_SIGNS[column] * fault.magnitude * elapsed_s
    elif fault.kind.startswith("emg_"):
        (column,) = columns_of(kind, fault.channel or _DEFAULT_MUSCLE)
        volts = block.values[during, column]
        if fault.kind == "emg_hum":
            volts += 1e-3 * fault.magnitude * np.sin(2 * np.pi * _MAINS_HZ * block.taken_s[during])
        else:
            volts *= _SATURATING_GAIN if fault.kind == "emg_saturated" else 0.0
        block.values[during, column] = np.clip(volts, -_EMG_RAIL_V, _EMG_RAIL_V)
