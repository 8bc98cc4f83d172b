"""The control loop between a scripted engine and a link that notes what it is told."""

from types import SimpleNamespace

import pytest

from experiments.lab.loop import STALL_S, WIND_DOWN_S, ControlLoop
from hilo.profile import GENERIC, Assistance
from hilo.session.events import HostFault, Opened
from hilo.session.records import Apply, StopTorque
from hilo.session.step import Step

APPLY, STOP = Apply(Assistance.symmetric(GENERIC)), StopTorque()
TICK_S = 0.125


class Bench:
    """Engine, rig, link and recorder in one. Each turn decides the next of `turns`."""

    def __init__(self, *turns, wait_s=TICK_S, disk_s=0.0, disk_error=None):
        self.turns, self.wait_s, self.disk_s, self.disk_error = (
            [(), *turns],
            wait_s,
            disk_s,
            disk_error,
        )
        self.session, self.link = SimpleNamespace(ended=None), self
        self.time_s, self.told, self.inputs, self.polled_s = 0.0, [], [], 0.0

    def run(self):
        ControlLoop(self, self, self, 0.0, [], []).run(Opened())
        return self

    def step(self, now_s, chunks, inputs):
        self.inputs += inputs
        records = self.turns.pop(0)
        self.session.ended = None if self.turns else "ended"
        return Step(now_s, {}, records=records)

    def record(self, step):
        if step.records:
            self.time_s += self.disk_s
            if self.disk_error:
                raise self.disk_error
            self.told.append("recorded")
        return True

    def now_s(self):
        return self.time_s

    def wait(self):
        self.time_s += self.wait_s

    def pull(self):
        return {}

    def add(self, chunks):
        pass

    def poll(self, now_s):
        self.polled_s = now_s
        return []

    def apply(self, assistance, now_s):
        self.told.append("apply")

    def stop(self, now_s):
        self.told.append("stop")
        self.stopped_s = now_s


@pytest.mark.parametrize(
    ("records", "told"),
    [
        ((APPLY,), ["recorded", "apply"]),
        ((STOP,), ["stop", "recorded"]),
        ((APPLY, STOP), ["stop", "recorded"]),
        ((STOP, APPLY), ["stop", "recorded", "apply"]),
    ],
)
def test_a_stop_goes_before_the_disk_and_a_profile_after_it_unless_a_stop_overrules(records, told):
    assert Bench(records).run().told == [*told, "stop"]


def test_a_profile_that_a_slow_disk_has_made_stale_is_not_sent():
    assert "apply" not in Bench((APPLY,), disk_s=STALL_S + TICK_S).run().told


@pytest.mark.parametrize(("wait_s", "faults"), [(STALL_S, 0), (STALL_S + TICK_S, 1)])
def test_a_late_turn_is_a_fault(wait_s, faults):
    inputs = Bench((), wait_s=wait_s).run().inputs
    assert (
        sum(isinstance(each, HostFault) and "stalled" in each.reason for each in inputs) == faults
    )


def test_however_it_ends_it_stops_and_serves_the_line_until_the_ramp_is_over():
    bench = Bench((APPLY,), (), disk_error=OSError("full"))
    with pytest.raises(OSError, match="full"):
        bench.run()
    assert bench.told == ["stop"]
    assert bench.polled_s - bench.stopped_s >= WIND_DOWN_S > 0.5
