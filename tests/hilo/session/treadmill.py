"""Drives the state machine stride by stride, with an obedient device and a chosen cost."""

from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet
from hilo.exoskeleton import Applied, LinkReady
from hilo.profile import ZERO_TORQUE
from hilo.safety import Envelope, SafetySettings
from hilo.search.search import Search
from hilo.search.settings import SearchSettings
from hilo.session.events import BaselineMeasured, BreathTaken, Opened, Operator, ScoredStride
from hilo.session.machine import Session
from hilo.session.records import Apply, ConditionEnded, StopTorque
from hilo.session.settings import ProtocolSettings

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
    def __init__(self, power=falling_with_torque, breathes=False, search=None, **protocol):
        self.envelope = Envelope(SafetySettings(), 70)
        settings = SearchSettings(**{"population": 4} | (search or {}))
        self.session = Session(
            ProtocolSettings(**SHORT | protocol),
            Search(settings, self.envelope, seed=3),
            self.envelope,
            CalorimetrySettings(),
            (SensorSet.PLATES_EMG, SensorSet.INSOLES_EMG, SensorSet.PLATES),
        )
        self.power, self.breathes = power, breathes
        self.echo = Applied
        self.now_s = 0.0
        self.worn = ZERO_TORQUE
        self.records = []
        self._breath_w = power(ZERO_TORQUE)
        self.send(Opened())
        self.send(LinkReady())

    def send(self, event):
        return self._obey(self.session.handle(self.now_s, event))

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
            stride = {"watts": watts} | fields
            self.send(ScoredStride(self.now_s - STRIDE_S, self.now_s, **stride))
            if self.session.baseline_is_due:
                self.send(BaselineMeasured(self.power(ZERO_TORQUE)))

    def until(self, condition):
        for _ in range(5000):
            if condition():
                return self
            self.stride()
        raise AssertionError("the session never got there")

    def into_search(self):
        """To a moment when a condition's own torque is on."""
        return self.until(lambda: self.session.walk and self.session.walk.tally.watts)

    def finish(self):
        return self.until(lambda: self.session.ended)

    def of(self, kind):
        return [record for record in self.records if isinstance(record, kind)]

    @property
    def verdicts(self):
        return [record.verdict for record in self.of(ConditionEnded)]

    @property
    def torque(self):
        return self.worn.peak_torque_nm_per_kg

    def _obey(self, records):
        self.records += records
        for record in records:
            if isinstance(record, StopTorque):
                self.worn = self.worn.with_torque_scaled(0)
            elif isinstance(record, Apply) and self.echo:
                self.worn = record.assistance
                self.send(self.echo(record.assistance))
        return records
