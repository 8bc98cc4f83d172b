import io
import itertools
import json
import signal
import sys
from types import SimpleNamespace

import pytest

from devices.exo import drivers
from devices.exo.bench import NOMINAL_MASS_KG, ankle_steps
from devices.exo.line import MemoryPort, VirtualLine
from devices.exo.protocol1 import Limits
from devices.exo.settings import SerialFault
from devices.exo.virtual import VirtualExoskeleton
from experiments.commands import bench
from hilo.safety import Envelope, SafetySettings
from hilo.search.settings import SearchSettings
from tests.devices.exo.test_declared import FIRMWARE, HIP_SETTINGS


class Table:
    """A device that nobody wears, on a clock that moves only when the command sleeps."""

    def __init__(self, monkeypatch, *faults, device=None, at_3_s=None):
        self.device = device or VirtualExoskeleton()
        self.line = VirtualLine(self.device, faults)
        self.ticks, self.opened, self.torques_nm, self._at_3_s = 0, False, [], at_3_s
        self.felt = []
        clock = SimpleNamespace(monotonic=lambda: self.ticks / 50, sleep=self.tick)
        monkeypatch.setattr(bench, "time", clock)
        monkeypatch.setattr(drivers, "open_port", self._open)

    def _open(self, *_):
        self.opened = True
        return MemoryPort(self.line)

    def tick(self, _=None):
        self.ticks += 1
        self.line.advance(self.ticks / 50)
        self.felt.append(self.device.assistance(NOMINAL_MASS_KG))
        if self.device.limits.version == 1:
            self.torques_nm.append(self.device.torques_nm)
        if self.ticks == 150 and self._at_3_s:
            self._at_3_s()

    def ramps_before_the_watchdog(self):
        for _ in range(15):
            self.tick()
        return self.device.peak_torques_nm == (0, 0)


def answer_at_terminal(monkeypatch, text):
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True, readline=lambda: text))


def test_each_ankle_is_stepped_in_turn_and_left_at_zero(hilo, monkeypatch, make_device):
    table = Table(monkeypatch, device=make_device())
    result = hilo("bench", "--nobody-wears-it", "--strides", 2, "--json")
    assert result.code == 0
    steps = [(step["left_nm"], step["right_nm"]) for step in result.json["steps"]]
    assert steps == [(1, 0), (2, 0), (3, 0), (0, 0), (0, 1), (0, 2), (0, 3)]
    for side in zip(*table.torques_nm, strict=True):
        assert max(side) == pytest.approx(3, abs=0.02)
    assert not any(left and right for left, right in table.torques_nm)
    assert table.device.peak_torques_nm == (0, 0)


def test_the_labs_bounds_and_fixed_legs_hold_on_the_bench(hilo, monkeypatch):
    table = Table(monkeypatch, device=VirtualExoskeleton(Limits(max_torque=4000)))
    result = hilo(
        *("bench", "--nobody-wears-it", "--strides", 1, "--json"),
        "search.fixed={left_peak_torque_nm_per_kg:0}",
        "search.bounds={right_peak_torque_nm_per_kg:[0.02,0.03],peak_time_pct:[50,55]}",
    )
    steps = [(step["left_nm"], step["right_nm"]) for step in result.json["steps"]]
    assert steps == [(0, 0.7), (0, 1.4), (0, 2.1)]
    assisted = [felt.right for felt in table.felt if felt.right.peak_torque_nm_per_kg]
    assert all(50 <= leg.peak_time_pct <= 55 for leg in assisted)


@pytest.mark.parametrize(("text", "code"), [("Nobody\n", 0), ("y\n", 2), ("\n", 2), ("", 2)])
def test_the_prompt_wants_the_word(hilo, monkeypatch, text, code):
    table = Table(monkeypatch)
    answer_at_terminal(monkeypatch, text)
    assert hilo("bench", "--strides", 1).code == code
    assert table.opened == (code == 0)


