"""A session's journal, sorted into strides, conditions, rankings and notes.

It only reads what was journalled and recomputes nothing, so old sessions always open the same.
"""

from dataclasses import dataclass, field, replace

from hilo.calorimetry.fits import Power
from hilo.calorimetry.validation import Saving
from hilo.channels import SensorSet, StreamKind
from hilo.exoskeleton import Applied
from hilo.observations import Breath, CostSource, Evidence
from hilo.profile import ZERO_TORQUE, Assistance
from hilo.search.recommendation import Recommendation
from hilo.session import events as ev
from hilo.session import records as rec
from hilo.session.records import Phase, Status, StrideUse, Verdict
from hilo.session.step import Step
from hilo.streams import StreamLayout

_LONGEST_STRIDE_S = 2.5  # a longer "stride" is mostly standing


@dataclass(frozen=True, slots=True)
class StrideEntry:
    stride: ev.ScoredStride
    phase: Phase
    epoch: int
    use: StrideUse
    condition: int | None


@dataclass(frozen=True, slots=True)
class ConditionEntry:
    start: rec.ConditionStarted
    end: rec.ConditionEnded
    sensors: SensorSet
    score: int | None = None  # wins minus losses, once its generation is ranked
    rank: int | None = None
    superseded: bool = False  # walked again with another sensor set

    @property
    def is_result(self) -> bool:
        """Whether it stands as one of the search's conditions."""
        stands = self.end.verdict is not Verdict.ABANDONED and not self.superseded
        return stands and self.start.generation is not None

    @property
    def is_unfamiliar(self) -> bool:
        return self.end.unfamiliar_strides > self.end.observation.strides / 2


@dataclass(frozen=True, slots=True)
class LogEntry:
    """Something that a reader of the session should know of."""

    time_s: float
    kind: str  # a hold's kind, "note", "resumed", "refused", "restarted", "stream" or "ended"
    text: str


