"""A session's state, as a fold over its events and records.

The live session folds each as it happens; resume, tables and reports fold the journal. The fold
decides nothing and recomputes nothing, so a session opens the same on any computer and release.
"""

from dataclasses import dataclass, field, replace

from hilo.calorimetry.fits import Power
from hilo.calorimetry.validation import Saving
from hilo.channels import SensorSet, StreamKind
from hilo.exoskeleton import Applied
from hilo.observations import Breath, CostSource, Evidence, Generation, Observation
from hilo.profile import Assistance
from hilo.search.recommendation import Recommendation
from hilo.session import events as ev
from hilo.session import records as rec
from hilo.session.records import HoldKind, Phase, Status, StrideUse, Verdict
from hilo.session.step import Step
from hilo.streams import StreamLayout

REFERENCE = "reference"  # the label of a zero-torque walk that tests a suspect condition
_LONGEST_STRIDE_S = 2.5  # a longer "stride" is mostly standing
_SKEW_S = 5.0  # how far another program's clock may run ahead of ours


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
    superseded: bool = False  # walked again, with another sensor set or after a lasting change
    is_bout: bool = False  # of the validation
    method: int = ev.METHOD

    @property
    def stands(self) -> bool:
        """Whether it is the last word on what was planned, which is then not walked again."""
        return self.end.verdict not in (Verdict.ABANDONED, Verdict.SUSPECT) and not self.superseded

    @property
    def is_result(self) -> bool:
        """Whether it stands as one of the search's conditions."""
        return self.stands and self.start.generation is not None

    @property
    def is_unfamiliar(self) -> bool:
        return self.end.unfamiliar_strides > self.end.observation.strides / 2


@dataclass(frozen=True, slots=True)
class TorqueChange:
    time_s: float
    assistance: Assistance | None = None  # None for a stop
    condition: int | None = None
    is_echo: bool = True  # or only sent


@dataclass(frozen=True, slots=True)
class LogEntry:
    """Something that a reader of the session should know of."""

    time_s: float
    kind: str  # a hold's, or note, resumed, refused, restarted, stream, suspect, ceiling or ended
    text: str