def test_piped_input_is_no_confirmation(hilo, monkeypatch):
    table = Table(monkeypatch)
    monkeypatch.setattr(sys, "stdin", io.StringIO("nobody\n"))
    result = hilo("bench")
    assert (result.code, table.opened) == (2, False)
    assert "--nobody-wears-it" in result.err


@pytest.mark.parametrize(
    "word",
    [
        "--torque-nm=5.1",
        "--torque-nm=nan",
        "--torque-nm=0",
        "--strides=0",
        "safety.max_torque_nm=2",
    ],
)
def test_more_than_a_small_torque_is_refused_before_the_port_opens(hilo, monkeypatch, word):
    table = Table(monkeypatch)
    assert (hilo("bench", "--nobody-wears-it", word).code, table.opened) == (2, False)


def test_every_step_is_one_that_the_envelope_allows():
    safety = SafetySettings(max_torque_step_nm_per_kg=0.01, earliest_onset_pct=30, min_fall_pct=20)
    envelope = Envelope(safety, NOMINAL_MASS_KG)
    steps = ankle_steps(envelope, SearchSettings(), 5)
    for before, after in itertools.pairwise([steps[0].with_torque_scaled(0), *steps]):
        assert envelope.step_violation(before, after) is None


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_zeroes_the_torque(hilo, monkeypatch, name):
    number = getattr(signal, name, None) or pytest.skip(f"no {name} here")
    table = Table(monkeypatch, at_3_s=lambda: signal.raise_signal(number))
    assert hilo("bench", "--nobody-wears-it").code == 130
    assert table.device.peak_torques_nm == (1, 0)
    assert table.ramps_before_the_watchdog()


def test_a_crash_zeroes_the_torque(hilo, monkeypatch):
    table = Table(monkeypatch, at_3_s=lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        hilo("bench", "--nobody-wears-it")
    assert table.ramps_before_the_watchdog()


def test_a_fault_ends_the_run_for_good(hilo, monkeypatch):
    table = Table(monkeypatch, SerialFault(kind="wrong_echo", at_s=3, duration_s=0.1))
    result = hilo("bench", "--nobody-wears-it")
    assert result.code == 3
    assert "echo" in result.err
    assert table.ramps_before_the_watchdog()


@pytest.fixture
def hip_lab(tmp_path):
    (path := tmp_path / "hip.yaml").write_text(json.dumps({"controller": HIP_SETTINGS}))
    return "bench", "--config", path, "--nobody-wears-it", "--strides", 1


def test_each_declared_effort_is_stepped_in_turn(hilo, monkeypatch, make_device, hip_lab):
    table = Table(monkeypatch, device=make_device(FIRMWARE))
    result = hilo(*hip_lab, "--json")
    assert result.code == 0, result.err
    steps = [step["values"] for step in result.json["steps"]]
    assert len(steps) == 11
    assert steps[2] == {"left_flexion": 0.03, "right_flexion": 0, "extension": 0, "delay": 30}
    assert steps[6] == {"left_flexion": 0, "right_flexion": 0.03, "extension": 0, "delay": 30}
    assert steps[10] == {"flexion": 0, "extension": -0.03, "delay": 30}
    assert {
        felt.by_name()["extension"] for felt in table.felt if "extension" in felt.by_name()
    } >= {-0.01, -0.03}
    assert table.felt[-1].row() == (30, 0, 0, 30, 0, 0)


@pytest.mark.parametrize(
    ("word", "code", "text"),
    [
        ("--torque-nm=1", 2, "--effort-pct"),
        ("--effort-pct=26", 2, "at most 25"),
        ("--effort-pct=25", 3, "ask for less"),
    ],
)
def test_a_declared_bench_run_stays_small(hilo, monkeypatch, hip_lab, word, code, text):
    Table(monkeypatch, device=VirtualExoskeleton(FIRMWARE))
    result = hilo(*hip_lab, word)
    assert (result.code, text in result.err) == (code, True)