@dataclass
class History:
    time_s: float = 0.0
    walking_s: float = 0.0
    search_s: float = 0.0
    parts: int = 0
    layouts: dict[StreamKind, StreamLayout] = field(default_factory=dict)
    phases: list[tuple[float, rec.PhaseStarted]] = field(default_factory=list)
    baseline_w: dict[int, float] = field(default_factory=dict)  # by epoch
    baseline_strides: dict[int, list[ev.ScoredStride]] = field(default_factory=dict)  # by epoch
    strides: list[StrideEntry] = field(default_factory=list)
    conditions: list[ConditionEntry] = field(default_factory=list)
    proposals: list[rec.Proposed] = field(default_factory=list)
    rankings: list[rec.Ranked] = field(default_factory=list)
    recommendations: list[tuple[float, Recommendation]] = field(default_factory=list)  # by search_s
    evidence: Evidence = field(default_factory=Evidence)
    standing: Power | None = None
    savings: tuple[Saving, ...] = ()
    log: list[LogEntry] = field(default_factory=list)
    current: rec.ConditionStarted | None = None
    ended: rec.Ended | None = None
    _answer_is_stale: bool = False

    @property
    def status(self) -> Status:
        """A journal that just breaks off was killed, or lost its disk."""
        return self.ended.status if self.ended else Status.FAULT

    @property
    def best(self) -> Recommendation | None:
        """None too if the journal breaks off before a mark of discomfort was taken into account."""
        stands = self.recommendations and not self._answer_is_stale
        return self.recommendations[-1][1] if stands else None

    @property
    def results(self) -> list[ConditionEntry]:
        return [entry for entry in self.conditions if entry.is_result]

    def add(self, step: Step) -> None:
        self.time_s = step.time_s
        strides = [event for event in step.sensed if isinstance(event, ev.ScoredStride)]
        for event in (*step.inputs, *step.sensed):
            self._add_event(event)
        for record in step.records:
            if isinstance(record, rec.StrideUsed) and strides and self.phases:
                self._add_stride(strides.pop(0), record)
            else:
                self._add_finding(record)
                self._add_change(record)

    def _add_event(self, event: ev.Input | ev.Sensed) -> None:
        match event:
            case ev.BreathTaken():
                breaths = self.evidence.breaths
                if not breaths or breaths[-1].time_s < event.time_s:
                    breaths.append(Breath(event.time_s, event.watts))
            case Applied():
                self.evidence.timeline.append((self.time_s, event.assistance))
            case ev.Opened():
                self.parts, self.layouts, self.ended = (
                    event.part,
                    self.layouts | event.layouts,
                    None,
                )
                if event.part > 1:
                    self._note("restarted", f"the session was resumed as part {event.part}")
            case ev.BaselineMeasured() if self.phases:
                self.baseline_w[self.phases[-1][1].epoch] = event.watts
            case ev.Operator(action=ev.Action.NOTE):
                self._note("note", event.text)
            case ev.StreamStatus():
                self._note("stream", f"{event.kind}: {event.problem or 'back again'}")

    def _add_stride(self, stride: ev.ScoredStride, used: rec.StrideUsed) -> None:
        _, phase = self.phases[-1]
        self.strides.append(StrideEntry(stride, phase.phase, phase.epoch, used.use, used.condition))
        duration_s = min(stride.end_s - stride.start_s, _LONGEST_STRIDE_S)
        self.walking_s += duration_s
        if phase.phase is Phase.SEARCH and used.condition is not None:
            self.search_s += duration_s
        if used.use is StrideUse.BASELINE:
            self.baseline_strides.setdefault(phase.epoch, []).append(stride)
        timeline = self.evidence.timeline
        if used.use in (StrideUse.BASELINE, StrideUse.SETTLING) and _last(timeline) is None:
            timeline.append((self.time_s, ZERO_TORQUE))

    def _add_finding(self, record: rec.Record) -> None:
        match record:
            case rec.ConditionStarted():
                self.current = record
            case rec.ConditionEnded() if self.current and self.phases:
                self._add_condition(
                    ConditionEntry(self.current, record, self.phases[-1][1].sensors)
                )
            case rec.Marked():
                self._add_mark(record)
            case rec.Proposed():
                self.proposals.append(record)
            case rec.Ranked():
                self._add_ranking(record)
            case rec.Recommended():
                self.recommendations.append((self.search_s, record.recommendation))
                self._answer_is_stale = False
            case rec.StandingMeasured():
                self.standing = record.power
            case rec.Validated():
                self.savings = record.savings

    def _add_change(self, record: rec.Record) -> None:
        match record:
            case rec.PhaseStarted():
                self._add_phase(record)
            case rec.StopTorque() if _last(self.evidence.timeline) is not None:
                self.evidence.timeline.append((self.time_s, None))
            case rec.Held():
                self._note(record.kind.value, record.reason)
            case rec.Released():
                self._note("resumed", "the operator resumed")
            case rec.Refused():
                self._note("refused", f"cannot {record.action.replace('_', ' ')}: {record.reason}")
            case rec.Ended():
                self.ended = record
                self._note("ended", f"{record.status}: {record.reason}")

    def _add_condition(self, entry: ConditionEntry) -> None:
        self.conditions.append(entry)
        self.current = None
        if entry.is_result and entry.end.verdict is not Verdict.SKIPPED:
            self.evidence.observations.append(entry.end.observation)

    def _add_mark(self, mark: rec.Marked) -> None:
        self.evidence.observations.append(mark.observation)
        self._answer_is_stale = True
        for index, entry in enumerate(self.conditions):
            if entry.start.condition == mark.condition:
                seen = replace(entry.end.observation, uncomfortable=True)
                end = replace(entry.end, verdict=Verdict.UNCOMFORTABLE, observation=seen, reason="")
                self.conditions[index] = replace(entry, end=end)

    def _add_phase(self, phase: rec.PhaseStarted) -> None:
        self.phases.append((self.time_s, phase))
        if phase.phase is Phase.BASELINE:  # it starts afresh
            self.baseline_strides[phase.epoch] = []
        for index, entry in enumerate(self.conditions):
            seen = entry.end.observation
            unranked = entry.is_result and entry.start.generation == len(self.rankings) + 1
            other_model = entry.sensors is not phase.sensors and seen.source is CostSource.ESTIMATOR
            if unranked and other_model and not seen.uncomfortable:
                self.conditions[index] = replace(entry, superseded=True)

    def _add_ranking(self, ranked: rec.Ranked) -> None:
        self.rankings.append(ranked)
        outcomes = zip(ranked.ranking.scores, ranked.ranking.ranks, strict=False)
        by_condition = dict(zip(ranked.conditions, outcomes, strict=False))
        for index, entry in enumerate(self.conditions):
            if outcome := by_condition.get(entry.start.condition):
                self.conditions[index] = replace(entry, score=outcome[0], rank=outcome[1])

    def _note(self, kind: str, text: str) -> None:
        self.log.append(LogEntry(self.time_s, kind, text))


def _last(timeline: list[tuple[float, Assistance | None]]) -> Assistance | None:
    return timeline[-1][1] if timeline else None
