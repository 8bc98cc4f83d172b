"""The session's state machine: events in, records out. Every transition is in this file.

    standing -> baseline -> familiarisation -> search -> validation -> ended

A hold (a pause, a rest, discomfort or a fault) can interrupt any phase. It takes the torque away
and abandons the condition in progress, and only the operator releases it.

A tick that returns no record changes nothing, which is why the journal can leave it out.
"""

import math
from collections.abc import Sequence

from hilo.calorimetry.fits import Power
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet
from hilo.exoskeleton import Applied, LinkFault, LinkReady
from hilo.observations import Breath, CostSource
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.search import Search
from hilo.session import events as ev
from hilo.session import records as rec
from hilo.session.actuator import Actuator, UnsafeError
from hilo.session.events import Action
from hilo.session.felt import Felt, Spell
from hilo.session.meter import Meter
from hilo.session.monitor import FaultMonitor
from hilo.session.records import HoldKind, Phase, Status, StrideUse, Verdict
from hilo.session.schedule import Schedule, Slot
from hilo.session.settings import ProtocolSettings
from hilo.session.tally import StrideAverage
from hilo.session.walk import Walk

MIN_BASELINE_STRIDES = 8
_RAMP_SHARE = 0.75  # of the familiarisation; the rest is walked at the full starting torque


