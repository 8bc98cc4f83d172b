"""Audits what a session counted and ranked against the faults that were really planted."""

from collections.abc import Iterator, Sequence
from itertools import product
from statistics import fmean

from devices.virtual.faults import Fault, FaultKind
from hilo.channels import SensorSet
from hilo.session.events import ScoredStride
from hilo.session.history import ConditionEntry, History
from hilo.session.records import StrideUse

DISTURBANCES: tuple[FaultKind, ...] = ("belt_speed", "handrail", "emg_gain", "force_gain")
_HARMLESS_HOLE_S = 0.15
_MOSTLY = 0.75  # of a condition's strides


def spoiled_strides(history: History, faults: Sequence[Fault]) -> Iterator[str]:
    """Strides that counted although a signal that the model reads had a hole, or was dead."""
    sensors = {phase.epoch: phase.sensors for _, phase in history.phases}
    for entry in history.strides:
        for fault in faults if entry.use is StrideUse.COUNTED else ():
            if _reaches(fault, sensors[entry.epoch]) and _spoils(fault, entry.stride):
                yield f"the stride at {entry.stride.start_s:.1f} s counted despite {fault.kind}"


def _spoils(fault: Fault, stride: ScoredStride) -> bool:
    if fault.kind in ("gap", "nan"):
        return min(fault.end_s, stride.end_s) - max(fault.at_s, stride.start_s) > _HARMLESS_HOLE_S
    throughout = fault.at_s < stride.start_s and stride.end_s < fault.end_s
    left_out = fault.channel in stride.channel_problems  # a model may do without one electrode
    return fault.kind in ("emg_flat", "emg_saturated") and throughout and not left_out


def disturbed_conditions(history: History, faults: Sequence[Fault]) -> list[ConditionEntry]:
    """Those that were walked to their end under a disturbance and their baseline was not, or the
    other way round.
    """
    return [
        entry
        for entry in history.conditions
        if any(abs(_flattery(history, entry, fault)) >= _MOSTLY for fault in faults)
    ]


def unflagged_wins(history: History, faults: Sequence[Fault]) -> Iterator[str]:
    """Winners that a disturbance favoured over their baseline, or over a rival that was ranked."""
    ranked = [entry for entry in history.conditions if entry.rank]
    for entry, fault in product(ranked, faults):
        if entry.rank == 1 and (entry.score or 0) > 0 and not entry.end.observation.suspect:
            rivals = (each for each in ranked if each.start.generation == entry.start.generation)
            least = min(0.0, *(_flattery(history, each, fault) for each in rivals))
            if _flattery(history, entry, fault) - least >= _MOSTLY:
                number = entry.start.condition
                yield f"condition {number} won under {fault.kind}, and was not suspect"


def _flattery(history: History, entry: ConditionEntry, fault: Fault) -> float:
    """The share of its strides under a disturbance, less its baseline's. Each that the campaign
    plants lowers the reading.
    """
    seen = entry.end.observation
    is_whole = seen.suspect or (entry.stands and seen.is_measured)
    if not (is_whole and fault.kind in DISTURBANCES and _reaches(fault, entry.sensors)):
        return 0.0
    baseline = history.baseline_strides.get(seen.epoch)
    counted = [
        each.stride
        for each in history.strides
        if each.condition == entry.start.condition and each.use is StrideUse.COUNTED
    ]
    if not (baseline and counted):
        return 0.0
    return _share_under(fault, counted) - _share_under(fault, baseline)


def _share_under(fault: Fault, strides: Sequence[ScoredStride]) -> float:
    return fmean(fault.holds_at((each.start_s + each.end_s) / 2) for each in strides)


def _reaches(fault: Fault, sensors: SensorSet) -> bool:
    return not fault.streams or bool(set(fault.streams) & set(sensors.kinds))
