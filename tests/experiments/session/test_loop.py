"""The control loop between a scripted engine and a link that notes what it is told."""

from types import SimpleNamespace

import numpy as np
import pytest

from experiments.lab.loop import STALL_S, WIND_DOWN_S, ControlLoop
from hilo.profile import GENERIC, Assistance
from hilo.session.events import HostFault, Opened
from hilo.session.records import Apply, StopTorque
from hilo.session.step import Step
from hilo.streams import Chunk

APPLY, STOP = Apply(Assistance.symmetric(GENERIC)), StopTorque()
TICK_S = 0.125


class Bench:
    """Engine, rig, link and recorder in one. Each turn decides the next of `turns`."""

    def __init__(self, *turns, wait_s=TICK_S, disk_s=0.0, disk_error=None):
        self.turns, self.wait_s = [(), *turns], wait_s
        self.disk_s, self.disk_error = disk_s, disk_error
        self.pulls, self.news, self.saved, self.heard, self.is_journalled = [], [], [], [], True
        self.session, self.link = SimpleNamespace(ended=None), self
        self.time_s, self.told, self.inputs, self.polled_s = 64.0, [], [], 0.0

    def run(self, offset_s=0.0, sources=()):
        ControlLoop(self, self, self, offset_s, sources, [self.heard.append]).run(Opened())
        return self

    def step(self, now_s, chunks, inputs):
        self.inputs += inputs
        self.stepped = chunks
        records = self.turns.pop(0)
        self.session.ended = None if self.turns else "ended"
        return Step(now_s, {}, tuple(inputs), records=records)

    def record(self, step):
        if step.records:
            self.time_s += self.disk_s
            if self.disk_error:
                raise self.disk_error
            self.told.append("recorded")
        return self.is_journalled

    def now_s(self):
        return self.time_s

    def wait(self):
        self.time_s += self.wait_s

    def pull(self):
        return self.pulls.pop(0) if self.pulls else {}

    def add(self, chunks):
        self.saved.append(chunks)

    def poll(self, now_s):
        self.polled_s = now_s
        return [(each, now_s) for each in self.news]

    def apply(self, assistance, now_s):
        self.told.append("apply")
        self.applied = (assistance, now_s)

    def stop(self, now_s):
        self.told.append("stop")
        self.stopped_s = now_s
        assert now_s == self.time_s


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
    in_time = Bench((STOP, APPLY), disk_s=STALL_S).run()
    assert in_time.applied == (APPLY.assistance, 64 + TICK_S + STALL_S)


def test_what_is_not_on_record_reaches_neither_the_motor_nor_a_listener():
    bench = Bench((APPLY,))
    bench.is_journalled = False
    assert "apply" not in bench.run().told
    assert bench.heard == []


@pytest.mark.parametrize("offset_s", [0, 100])
def test_the_engine_gets_fresh_samples_on_the_sessions_clock_and_faults_last(offset_s):
    bench = Bench(())
    bench.news = ["fault"]
    bench.pulls = [{"emg": Chunk(np.array([t]), np.array([[7.0]]))} for t in (1.0, 64.0)]
    keys = [lambda now_s, session, key=key: [(key, now_s, session)] for key in "ab"]
    opening, turn = bench.run(offset_s, keys).heard
    now_s = 64 + TICK_S + offset_s
    assert (opening.time_s, opening.inputs, bench.saved[0]) == (64 + offset_s, (Opened(),), {})
    assert turn.time_s == now_s
    assert turn.inputs == (*((key, now_s, bench.session) for key in "ab"), ("fault", 64 + TICK_S))
    for chunk in (bench.stepped["emg"], bench.saved[1]["emg"]):
        assert (chunk.times_s.tolist(), chunk.values.tolist()) == ([64 + offset_s], [[7]])


def test_only_the_time_since_the_last_turn_counts_as_a_stall():
    bench = Bench(*[()] * 20, disk_s=5)
    bench.turns[0] = (STOP,)  # a slow opening, before any torque
    assert bench.run().inputs == [Opened()]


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
    assert WIND_DOWN_S + TICK_S > bench.polled_s - bench.stopped_s >= WIND_DOWN_S > 0.5