class Session:
    def __init__(
        self,
        protocol: ProtocolSettings,
        search: Search,
        envelope: Envelope,
        calorimetry: CalorimetrySettings,
        sensor_sets: Sequence[SensorSet] = (SensorSet.PLATES_EMG,),
    ) -> None:
        """`sensor_sets` holds the set to start with, then its fallbacks from best to worst."""
        self.protocol = protocol
        self.schedule = Schedule(search, envelope)
        self.actuator = Actuator(envelope, search.start)
        self.monitor = FaultMonitor(protocol, sensor_sets)
        self.meter = Meter(protocol, calorimetry, self.schedule.evidence.breaths)
        self.phase = Phase.STANDING if protocol.standing_s else Phase.BASELINE
        self.hold: rec.Held | None = None
        self.walk: Walk | None = None
        self.ended: rec.Ended | None = None
        self.baseline_starts_s: list[float] = []
        self.phase_start_s = 0.0
        self.phase_walked_s = 0.0
        self._ending: rec.Ended | None = None
        self._answer_due_s = math.inf  # worked out a tick later, so that it never delays a stop
        self._felt = Felt()
        self._standing: Power | None = None
        self._conditions_started = 0
        self._now_s = 0.0
        self._records: list[rec.Record] = []

    @property
    def baseline_is_due(self) -> bool:
        """Enough has been walked: the driver must answer `BaselineMeasured` or `BaselineFailed`."""
        return (
            self.phase is Phase.BASELINE
            and self.phase_walked_s >= self.protocol.baseline_s
            and len(self.baseline_starts_s) >= MIN_BASELINE_STRIDES
        )

    @property
    def is_running(self) -> bool:
        return self.hold is None and self._ending is None

    def handle(self, now_s: float, event: ev.Input | ev.Sensed) -> list[rec.Record]:
        self._now_s, self._records = now_s, []
        try:
            self._dispatch(event)
        except UnsafeError as error:
            self._fault(str(error))
        return self._records

    def tick(self, now_s: float) -> list[rec.Record]:
        """Call after each batch of events, and whenever time passes without any."""
        self._now_s, self._records = now_s, []
        if now_s > self._answer_due_s:
            self._answer_due_s, self.ended = math.inf, self._ending
            self._records += [self.schedule.recommend(), *filter(None, [self.ended])]
        elif self.is_running:
            self._check_deadlines()
        return self._records

    def _dispatch(self, event: ev.Input | ev.Sensed) -> None:  # noqa: C901 (one arm per event)
        match event:
            case ev.ScoredStride():
                self._on_stride(event)
            case ev.BreathTaken():
                if self.schedule.note_breath(self._now_s, Breath(event.time_s, event.watts)):
                    self.monitor.last_breath_s = self._now_s
            case Applied():
                self._on_applied(event.assistance)
            case ev.Operator():
                self._on_operator(event)
            case LinkReady():
                self.monitor.link_problem = None
            case LinkFault():
                source = "" if "exoskeleton" in event.reason else "exoskeleton: "
                self.monitor.link_problem = source + event.reason
                self._fault(self.monitor.link_problem)
            case ev.StreamStatus():
                self._on_stream_status(event)
            case ev.BaselineMeasured():
                self.meter.set_baseline(event.watts, self.baseline_starts_s[0], self._now_s)
                self._enter(Phase.FAMILIARISATION)
            case ev.BaselineFailed():
                self._fault(f"the baseline walk cannot be used: {event.reason}")
                self.monitor.suspect = self.monitor.sensors.kinds[-1]
                self._enter(Phase.BASELINE)
            case ev.HostFault(fatal=True):
                self._end(Status.FAULT, event.reason)
            case ev.HostFault():
                self._fault(event.reason)
            case ev.Opened():
                self._on_opened(event)

    # Phases

    def _enter(self, phase: Phase) -> None:
        self.phase, self.phase_start_s, self.phase_walked_s = phase, self._now_s, 0.0
        self.baseline_starts_s = []
        self._records.append(rec.PhaseStarted(phase, self.monitor.sensors, self.meter.epoch))

    def _on_opened(self, event: ev.Opened) -> None:
        # The last part may have been killed at any step: close what it left open, as of then.
        self._take_torque_away("the program was restarted", self.monitor.last_stride_s)
        self.hold = self._ending = self.ended = None
        self._felt = Felt()
        self.monitor.reconnect(self._now_s)
        if event.new_baseline and self.meter.baseline_w is not None:
            self.meter.new_epoch()
            self._enter(Phase.BASELINE)
        else:
            self._enter(self.phase)

    def _check_deadlines(self) -> None:
        standing = self.phase is Phase.STANDING
        reason = None if standing else self.monitor.gait_fault(self._now_s)
        if standing or self.schedule.validating or self.protocol.cost is CostSource.CALORIMETRY:
            reason = reason or self.monitor.breath_fault(self._now_s)
        if self.actuator.is_unanswered(self._now_s):
            reason = "exoskeleton: a profile was never acknowledged"
        if reason:
            self._fault(reason)
        elif standing and self._now_s - self.phase_start_s >= self.protocol.standing_s:
            self._standing = self.meter.standing(self.phase_start_s, self._now_s)
            self._records.append(rec.StandingMeasured(self._standing))
            self.monitor.rearm(self._now_s)
            self._enter(Phase.BASELINE)

    def _end(self, status: Status, reason: str) -> None:
        self._take_torque_away(reason, self._now_s)
        if self._ending is None:
            self._ending, self._answer_due_s = rec.Ended(status, reason), self._now_s

    # Strides and conditions

    def _on_stride(self, stride: ev.ScoredStride) -> None:
        walking = self.is_running and self.phase is not Phase.STANDING
        if not walking or stride.start_s < self.monitor.armed_s or self.monitor.blocker():
            self._records.append(rec.StrideUsed(_unused(stride)))
            return
        self.monitor.see(self._now_s, stride)
        self.schedule.note_assistance(stride.start_s, self.actuator.applied)
        if stride.rejected is None:
            self.phase_walked_s += stride.end_s - stride.start_s
        if self.phase is Phase.BASELINE and stride.rejected is None:
            self.baseline_starts_s.append(stride.start_s)
            self._records.append(rec.StrideUsed(StrideUse.BASELINE))
        elif self.walk:
            self._records.append(rec.StrideUsed(self.walk.tally.add(stride), self.walk.number))
            self._review(self.walk, stride)
        else:
            self._records.append(rec.StrideUsed(_unused(stride)))
        if self.phase is not Phase.BASELINE:
            self._steer(stride)

    def _steer(self, stride: ev.ScoredStride) -> None:
        if self.phase is Phase.FAMILIARISATION:
            start = self.schedule.search.start
            unfinished = self.phase_walked_s < self.protocol.familiarisation_s
            if unfinished and not self.schedule.is_refused(start):
                share = self.phase_walked_s / (_RAMP_SHARE * self.protocol.familiarisation_s)
                self._step(stride, start.with_torque_scaled(min(share, 1.0)))
                return
            self._leave_familiarisation(self._now_s)
            self._enter(Phase.VALIDATION if self.schedule.validating else Phase.SEARCH)
        while self.walk is None and (slot := self._next_slot()):
            walk = self._start_condition(slot)
            if self.schedule.is_refused(slot.assistance):
                reason = "too like a condition that was uncomfortable"
                self._end_condition(walk, Verdict.SKIPPED, self._now_s, reason)
        if self.walk:
            self._step(stride, self.walk.slot.assistance)

    def _leave_familiarisation(self, time_s: float) -> None:
        applied = self.actuator.applied
        if self.phase is Phase.FAMILIARISATION and applied.peak_torque_nm_per_kg > 0:
            tally = StrideAverage(self.protocol, self.phase_start_s)
            self._felt.add(Spell(self.meter.observe(applied, tally, time_s, None)))

    def _step(self, stride: ev.ScoredStride, target: Assistance) -> None:
        if command := self.actuator.step(self._now_s, stride, target):
            self._records.append(command)

    def _on_applied(self, echo: Assistance) -> None:
        if self.actuator.confirm(echo):
            self.schedule.note_assistance(self._now_s, echo)
            if self.walk and self.actuator.has_reached(self.walk.slot.assistance):
                self.walk.reach(self._now_s, echo)

    def _next_slot(self) -> Slot | None:
        schedule = self.schedule
        if schedule.next_slot and not schedule.has_nothing_to_validate:
            return schedule.next_slot
        if schedule.validating:
            self._records.append(schedule.validate(self._standing))
            self._end(Status.COMPLETED, "the validation is complete")
            return None
        if schedule.slots:
            self._records += schedule.rank()
        converged = schedule.search.converged
        if schedule.generations_ranked < self.protocol.generations and not converged:
            self._records.append(schedule.propose(self.actuator.commanded))
        elif self.protocol.validation and schedule.recommendation:
            schedule.plan_validation(schedule.recommendation.assistance)
            self._enter(Phase.VALIDATION)
        else:
            reason = "the search converged" if converged else "every generation was walked"
            self._end(Status.COMPLETED, reason)
        return schedule.next_slot

    def _start_condition(self, slot: Slot) -> Walk:
        self._conditions_started += 1
        number, validating = self._conditions_started, self.schedule.validating
        self.walk = Walk(number, slot, self._now_s, self.protocol, self.meter, validating)
        if self.actuator.has_reached(slot.assistance):
            self.walk.reach(self._now_s, self.actuator.applied)
        generation = None if validating else self.schedule.generations_ranked + 1
        self._records.append(
            rec.ConditionStarted(number, generation, slot.position, slot.label, slot.assistance)
        )
        return self.walk

    def _review(self, walk: Walk, stride: ev.ScoredStride) -> None:
        if walk.is_measured(self._now_s, stride):
            self._end_condition(walk, Verdict.MEASURED, self._now_s)
        elif walk.is_hopeless(self._now_s, stride):
            walk.slot.failures += 1
            again = walk.slot.failures < self.protocol.attempts
            verdict = Verdict.ABANDONED if again else Verdict.UNMEASURED
            self._end_condition(walk, verdict, self._now_s, "too few good strides or breaths")

    def _end_condition(self, walk: Walk, verdict: Verdict, end_s: float, reason: str = "") -> None:
        result = walk.result(verdict, end_s, reason)
        self._records.append(result)
        self.walk = None
        if verdict is not Verdict.SKIPPED:
            self._felt.add(Spell(result.observation, walk.slot, result))
        if verdict is not Verdict.ABANDONED:
            self.schedule.settle(walk.slot, result)

    # Holds

    def _take_torque_away(self, reason: str, time_s: float) -> None:
        if self.walk:
            self._end_condition(self.walk, Verdict.ABANDONED, time_s, reason)
        self._leave_familiarisation(time_s)
        self._records.append(self.actuator.stop(self._now_s))
        self.schedule.note_assistance(time_s, None)

    def _hold(self, kind: HoldKind, reason: str) -> None:
        self._take_torque_away(reason, self._now_s)
        if self._ending is None:
            # A later fault must not replace a person's own hold: clearing it would look safe.
            held = rec.Held(kind, reason)
            self._records.append(held)
            if self.hold is None or kind is not HoldKind.FAULT:
                self.hold = held

    def _fault(self, reason: str) -> None:
        self._hold(HoldKind.FAULT, reason)

    def _on_stream_status(self, status: ev.StreamStatus) -> None:
        if status.problem is None:
            self.monitor.stream_problems.pop(status.kind, None)
            return
        self.monitor.stream_problems[status.kind] = status.problem
        if status.kind in self.monitor.sensors.kinds:
            self._fault(f"{status.kind} stream: {status.problem}")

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
                self._mark_uncomfortable()
            case Action.SWITCH_SENSORS:
                refusal = self._switch_sensors()
        if refusal:
            self._records.append(rec.Refused(command.action, refusal))

    def _resume(self) -> str | None:
        if self.hold is None:
            return "the session is not paused"
        if blocker := self.monitor.blocker():
            return blocker
        self.hold, self._felt = None, Felt()
        self.monitor.rearm(self._now_s)
        self._records.append(rec.Released())
        if self.phase in (Phase.STANDING, Phase.FAMILIARISATION):
            self._enter(self.phase)
        return None

    def _redo(self) -> str | None:
        if self.walk:
            self._end_condition(self.walk, Verdict.ABANDONED, self._now_s, "redone by the operator")
        elif self.phase in (Phase.STANDING, Phase.BASELINE, Phase.FAMILIARISATION):
            self._enter(self.phase)
        else:
            return "no condition is in progress; an interrupted one starts afresh on resume"
        return None

    def _mark_uncomfortable(self) -> None:
        """Marks what was felt just now, or just before the hold that is still in force."""
        self._take_torque_away("marked uncomfortable", self._now_s)
        spells = self._felt.take()
        for spell in spells:
            self._records.append(self.schedule.mark(spell.observation, spell.slot, spell.result))
        if spells and self.schedule.recommendation:
            self._answer_due_s = self._now_s
        reasons = ("no torque was on, so nothing was marked", "marked uncomfortable")
        both = "marked uncomfortable, and so was the profile just before"
        self._hold(HoldKind.UNCOMFORTABLE, reasons[len(spells)] if len(spells) < 2 else both)

    def _switch_sensors(self) -> str | None:
        fallback = self.monitor.fallback() if self.hold else None
        if fallback is None:
            return "no sensor set is failing, or no other one is working"
        self.monitor.sensors = fallback
        self.meter.new_epoch()
        if not self.schedule.validating and self.protocol.cost is CostSource.ESTIMATOR:
            self.schedule.forget_generation()
        self._enter(Phase.STANDING if self.phase is Phase.STANDING else Phase.BASELINE)
        return self._resume()


def _unused(stride: ev.ScoredStride) -> StrideUse:
    return StrideUse.REJECTED if stride.rejected else StrideUse.IDLE
