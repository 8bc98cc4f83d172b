"""What a user sees when the device is unsafe, or is not the one in the lab's settings."""

import json
import time
from contextlib import closing

from devices.exo.drivers import open_matching_link
from devices.exo.protocol1 import Limits
from devices.exo.settings import ExoskeletonSettings
from devices.exo.virtual import VirtualExoskeleton
from hilo.safety import SafetySettings
from tests.devices.exo.test_declared import HIP_SETTINGS, served
from tests.experiments.preflight.lab import check
from tests.experiments.session.test_processes import running, wait_for


def test_check_refuses_a_slow_ramp(monkeypatch):
    slow = VirtualExoskeleton(Limits(ramp_ms=10000))
    monkeypatch.setattr("devices.virtual.lab.VirtualExoskeleton", lambda _: slow)
    (problem,) = check("sensors=insoles").problems
    assert "10 s to ramp" in problem.cause
    assert (problem.code, "1000 ms" in problem.remedy, slow.log) == ("exo_parameters", True, [])


def test_a_tighter_ankle_device_is_left_to_the_check():
    """A session begun on it with --skip-check cannot change `safety`, and must still resume."""
    tight = Limits(max_torque=3000)
    with served(tight) as port:
        settings = ExoskeletonSettings(port=port)
        link = open_matching_link(settings, 70, clock_s=time.monotonic, safety=SafetySettings())
        with closing(link):
            assert [event.type for event in link.poll(time.monotonic())] == ["link_ready"]


def test_check_and_run_refuse_a_mismatch_even_when_the_check_is_skipped(hilo, tmp_path):
    (hip := tmp_path / "hip.yaml").write_text(json.dumps({"controller": HIP_SETTINGS}))
    lab = tmp_path / "simulated.yaml"
    with running("simulate", "--config", hip, "--out", lab, "sensors=insoles") as simulate:
        wait_for(lab.exists, simulate)
        wider = ("--config", lab, "controller.parameters.delay.high=80")
        for command in (["check", "--seconds", 6], ["run", "--skip-check", "--out", "session"]):
            result = hilo(*command, *wider)
            assert result.code == (1 if command[0] == "check" else 2), result.err
            assert "controller.parameters.delay.high=75" in result.out + result.err
        simulate.terminate()
        simulate.wait(60)
    assert not (tmp_path / "session" / "journal.jsonl").exists()
