"""A snapshot of a running session, for the terminal and the console."""

from dataclasses import dataclass

from experiments.report.verdict import Terms, WordedVerdict, word_verdict
from experiments.report.wording import CostWording, clock, counted, sentence
from experiments.storage.config import SessionConfig
from hilo.channels import SensorSet, StreamKind
from hilo.profile import Assistance
from hilo.search.recommendation import Recommendation
from hilo.session.engine import Engine
from hilo.session.history import REFERENCE, ConditionEntry, LogEntry, StrideEntry
from hilo.session.machine import Session
from hilo.session.records import ConditionStarted, Ended, Held, Phase, Ranked
from hilo.session.schedule import MOST_BOUTS
from hilo.strides import Stride

RECENT_STRIDES = 120
_PHASES = {
    Phase.STANDING: "Quiet standing",
    Phase.BASELINE: "Baseline walk at zero torque",
    Phase.FAMILIARISATION: "Familiarisation",
    Phase.VALIDATION: "Validation",
}


@dataclass(frozen=True, slots=True)
class SessionView:
    time_s: float
    terms: Terms
    phase: Phase
    hold: Held | None
    ended: Ended | None
    blocker: str | None  # why the session cannot run now
    suspicion: str | None  # why the present walking is suspect
    fallback: SensorSet | None  # what the operator may switch to
    sensors: SensorSet
    is_adaptive: bool  # then `generations` is only the most that may be walked
    generations: int
    generations_ranked: int
    conditions_planned: int  # in this generation, or in the validation
    condition: ConditionStarted | None
    awaits_optimizer: bool
    part_left_s: float  # of the condition, or of a phase that has none
    session_left_s: float
    applied: Assistance
    ceiling: dict[str, float]
    baseline_w: float | None
    link_problem: str | None
    stream_problems: dict[StreamKind, str]
    last_stride: Stride | None
    strides: tuple[StrideEntry, ...]  # the latest
    conditions: tuple[ConditionEntry, ...]
    threshold_pct: float
    tie: float | None  # in its place, for a cost that is no ratio
    ranked: Ranked | None  # the latest
    recommendations: tuple[tuple[float, Recommendation], ...]  # by seconds of search
    log: tuple[LogEntry, ...]

    @property
    def answer(self) -> Recommendation | None:
        return self.recommendations[-1][1] if self.recommendations else None

    @property
    def verdict(self) -> WordedVerdict:
        return word_verdict(self.answer, self.terms)

    @property
    def warnings(self) -> list[str]:
        """What the operator must see at once. A hold gives its own reason."""
        is_walking = self.hold is None and self.ended is None
        suspect = [f"Suspect: {sentence(self.suspicion)}"] if self.suspicion and is_walking else []
        return [*suspect, *self.verdict.warnings]

    @property
    def time_left(self) -> str:
        if not self.is_adaptive:
            return f"{clock(self.session_left_s)} in all"
        minutes = max(1, round(self.session_left_s / 60))
        is_forecast = self.answer is not None and self.answer.expected_left_s is not None
        return f"{'about' if is_forecast else 'at most'} {minutes} min in all"


def snapshot(engine: Engine, config: SessionConfig) -> SessionView:
    session, history = engine.session, engine.session.history
    search, monitor = session.search, session.monitor
    cost, has_breaths = CostWording.of(config), bool(history.evidence.breaths)
    return SessionView(
        time_s=history.time_s,
        terms=Terms(search.controller, cost, search.start, has_breaths),
        phase=session.phase,
        hold=session.hold,
        ended=session.ended,
        blocker=monitor.blocker(),
        suspicion=history.warning,
        fallback=monitor.fallback() if session.hold else None,
        sensors=monitor.sensors,
        is_adaptive=config.search.adaptive,
        generations=session.generations,
        generations_ranked=len(history.rankings),
        conditions_planned=session.conditions_planned,
        condition=history.current,
        awaits_optimizer=session.waiting_since_s is not None,
        part_left_s=session.part_left_s(history.time_s),
        session_left_s=_session_left_s(session, config),
        applied=session.actuator.applied,
        ceiling=history.ceiling,
        baseline_w=session.meter.baseline_w,
        link_problem=monitor.link_problem,
        stream_problems=dict(monitor.stream_problems),
        last_stride=engine.last_stride,
        strides=tuple(history.strides[-RECENT_STRIDES:]),
        conditions=tuple(history.conditions),
        threshold_pct=config.search.threshold_pct,
        tie=config.protocol.tie(config.search.threshold_pct),
        ranked=history.rankings[-1] if history.rankings else None,
        recommendations=tuple(history.recommendations),
        log=tuple(history.log),
    )


def _session_left_s(session: Session, config: SessionConfig) -> float:
    """Until it has a forecast, an adaptive search is bounded only by its minutes."""
    history, protocol = session.history, config.protocol
    left_s = session.session_left_s(history.time_s)
    if not config.search.adaptive or history.validating:
        return left_s
    most_s = max(60 * config.search.max_minutes - history.search_s, 0.0)
    if session.phase is not Phase.SEARCH:
        most_s += protocol.standing_s + protocol.baseline_s + protocol.familiarisation_s
    return min(left_s, most_s + protocol.validation * MOST_BOUTS * protocol.validation_s)


def describe_place(view: SessionView) -> str:
    """Where the session stands in its protocol."""
    condition = view.condition
    if condition and condition.label == REFERENCE:
        return "Zero torque, to test a suspect condition"
    if view.phase is not Phase.SEARCH:
        place = _PHASES[view.phase]
    elif condition and condition.generation is None:
        return "Closing walk at zero torque"
    elif view.ended:
        return f"After {counted(view.generations_ranked, 'generation')}"
    else:
        place = f"Generation {min(view.generations_ranked + 1, view.generations)}"
        place += "" if view.is_adaptive else f" of {view.generations}"
    if condition:
        place += f", condition {condition.position} of {view.conditions_planned}"
        place += "" if condition.label == "candidate" else f" ({condition.label})"
    return f"{place}, waiting for the optimizer" if view.awaits_optimizer else place