@dataclass
class History:
    time_s: float = 0.0
    walking_s: float = 0.0
    search_s: float = 0.0
    parts: int = 0
    methods: dict[int, int] = field(default_factory=dict)  # by part
    layouts: dict[StreamKind, StreamLayout] = field(default_factory=dict)
    phases: list[tuple[float, rec.PhaseStarted]] = field(default_factory=list)
    baselines: dict[int, ev.BaselineMeasured] = field(default_factory=dict)  # by epoch
    baseline_strides: dict[int, list[ev.ScoredStride]] = field(default_factory=dict)  # by epoch
    unsteady_epochs: set[int] = field(default_factory=set)  # whose first baseline walk was unsteady
    levels: dict[int, dict[CostSource, float]] = field(default_factory=dict)  # by epoch
    strides: list[StrideEntry] = field(default_factory=list)
    readings: list[ev.CostRead] = field(default_factory=list)  # of the cost stream
    conditions: list[ConditionEntry] = field(default_factory=list)
    proposals: list[rec.Proposed] = field(default_factory=list)  # one for each generation
    rankings: list[rec.Ranked] = field(default_factory=list)
    recommendations: list[tuple[float, Recommendation]] = field(default_factory=list)  # by search_s
    evidence: Evidence = field(default_factory=Evidence)
    standing: Power | None = None
    validated: rec.Validated | None = None
    log: list[LogEntry] = field(default_factory=list)
    # How things stand after the last record.
    plan: rec.Proposed | None = None
    current: rec.ConditionStarted | None = None
    current_start_s: float = 0.0
    torque_changes: list[TorqueChange] = field(default_factory=list)  # since the last complaint
    ceiling: dict[str, float] = field(default_factory=dict)
    warning: str | None = None  # why the walking is suspect, until it is seen to be normal again
    hold: rec.Held | None = None
    ended: rec.Ended | None = None
    validating: bool = False
    answer_is_stale: bool = False  # the allowed set has shrunk since the last recommendation
    _unused: list[ev.ScoredStride] = field(default_factory=list)  # awaiting their `StrideUsed`

    @property
    def status(self) -> Status:
        """A journal that just breaks off was killed, or lost its disk."""
        return self.ended.status if self.ended else Status.FAULT

    @property
    def epoch(self) -> int:
        return self.phases[-1][1].epoch if self.phases else 0

    @property
    def baseline_w(self) -> dict[int, float]:
        """By epoch, as the estimator reads it."""
        return {epoch: baseline.watts for epoch, baseline in self.baselines.items()}

    @property
    def best(self) -> Recommendation | None:
        """None too if the journal breaks off before a mark of discomfort was taken into account."""
        stands = self.recommendations and not self.answer_is_stale
        return self.recommendations[-1][1] if stands else None

    @property
    def savings(self) -> tuple[Saving, ...]:
        return self.validated.savings if self.validated else ()

    @property
    def results(self) -> list[ConditionEntry]:
        return [entry for entry in self.conditions if entry.is_result]

    @property
    def lasting_change(self) -> str | None:
        """How the gait at zero torque has left this epoch's baseline, if it has."""
        last = self.conditions[-1] if self.conditions else None
        if last and last.start.label == REFERENCE and last.end.observation.epoch == self.epoch:
            return last.end.observation.suspect
        return None

    def entry(self, condition: int | None) -> ConditionEntry | None:
        matches = (each for each in reversed(self.conditions) if each.start.condition == condition)
        return next(matches, None)

    def observations_of(self, conditions: tuple[int, ...]) -> tuple[Observation, ...]:
        return tuple(entry.end.observation for entry in map(self.entry, conditions) if entry)

    def add(self, step: Step) -> None:
        self.time_s = step.time_s
        for event in (*step.inputs, *step.sensed):
            self.add_event(event)
        for record in step.records:
            self.add_record(record)
        self._unused.clear()

    def add_event(self, event: ev.Input | ev.Sensed) -> None:
        match event:
            case ev.ScoredStride():
                self._unused.append(event)
            case ev.BreathTaken() if self._is_next(event.time_s, self.evidence.breaths):
                self.evidence.breaths.append(Breath(event.time_s, event.watts))
            case ev.CostRead() if self._is_next(event.time_s, self.readings):
                self.readings.append(event)
            case Applied() if not (self.hold or self.ended):
                condition = self.current.condition if self.current else None
                self.torque_changes.append(TorqueChange(self.time_s, event.assistance, condition))
            case ev.Opened():
                self._add_part(event)
            case ev.BaselineMeasured():
                self.baselines[self.epoch] = event
            case ev.BaselineFailed(unsteady=True):
                self.unsteady_epochs.add(self.epoch)
                self._note("suspect", f"the baseline is walked again: {event.reason}")
            case ev.Operator(action=ev.Action.NOTE):
                self._note("note", event.text)
            case ev.StreamStatus():
                self._note("stream", f"{event.kind}: {event.problem or 'back again'}")

    def add_record(self, record: rec.Record) -> None:
        if not isinstance(record, rec.StrideUsed):
            self._add_finding(record)
            self._add_change(record)
        elif self._unused and self.phases:
            self._add_stride(self._unused.pop(0), record)

    def _is_next(self, time_s: float, earlier: list[Breath] | list[ev.CostRead]) -> bool:
        """False if it is out of order. One stamped in the future would shut out all the rest."""
        return (not earlier or earlier[-1].time_s < time_s) and time_s <= self.time_s + _SKEW_S

    def _add_part(self, event: ev.Opened) -> None:
        self.parts, self.methods[event.part] = event.part, event.method
        self.layouts = self.layouts | event.layouts
        self.hold = self.ended = None
        if self.torque_changes:  # a kill leaves no stop, and the break was not walked
            walked_s = self.strides[-1].stride.end_s if self.strides else 0.0
            end_s = max(walked_s, self.torque_changes[-1].time_s)
            self.torque_changes.append(TorqueChange(end_s))
        if event.part > 1:
            self._note("restarted", f"the session was resumed as part {event.part}")
        if event.uncomfortable:
            self._note(HoldKind.UNCOMFORTABLE.value, "said of the torque before the stop")

    def _add_stride(self, stride: ev.ScoredStride, used: rec.StrideUsed) -> None:
        _, phase = self.phases[-1]
        self.strides.append(StrideEntry(stride, phase.phase, phase.epoch, used.use, used.condition))
        duration_s = min(stride.end_s - stride.start_s, _LONGEST_STRIDE_S)
        self.walking_s += duration_s
        if phase.phase is Phase.SEARCH and used.condition is not None:
            self.search_s += duration_s
        if used.use is StrideUse.BASELINE:
            self.baseline_strides.setdefault(phase.epoch, []).append(stride)

    def _add_finding(self, record: rec.Record) -> None:
        match record:
            case rec.PhaseWalked():
                self.evidence.observations.append(record.observation)
                self.levels.setdefault(self.epoch, {}).update(record.levels)
            case rec.Proposed():
                self.plan = record
                self.proposals += [record] if record.generation else []
            case rec.ConditionStarted():
                self.current, self.current_start_s = record, self.time_s
            case rec.ConditionEnded() if self.current and self.phases:
                self._add_condition(self.current, record)
            case rec.Marked():
                self._add_mark(record)
            case rec.Ranked():
                self._add_ranking(record)
            case rec.Recommended():
                self.recommendations.append((self.search_s, record.recommendation))
                self.answer_is_stale = False
            case rec.StandingMeasured():
                self.standing = record.power
            case rec.Validated():
                self.validated = record
                self.evidence.observations += record.bouts

    def _add_change(self, record: rec.Record) -> None:
        match record:
            case rec.PhaseStarted():
                self._add_phase(record)
            case rec.Apply():
                self.torque_changes.append(
                    TorqueChange(self.time_s, record.assistance, None, False)
                )
            case rec.StopTorque():
                self.torque_changes.append(TorqueChange(self.time_s))
            case rec.CeilingSet():
                self.ceiling = record.ceiling
            case rec.CeilingLowered():
                self.evidence.effort_cap, self.answer_is_stale = dict(record.cap), True
                self._note("ceiling", "the operator lowered the ceiling")
            case rec.Suspected():
                self.warning = record.reason
                self._note("suspect", record.reason)
            case rec.Held():
                # A later fault must not replace a person's own hold: clearing it would look safe.
                if self.hold is None or record.kind is not HoldKind.FAULT:
                    self.hold = record
                self._note(record.kind.value, record.reason)
            case rec.Released():
                self.hold = None
                self._note("resumed", "the operator resumed")
            case rec.Refused():
                verb = "mark" if record.action is ev.Action.UNCOMFORTABLE else record.action
                self._note("refused", f"cannot {verb.replace('_', ' ')}: {record.reason}")
            case rec.Ended():
                self.ended = record
                self._note("ended", f"{record.status}: {record.reason}")

    def _add_condition(self, start: rec.ConditionStarted, end: rec.ConditionEnded) -> None:
        is_bout = self.validating and start.label != REFERENCE
        sensors, method = self.phases[-1][1].sensors, self.methods.get(self.parts, ev.METHOD)
        self.conditions.append(ConditionEntry(start, end, sensors, is_bout=is_bout, method=method))
        self.current = None
        if end.verdict in (Verdict.ABANDONED, Verdict.SKIPPED):
            return
        self.warning = end.observation.suspect
        if not self.validating:  # a validation must be independent of the answer that it tests
            self.evidence.observations.append(end.observation)

    def _add_mark(self, mark: rec.Marked) -> None:
        self.evidence.observations.append(mark.observation)
        self.answer_is_stale, self.torque_changes = True, []
        for index, entry in enumerate(self.conditions):
            if entry.start.condition == mark.condition:
                felt = mark.observation.assistance
                seen = replace(entry.end.observation, assistance=felt, uncomfortable=True)
                end = replace(entry.end, verdict=Verdict.UNCOMFORTABLE, observation=seen, reason="")
                self.conditions[index] = replace(entry, end=end)

    def _add_phase(self, phase: rec.PhaseStarted) -> None:
        gait_changed = self.lasting_change is not None
        self.phases.append((self.time_s, phase))
        if phase.phase is Phase.BASELINE:  # it starts afresh
            self.baseline_strides[phase.epoch], self.warning = [], None
        self.validating |= phase.phase is Phase.VALIDATION
        # Estimates of two models are never ranked together: the generation is walked again. So it
        # is after a lasting change, which may have begun before it was seen, and so are all bouts.
        for index, entry in enumerate(self.conditions):
            seen = entry.end.observation
            unranked = entry.is_result and entry.start.generation == len(self.rankings) + 1
            estimated = CostSource.ESTIMATOR in self.levels.get(seen.epoch, {})
            other_model = unranked and estimated and entry.sensors is not phase.sensors
            if other_model or (gait_changed and (unranked or (entry.is_bout and entry.stands))):
                self.conditions[index] = replace(entry, superseded=not seen.uncomfortable)

    def _add_ranking(self, ranked: rec.Ranked) -> None:
        self.rankings.append(ranked)
        self.plan = None
        observations = self.observations_of(ranked.conditions)
        self.evidence.generations.append(Generation(observations, ranked.ranking.scores))
        outcomes = zip(ranked.ranking.scores, ranked.ranking.ranks, strict=False)
        by_condition = dict(zip(ranked.conditions, outcomes, strict=False))
        for index, entry in enumerate(self.conditions):
            if outcome := by_condition.get(entry.start.condition):
                self.conditions[index] = replace(entry, score=outcome[0], rank=outcome[1])

    def _note(self, kind: str, text: str) -> None:
        self.log.append(LogEntry(self.time_s, kind, text))
