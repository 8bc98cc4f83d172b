"""Drives the state machine stride by stride, with an obedient device and a chosen cost."""

from dataclasses import replace

from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet
from hilo.controller import ANKLE
from hilo.exoskeleton import Applied, LinkReady
from hilo.safety import Envelope, SafetySettings
from hilo.search.search import Search
from hilo.search.settings import SearchSettings
from hilo.session.events import (
    METHOD,
    BaselineFailed,
    BaselineMeasured,
    BreathTaken,
    CostRead,
    Opened,
    Operator,
    ScoredStride,
)
from hilo.session.history import History
from hilo.session.machine import Session
from hilo.session.records import Apply, ConditionEnded, ConditionStarted, StopTorque
from hilo.session.settings import ProtocolSettings
from hilo.session.step import STEP_CODEC, Step

STRIDE_S = 1.0
SHORT = {
    "baseline_s": 8,
    "familiarisation_s": 4,
    "generations": 2,
    "condition_s": 12,
    "settle_strides": 5,
    "min_strides": 4,
}


def falling_with_torque(assistance):
    return 300 * (1 - 0.3 * assistance.peak_torque_nm_per_kg)


class Treadmill:
    def __init__(
        self,
        power=falling_with_torque,
        breathes=False,
        search=None,
        controller=ANKLE,
        safety=None,
        optimizer=None,
        **protocol,
    ):
        self.envelope = Envelope(SafetySettings(**safety or {}), 70, controller)
        self._search = SearchSettings(**{"population": 4} | (search or {}))
        self._protocol = ProtocolSettings(**SHORT | protocol)
        self.power, self.breathes, self.controller = power, breathes, controller
        self._optimizer = optimizer
        self.echo = Applied
        self.sensed = lambda worn: {}  # further fields of each stride
        self.streamed = None  # the cost stream's value, for what is worn
        self.now_s = 0.0
        self.worn = self.zero = controller.scaled(controller.generic, 0)
        self.journal = []
        self._breath_w = power(self.zero)
        self.restart()

    def restart(self, **opened):
        """A new program, which knows only what it reads back from the journal."""
        history, protocol = History(), self._protocol
        for step in self.journal:
            history.add(STEP_CODEC.validate_json(STEP_CODEC.dump_json(step)))
        self.session = Session(
            protocol,
            Search(
                self._search,
                self.envelope,
                3,
                condition_s=protocol.condition_s,
                tie=protocol.tie(self._search.threshold_pct),
                optimizer=self._optimizer,
            ),
            self.envelope,
            CalorimetrySettings(),
            (SensorSet.PLATES_EMG, SensorSet.INSOLES_EMG, SensorSet.PLATES),
            history,
        )
        self.send(Opened(history.parts + 1, method=METHOD, **opened))
        self.send(LinkReady())
        return self

    def send(self, event):
        return self._obey(self.session.handle(self.now_s, event), event)

    def press(self, action, text=""):
        return self.send(Operator(action, text))

    def wait(self, seconds):
        self.now_s += seconds
        if self.breathes:
            self._breath_w += (self.power(self.worn) - self._breath_w) * seconds / 42.5
            self.send(BreathTaken(self.now_s, self._breath_w + (-1) ** round(self.now_s)))
        return self._obey(self.session.tick(self.now_s))

    def stride(self, count=1, **fields):
        for _ in range(count):
            self.wait(STRIDE_S)
            watts = None if fields.get("rejected") else self.power(self.worn)
            stride = {"watts": watts} | self.sensed(self.worn) | fields
            if self.streamed:
                self.send(CostRead(self.now_s - STRIDE_S / 2, self.streamed(self.worn)))
            self.send(ScoredStride(self.now_s - STRIDE_S, self.now_s, **stride))
            if self.session.baseline_is_due:
                self.send(BaselineMeasured(self.power(self.zero)))

    def until(self, condition):
        for _ in range(5000):
            if condition():
                return self
            self.stride()
        raise AssertionError("the session never got there")

    def into_search(self):
        """To a moment when a condition's own torque is on."""
        return self.until(lambda: self.session.attempt and self.session.attempt.average.watts)

    def finish(self):
        return self.until(lambda: self.session.ended)

    def into(self, label):
        return self.until(lambda: self.session.attempt and self.session.attempt.slot.label == label)

    def replan(self, position, assistance):
        """Puts a candidate of the test's choosing into the present generation."""
        plan = self.session.history.plan
        candidates = (*plan.candidates[: position - 1], assistance, *plan.candidates[position:])
        self.session.history.plan = replace(plan, candidates=candidates)

    @property
    def records(self):
        return [record for step in self.journal for record in step.records]

    @property
    def history(self):
        return self.session.history

    def of(self, kind):
        return [record for record in self.records if isinstance(record, kind)]

    @property
    def verdicts(self):
        """Of the search's candidates, as they ended."""
        ranked = {each.condition for each in self.of(ConditionStarted) if each.generation}
        return [each.verdict for each in self.of(ConditionEnded) if each.condition in ranked]

    @property
    def torque(self):
        return self.worn.peak_torque_nm_per_kg

    def _obey(self, records, event=None):
        is_sensed = isinstance(event, ScoredStride | BaselineMeasured | BaselineFailed | CostRead)
        events = ((), (event,)) if is_sensed else ((event,) if event else (), ())
        if event or records:
            self.journal.append(Step(self.now_s, {}, *events, tuple(records)))
        for record in records:
            if isinstance(record, StopTorque):
                self.worn = self.controller.scaled(self.worn, 0)
            elif isinstance(record, Apply) and self.echo:
                self.worn = record.assistance
                self.send(self.echo(record.assistance))
        return records
