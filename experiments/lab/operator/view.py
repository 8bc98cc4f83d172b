"""A snapshot of a running session, for the terminal and the console."""

from dataclasses import dataclass

from experiments.storage.config import SessionConfig
from hilo.channels import SensorSet, StreamKind
from hilo.profile import Assistance
from hilo.search.recommendation import Recommendation
from hilo.session.engine import Engine
from hilo.session.history import ConditionEntry, LogEntry, StrideEntry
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


def snapshot(engine: Engine, config: SessionConfig) -> SessionView:
    session = engine.session
    history = session.history
    return SessionView(
        time_s=history.time_s,
        phase=session.phase,
        hold=session.hold,
        ended=session.ended,
        blocker=session.monitor.blocker(),
        fallback=session.monitor.fallback() if session.hold else None,
        sensors=session.monitor.sensors,
        generations=session.generations,
        generations_ranked=session.schedule.generations_ranked,
        conditions_planned=session.conditions_planned,
        condition=history.current,
        part_left_s=session.part_left_s(history.time_s),
        session_left_s=session.session_left_s(history.time_s),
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
