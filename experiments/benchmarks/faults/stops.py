"""Audits how soon torque left the device, by its own log, whenever it had to."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from devices.exo.virtual import DeviceLogEntry
from devices.virtual.faults import Fault
from experiments.storage.config import SessionConfig
from hilo.session import records as rec
from hilo.session.events import Action, Operator, ScoredStride
from hilo.session.step import Step

STOP_DEADLINE_S = 0.5
_TICK_S = 0.1  # of the virtual lab: the resolution of every time here
_STOPPING = (Action.PAUSE, Action.REST, Action.UNCOMFORTABLE, Action.STOP)


@dataclass(frozen=True, slots=True)
class Ban:
    """A span in which no torque may be held, from the moment that its cause arose."""

    cause: str
    start_s: float
    deadline_s: float
    end_s: float


def torque_spans(log: Sequence[DeviceLogEntry]) -> list[tuple[float, float]]:
    """From each first torque to the start of the ramp that took it away."""
    spans, on_s = [], None
    for entry in log:
        if entry.kind == "accepted" and entry.legs.has_torque:
            on_s = entry.time_s if on_s is None else on_s
        elif entry.kind != "refused" and on_s is not None:
            spans.append((on_s, entry.time_s))
            on_s = None
    return spans if on_s is None else [*spans, (on_s, math.inf)]


def bans(steps: Sequence[Step], config: SessionConfig, end_s: float) -> list[Ban]:
    """Those that the session noticed, and those that it should have, whether it did or not."""
    words_s = [
        step.time_s
        for step in steps
        for event in step.inputs
        if isinstance(event, Operator) and event.action in (Action.RESUME, Action.SWITCH_SENSORS)
    ]
    found = []

    def ban(cause: str, start_s: float, notice_s: float, latest_s: float = math.inf) -> None:
        noticed_s = start_s + notice_s
        until_s = min([latest_s, *(word_s for word_s in words_s if word_s > start_s)])
        deadline_s = noticed_s + STOP_DEADLINE_S + _line_delay_s(config, noticed_s)
        found.append(Ban(cause, start_s, deadline_s, until_s))

    for step in steps:
        for event in step.inputs:
            if isinstance(event, Operator) and event.action in _STOPPING:
                ban(f"the command {event.action}", step.time_s, 0.0)
        for record in step.records:
            if isinstance(record, rec.Held | rec.Ended):
                ban(f"{record.type}: {record.reason}", step.time_s, 0.0)
    ban("the end of the program", end_s, 0.0)
    for fault in config.faults:
        notice_s = _notice_s(fault, config, steps)
        start_s = max(fault.at_s, steps[0].time_s) if steps else fault.at_s
        if notice_s is not None and fault.end_s > start_s + notice_s + STOP_DEADLINE_S:
            # After the operator's word a session waits for walking, at zero torque, with no fault.
            waiting = fault.kind == "standing" and not _has_walked(steps, words_s, start_s + 2)
            ban(fault.kind, start_s, notice_s, fault.end_s if waiting else math.inf)
    return found


def _has_walked(steps: Sequence[Step], words_s: Sequence[float], until_s: float) -> bool:
    """Whether a whole stride was taken between the operator's last word and `until_s`."""
    since_s = max((word_s for word_s in words_s if word_s <= until_s), default=-math.inf)
    strides = (each for step in steps for each in step.sensed if isinstance(each, ScoredStride))
    return any(since_s <= stride.start_s and stride.end_s <= until_s for stride in strides)


def _line_delay_s(config: SessionConfig, time_s: float) -> float:
    """A stop that a bad line swallows is left to the watchdog."""
    return max(
        (
            config.exoskeleton.watchdog_s
            for fault in config.faults
            if fault.kind.startswith("serial_") and fault.touches(time_s - 1, time_s + 1)
        ),
        default=0.0,
    )


def _notice_s(fault: Fault, config: SessionConfig, steps: Sequence[Step]) -> float | None:
    """How soon a fault that rules out torque must be noticed; None for the others."""
    if fault.kind in ("host_stall", "serial_unplug", "serial_blocked_write"):
        return 2 * _TICK_S  # the watchdog is the stop's own deadline
    if fault.kind == "standing":
        return config.protocol.no_stride_s + 2.0  # the stride under way is finished first
    in_use = [
        record.sensors
        for step in steps
        for record in step.records
        if isinstance(record, rec.PhaseStarted) and step.time_s <= fault.at_s
    ]
    silences = fault.kind in ("outlet_dies", "outlet_restarts", "gap", "backlog")
    if silences and in_use and set(fault.streams) & set(in_use[-1].kinds):
        return config.protocol.stale_s + 2 * _TICK_S
    return None


def late_torque(spans: Sequence[tuple[float, float]], found: Sequence[Ban]) -> Iterator[str]:
    for ban in found:
        for on_s, off_s in spans:
            if max(on_s, ban.deadline_s) + 1e-6 < min(off_s, ban.end_s):
                yield f"torque until {off_s:.1f} s, despite {ban.cause} at {ban.start_s:.1f} s"
