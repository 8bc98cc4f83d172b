"""The session's state machine: events in, records out. Every transition is in this file.

    standing -> baseline -> familiarisation -> search -> validation -> ended

A hold (a pause, a rest, discomfort, a changed gait or a fault) can interrupt any phase. It takes
the torque away and abandons the condition in progress, and only the operator releases it.

A `Session` lives for one part, from `Opened` on. All that outlasts it is in its `History`, which
changes only through events and records: so the journal is all that the next part needs.
A tick that returns no record changes nothing, which is why the journal can leave it out.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from hilo.allowed import AllowedSet
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet
from hilo.exoskeleton import Applied, LinkFault, LinkReady
from hilo.observations import CostSource
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.search import Search
from hilo.session import events as ev
from hilo.session import records as rec
from hilo.session.actuator import Actuator, UnsafeError
from hilo.session.attempt import Attempt
from hilo.session.events import Action
from hilo.session.history import History
from hilo.session.meter import Meter
from hilo.session.monitor import FaultMonitor
from hilo.session.recent import RecentProfiles
from hilo.session.records import HoldKind, Phase, Status, StrideUse, Verdict
from hilo.session.schedule import MOST_BOUTS, TOO_FEW, Schedule, Slot
from hilo.session.settings import ProtocolSettings
from hilo.session.step import Step

MIN_BASELINE_STRIDES = 8
OPTIMIZER_TIMEOUT_S = 120.0  # the last candidate, however poor, stays on while a plug-in thinks
_RAMP_SHARE = 0.75  # of the familiarisation; the rest is walked at the full starting torque


class Session:
    def __init__(
        self,
        protocol: ProtocolSettings,
        search: Search,
        envelope: Envelope,
        calorimetry: CalorimetrySettings,
        sensor_sets: Sequence[SensorSet] = (SensorSet.PLATES_EMG,),
        history: History | None = None,
    ) -> None:
        """`sensor_sets` holds the set to start with, then its fallbacks from best to worst.

        `history` is that of the earlier parts, and this session goes on writing it.
        """
        self.protocol = protocol
        self.search = search
        self.history = history = History() if history is None else history
        self.schedule = Schedule(protocol, search, history)
        self.actuator = Actuator(envelope, search.start)
        self.monitor = FaultMonitor(protocol, sensor_sets)
        self.meter = Meter(protocol, calorimetry, history)
        self.attempt: Attempt | None = None
        self.phase_walked_s = 0.0
        self.waiting_since_s: float | None = None  # for the optimizer's next generation
        self._ending: rec.Ended | None = None
        self._answer_due_s = math.inf  # worked out a tick later, so that it never delays a stop
        self._recent = RecentProfiles(search.controller, history)
        self._records: list[rec.Record] = []

    @property
    def phase(self) -> Phase:
        if self.history.phases:
            return self.history.phases[-1][1].phase
        return Phase.STANDING if self.protocol.standing_s else Phase.BASELINE

    @property
    def phase_start_s(self) -> float:
        return self.history.phases[-1][0] if self.history.phases else 0.0

    @property
    def hold(self) -> rec.Held | None:
        return self.history.hold

    @property
    def ended(self) -> rec.Ended | None:
        return self.history.ended

    @property
    def is_running(self) -> bool:
        return self.hold is None and self._ending is None

    @property
    def allowed(self) -> AllowedSet:
        familiarising = self.phase not in (Phase.SEARCH, Phase.VALIDATION)  # or about to be
        return self.search.allowed(self.history.evidence, familiarising)

    @property
    def generations(self) -> int:
        return self.schedule.generations

    @property
    def conditions_planned(self) -> int:
        if self.history.plan is None:  # format 1 did not record a validation's
            return MOST_BOUTS if self.history.validating else 0
        return len(self.history.plan.candidates)

    @property
    def baseline_starts_s(self) -> list[float]:
        return [each.start_s for each in self.history.baseline_strides.get(self.history.epoch, [])]

    @property
    def baseline_is_due(self) -> bool:
        """Enough has been walked: the driver must answer `BaselineMeasured` or `BaselineFailed`."""
        length_s = self.schedule.preparation_s[Phase.BASELINE]
        if self.phase is not Phase.BASELINE or self.phase_walked_s < length_s:
            return False
        starts_s = self.baseline_starts_s
        return len(starts_s) >= MIN_BASELINE_STRIDES and (
            CostSource.STREAM not in self.protocol.terms
            or self.meter.streamed(starts_s[0], self._now_s) is not None
        )

    @property
    def baseline_must_be_steady(self) -> bool:
        """Only the first try, so that a gait that never settles cannot keep a session waiting."""
        return self.protocol.check_gait and self.history.epoch not in self.history.unsteady_epochs

    def part_left_s(self, now_s: float) -> float:
        """Of the condition, or of a phase that has none."""
        if self.attempt:
            return max(0.0, self.attempt.average.start_s + self.attempt.length_s - now_s)
        done_s = now_s - self.phase_start_s if self.phase is Phase.STANDING else self.phase_walked_s
        return max(0.0, self.schedule.preparation_s.get(self.phase, 0.0) - done_s)

    def session_left_s(self, now_s: float) -> float:
        return 0.0 if self.ended else self.part_left_s(now_s) + self.schedule.later_s(self.phase)

    def follow(self, step: Step) -> None:
        """Take a journalled step as it stands, deciding nothing."""
        self.history.add(step)
        if self.history.phases:
            self.monitor.sensors = self.history.phases[-1][1].sensors
        for item in (*step.inputs, *step.sensed, *step.records):
            if isinstance(item, LinkReady | LinkFault | ev.StreamStatus):
                self.monitor.see_status(item)
            elif isinstance(item, Applied):
                self.actuator.commanded = self.actuator.applied = item.assistance
            elif isinstance(item, rec.StopTorque):
                self.actuator.stop(step.time_s)

    def handle(self, now_s: float, event: ev.Input | ev.Sensed) -> list[rec.Record]:
        self.history.time_s, self._records = now_s, []
        self.history.add_event(event)
        try:
            self._dispatch(event)
        except UnsafeError as error:
            self._fault(str(error))
        return self._records

    def tick(self, now_s: float) -> list[rec.Record]:
        """Call after each batch of events, and whenever time passes without any."""
        self.history.time_s, self._records = now_s, []
        if now_s > self._answer_due_s:
            self._answer_due_s = math.inf
            self._record(self.schedule.recommend())
            self._record(self._ending)
        elif self.is_running:
            self._check_deadlines()
        return self._records

    @property
    def _now_s(self) -> float:
        return self.history.time_s

    def _record(self, record: rec.Record | None) -> None:
        if record is not None:
            self._records.append(record)
            self.history.add_record(record)

    def _dispatch(self, event: ev.Input | ev.Sensed) -> None:  # noqa: C901 (one arm per event)
        match event:
            case ev.ScoredStride():
                self._on_stride(event)
            case ev.BreathTaken():
                if breaths := self.history.evidence.breaths:
                    self.monitor.see_breath(self._now_s, breaths[-1].time_s)
            case ev.CostRead():
                self.monitor.see_cost(self._now_s, event)
            case Applied():
                if self.actuator.confirm(event.assistance):
                    if self.attempt:
                        self.attempt.ramp_steps += 1
                    self._note_applied()
            case ev.Operator():
                self._on_operator(event)
            case LinkReady() | LinkFault() | ev.StreamStatus():
                if reason := self.monitor.see_status(event):
                    self._fault(reason)
            case ev.BaselineMeasured():
                zero = self.search.controller.scaled(self.search.start, 0.0)
                self._record(self.meter.baseline(event, zero, self.history.epoch, self._now_s))
                self._enter(Phase.FAMILIARISATION)
            case ev.BaselineFailed(unsteady=True):
                self._enter(Phase.BASELINE)
            case ev.BaselineFailed():
                self._fault(f"the baseline walk cannot be used: {event.reason}")
                self.monitor.doubted = self.monitor.sensors.kinds[-1]
                self._enter(Phase.BASELINE)
            case ev.HostFault(fatal=True):
                self._end(Status.FAULT, event.reason)
            case ev.HostFault():
                self._fault(event.reason)
            case ev.Opened():
                self._on_opened(event)

    # Phases

    def _enter(self, phase: Phase, new_epoch: bool = False) -> None:
        self.phase_walked_s = 0.0
        self._record(rec.PhaseStarted(phase, self.monitor.sensors, self.history.epoch + new_epoch))
        self._note_ceiling()

    def _on_opened(self, event: ev.Opened) -> None:
        """The last part may have been killed at any step: close what it left open, as of then."""
        history = self.history
        if history.phases:
            self.monitor.sensors = history.phases[-1][1].sensors
        if history.current:
            attempt, end_s = Attempt.left_open(history, self.protocol, self.meter)
            self._record(attempt.result(Verdict.ABANDONED, end_s, "the program was restarted"))
        self._record(self.actuator.stop(self._now_s))
        if event.uncomfortable:
            self._mark_what_was_felt()
        self._recent.resume(self._now_s)
        self.monitor.reconnect(self._now_s)
        self._reconsider_answer()
        wanted = event.new_baseline or self.history.lasting_change
        if wanted and self.meter.baseline_w is not None:
            self._enter(Phase.BASELINE, new_epoch=True)
        else:
            self._enter(self.phase)

    def _check_deadlines(self) -> None:
        standing, terms = self.phase is Phase.STANDING, self.protocol.terms
        reason = None if standing else self.monitor.gait_fault(self._now_s)
        if standing or self.history.validating or CostSource.CALORIMETRY in terms:
            reason = reason or self.monitor.breath_fault(self._now_s)
        if CostSource.STREAM in terms:
            reason = reason or self.monitor.cost_fault()
        waited_s = 0.0 if self.waiting_since_s is None else self._now_s - self.waiting_since_s
        if waited_s > OPTIMIZER_TIMEOUT_S:
            reason = f"the optimizer has proposed nothing for {OPTIMIZER_TIMEOUT_S:.0f} s"
        if self.actuator.is_unanswered(self._now_s):
            reason = "exoskeleton: a profile was never acknowledged"
        if reason:
            self._fault(reason)
        elif standing and self._now_s - self.phase_start_s >= self.protocol.standing_s:
            self._record(rec.StandingMeasured(self.meter.standing(self.phase_start_s, self._now_s)))
            self.monitor.rearm(self._now_s)
            self._enter(Phase.BASELINE)

    def _end(self, status: Status, reason: str) -> None:
        self._take_torque_away(reason)
        if self._ending is None:
            self._ending, self._answer_due_s = rec.Ended(status, reason), self._now_s

    def _note_ceiling(self) -> None:
        if (ceiling := self.allowed.ceiling) != self.history.ceiling:
            self._record(rec.CeilingSet(ceiling))

    def _reconsider_answer(self) -> None:
        if self.history.answer_is_stale and self.history.recommendations:
            self._answer_due_s = self._now_s

    # Strides and conditions

    def _on_stride(self, stride: ev.ScoredStride) -> None:
        unused = rec.StrideUsed(StrideUse.REJECTED if stride.rejected else StrideUse.IDLE)
        walking = self.is_running and self.phase is not Phase.STANDING
        if not walking or stride.start_s < self.monitor.armed_s or self.monitor.blocker():
            self._record(unused)
            return
        self.monitor.see(self._now_s, stride)
        if stride.rejected is None:
            self.phase_walked_s += stride.end_s - stride.start_s
        if self.phase is Phase.BASELINE:
            self._record(unused if stride.rejected else rec.StrideUsed(StrideUse.BASELINE))
            return
        if self.attempt:
            self._record(rec.StrideUsed(self.attempt.average.add(stride), self.attempt.number))
            self._review(self.attempt, stride)
        else:
            self._record(unused)
        if self.is_running and (target := self._target()):
            self._step_towards(target, stride)

    def _step_towards(self, target: Assistance, stride: ev.ScoredStride) -> None:
        if command := self.actuator.step(self._now_s, stride, target, self.allowed):
            self._record(command)
            self._recent.send(self._now_s, command.assistance)

    def _target(self) -> Assistance | None:
        """Where the assistance should be heading; None to leave it as it is."""
        if self.phase is Phase.FAMILIARISATION:
            start, length_s = self.allowed.admit(self.search.start), self.protocol.familiarisation_s
            if start and self.phase_walked_s < length_s:
                share = min(self.phase_walked_s / (_RAMP_SHARE * length_s), 1.0)
                return self.search.controller.scaled(start, share)
            if self.actuator.awaits_echo:  # the ceiling that follows rests on what was applied
                return None
            if self.search.controller.effort(applied := self.actuator.applied):
                seen = self.meter.observe(applied, self.phase_start_s, self._now_s)
                self._record(rec.PhaseWalked(seen))
            self._enter(Phase.VALIDATION if self.history.validating else Phase.SEARCH)
        while self.attempt is None and (slot := self._next_slot()):
            self._start_condition(slot)
        return self.attempt.slot.assistance if self.attempt else None

    def _note_applied(self) -> None:
        attempt, applied = self.attempt, self.actuator.applied
        self._recent.add(self._now_s, applied, attempt.number if attempt else None)
        if attempt and self.actuator.has_reached(attempt.slot.assistance):
            attempt.reach(self._now_s, applied)

    def _next_slot(self) -> Slot | None:
        schedule, history = self.schedule, self.history
        if slot := schedule.next_slot():
            return slot
        if history.plan and history.plan.generation:
            self._record(schedule.rank())
            self._record(schedule.recommend())
        if history.plan is None:
            self._plan()
            if history.plan is None:
                self.waiting_since_s = self.waiting_since_s or self._now_s
                return None
            self.waiting_since_s = None
            if slot := schedule.next_slot():
                return slot
        if history.validating:
            self._record(None if history.validated else schedule.validate())
            self._end(Status.COMPLETED, schedule.why_validation_is_over())
        else:
            self._end(Status.COMPLETED, schedule.why_search_is_over() or "the search is over")
        return None

    def _plan(self) -> None:
        schedule = self.schedule
        if not self.history.validating and not schedule.why_search_is_over():
            self._record(schedule.plan_generation(self.actuator.commanded))
        elif self.protocol.validation:
            if not self.history.validating:
                self._record(None if self.history.best else schedule.recommend())
                self._enter(Phase.VALIDATION)
            self._record(schedule.plan_validation())
        else:
            self._record(schedule.plan_closing())

    def _start_condition(self, slot: Slot) -> None:
        """A candidate is cut to the ceiling. A bout is walked as planned, or not at all."""
        self._note_ceiling()
        admitted = self.allowed.admit(slot.assistance)
        refusal = self.allowed.violation(slot.assistance) if slot.is_bout or not admitted else None
        if admitted and not slot.is_bout:
            slot = replace(slot, assistance=admitted)
        number = len(self.history.conditions) + 1
        self.attempt = attempt = Attempt(number, slot, self._now_s, self.protocol, self.meter)
        self._record(
            rec.ConditionStarted(
                number, slot.generation, slot.position, slot.label, slot.assistance
            )
        )
        if refusal:
            self._end_condition(attempt, Verdict.SKIPPED, refusal)
        elif self.actuator.has_reached(slot.assistance):
            self._note_applied()

    def _review(self, attempt: Attempt, stride: ev.ScoredStride) -> None:
        if attempt.is_measured(self._now_s, stride):
            self._conclude(attempt)
        elif attempt.is_hopeless(self._now_s, stride):
            if attempt.slot.failures(self.history.epoch) + 1 < self.protocol.attempts:
                self._end_condition(attempt, Verdict.ABANDONED, TOO_FEW)
            else:
                attempt.assistance = self.actuator.applied  # it may never have reached its own
                self._end_condition(attempt, Verdict.UNMEASURED, TOO_FEW)
        elif not attempt.has_warned and (reason := attempt.suspicion(lately=True)):
            attempt.has_warned = True
            self._record(rec.Suspected(reason))

    def _conclude(self, attempt: Attempt) -> None:
        if (suspect := attempt.suspicion()) is None:
            self._end_condition(attempt, Verdict.MEASURED)
            return
        self._record(None if attempt.has_warned else rec.Suspected(suspect))
        verdict = Verdict.SUSPECT if attempt.slot.is_worth_repeating else Verdict.UNMEASURED
        self._end_condition(attempt, verdict, suspect=suspect)
        if self.history.lasting_change:
            self._hold(
                HoldKind.GAIT_CHANGE,
                f"the change has lasted into zero torque ({suspect}). Put it right or keep it, "
                "then resume: the baseline will be walked again",
            )

    def _end_condition(
        self, attempt: Attempt, verdict: Verdict, reason: str = "", suspect: str | None = None
    ) -> None:
        self._record(attempt.result(verdict, self._now_s, reason, suspect))
        self.attempt = None

    # Holds

    def _take_torque_away(self, reason: str) -> None:
        if self.attempt:
            self._end_condition(self.attempt, Verdict.ABANDONED, reason)
        self._record(self.actuator.stop(self._now_s))
        self._recent.stop(self._now_s)
        self.waiting_since_s = None

    def _hold(self, kind: HoldKind, reason: str) -> None:
        self._take_torque_away(reason)
        if self._ending is None:
            self._record(rec.Held(kind, reason))

    def _fault(self, reason: str) -> None:
        self._hold(HoldKind.FAULT, reason)

    # The operator

    def _on_operator(self, command: ev.Operator) -> None:
        refusal = None
        match command.action:
            case Action.STOP:
                self._end(Status.STOPPED, command.text or "stopped by the operator")
            case _ if self._ending:
                refusal = None if command.action is Action.NOTE else "the session has ended"
            case Action.PAUSE:
                self._hold(HoldKind.PAUSE, "paused by the operator")
            case Action.REST:
                self._hold(HoldKind.REST, "rest break")
            case Action.RESUME:
                refusal = self._resume()
            case Action.REDO:
                refusal = self._redo()
            case Action.UNCOMFORTABLE:
                refusal = self._mark_uncomfortable()
            case Action.LOWER_CEILING:
                self._lower_ceiling()
            case Action.SWITCH_SENSORS:
                refusal = self._switch_sensors()
        if refusal:
            self._record(rec.Refused(command.action, refusal))

    def _resume(self) -> str | None:
        if self.hold is None:
            return "the session is not paused"
        if blocker := self.monitor.blocker():
            return blocker
        self._recent.resume(self._now_s)
        self.monitor.rearm(self._now_s)
        self._record(rec.Released())
        if self.history.lasting_change:
            self._enter(Phase.BASELINE, new_epoch=True)
        elif self.phase in (Phase.STANDING, Phase.FAMILIARISATION):
            self._enter(self.phase)
        return None

    def _redo(self) -> str | None:
        if self.attempt:
            self._end_condition(self.attempt, Verdict.ABANDONED, "redone by the operator")
        elif self.phase in (Phase.STANDING, Phase.BASELINE, Phase.FAMILIARISATION):
            self._enter(self.phase)
        else:
            return "no condition is in progress; an interrupted one starts afresh on resume"
        return None

    def _mark_uncomfortable(self) -> str | None:
        if self.hold and self.hold.kind is HoldKind.UNCOMFORTABLE:
            return "the last complaint stands, and no torque has been on since"
        self._take_torque_away("marked uncomfortable")
        marks = self._mark_what_was_felt()
        self._note_ceiling()
        self._reconsider_answer()
        reasons = ("no torque was on, so nothing was marked", "marked uncomfortable")
        both = "marked uncomfortable, and so was the profile just before"
        self._hold(HoldKind.UNCOMFORTABLE, reasons[marks] if marks < 2 else both)
        return None

    def _mark_what_was_felt(self) -> int:
        """Just now, or just before the stop that is still in force. Returns how many profiles."""
        felt = self._recent.take(self.history)
        for worn in felt:
            seen = self.meter.observe(worn.assistance, worn.start_s, worn.end_s)
            self._record(rec.Marked(replace(seen, uncomfortable=True), worn.condition))
        return len(felt)

    def _lower_ceiling(self) -> None:
        self._record(rec.CeilingLowered(self.allowed.lowered()))
        self._note_ceiling()
        self._reconsider_answer()
        if self.allowed.violation(self.actuator.commanded):
            self._hold(HoldKind.PAUSE, "the ceiling was lowered under the present torque")
        elif self.attempt and self.allowed.violation(self.attempt.slot.assistance):
            self._end_condition(self.attempt, Verdict.ABANDONED, "the ceiling was lowered")

    def _switch_sensors(self) -> str | None:
        fallback = self.monitor.fallback() if self.hold else None
        if fallback is None:
            return "no sensor set is failing, or no other one is working"
        self.monitor.sensors = fallback
        phase = Phase.STANDING if self.phase is Phase.STANDING else Phase.BASELINE
        self._enter(phase, new_epoch=True)
        return self._resume()
