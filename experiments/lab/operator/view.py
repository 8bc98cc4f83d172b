"""A snapshot of a running session, for the terminal and the console."""

from dataclasses import dataclass

from experiments.storage.history import ConditionEntry, History, LogEntry, StrideEntry
from hilo.channels import SensorSet, StreamKind
from hilo.profile import Assistance
from hilo.search.recommendation import Recommendation
from hilo.session.engine import Engine
from hilo.session.machine import Session
from hilo.session.records import ConditionStarted, Ended, Held, Phase
from hilo.strides import Stride

RECENT_STRIDES = 120


@dataclass(frozen=True, slots=True)
class SessionView:
    time_s: float
    phase: Phase
    hold: Held | None
    ended: Ended | None
    blocker: str | None  # why the session cannot run now
    fallback: SensorSet | None  # what the operator may switch to
    sensors: SensorSet
    generations: int
    generations_ranked: int
    conditions_planned: int  # in this generation, or in the validation
    condition: ConditionStarted | None
    part_left_s: float  # of the condition, or of a phase that has none
    session_left_s: float
    applied: Assistance
    baseline_w: float | None
    link_problem: str | None
    stream_problems: dict[StreamKind, str]
    last_stride: Stride | None
    strides: tuple[StrideEntry, ...]  # the latest
    conditions: tuple[ConditionEntry, ...]
    recommendations: tuple[tuple[float, Recommendation], ...]  # by seconds of search
    log: tuple[LogEntry, ...]


def snapshot(engine: Engine, history: History, population: int) -> SessionView:
    session = engine.session
    part_left_s = _part_left_s(session, history.time_s)
    return SessionView(
        time_s=history.time_s,
        phase=session.phase,
        hold=session.hold,
        ended=session.ended,
        blocker=session.monitor.blocker(),
        fallback=session.monitor.fallback() if session.hold else None,
        sensors=session.monitor.sensors,
        generations=session.protocol.generations,
        generations_ranked=session.schedule.generations_ranked,
        conditions_planned=len(session.schedule.slots),
        condition=history.current,
        part_left_s=part_left_s,
        session_left_s=0.0 if session.ended else part_left_s + _later_s(session, population),
        applied=session.actuator.applied,
        baseline_w=session.meter.baseline_w,
        link_problem=session.monitor.link_problem,
        stream_problems=dict(session.monitor.stream_problems),
        last_stride=engine.last_stride,
        strides=tuple(history.strides[-RECENT_STRIDES:]),
        conditions=tuple(history.conditions),
        recommendations=tuple(history.recommendations),
        log=tuple(history.log),
    )


def describe_place(view: SessionView) -> str:
    """Where the session stands in its protocol."""
    if view.phase is Phase.SEARCH:
        generation = min(view.generations_ranked + 1, view.generations)
        place = f"Generation {generation} of {view.generations}"
    else:
        place = {
            Phase.STANDING: "Quiet standing",
            Phase.BASELINE: "Baseline walk at zero torque",
            Phase.FAMILIARISATION: "Familiarisation",
            Phase.VALIDATION: "Validation",
        }[view.phase]
    if condition := view.condition:
        place += f", condition {condition.position} of {view.conditions_planned}"
        place += f" ({condition.label})" if view.phase is Phase.VALIDATION else ""
    return place


def _part_left_s(session: Session, now_s: float) -> float:
    protocol = session.protocol
    if session.walk:
        return max(0.0, session.walk.tally.start_s + session.walk.length_s - now_s)
    left_s = {
        Phase.STANDING: session.phase_start_s + protocol.standing_s - now_s,
        Phase.BASELINE: protocol.baseline_s - session.phase_walked_s,
        Phase.FAMILIARISATION: protocol.familiarisation_s - session.phase_walked_s,
    }
    return max(0.0, left_s.get(session.phase, 0.0))


def _later_s(session: Session, population: int) -> float:
    protocol, schedule = session.protocol, session.schedule
    waiting = sum(slot.result is None for slot in schedule.slots) - (session.walk is not None)
    later_s = waiting * (protocol.validation_s if schedule.validating else protocol.condition_s)
    if not schedule.validating:
        generations = protocol.generations - schedule.generations_ranked - bool(schedule.slots)
        size = len(schedule.slots) or population
        later_s += max(generations, 0) * size * protocol.condition_s
        later_s += protocol.validation * 6 * protocol.validation_s
    if session.phase is Phase.STANDING:
        later_s += protocol.baseline_s
    if session.phase in (Phase.STANDING, Phase.BASELINE):
        later_s += protocol.familiarisation_s
    return later_s
