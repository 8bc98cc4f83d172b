"""Whole sessions, with the virtual lab's own exoskeleton swapped for another."""

import json
from itertools import pairwise

import pytest

from devices.exo.link import SerialLink
from devices.exo.openexo.link import OpenExoLink
from devices.virtual import lab, rigs
from devices.virtual.direct import DirectRig
from hilo.safety import Envelope
from tests.devices.exo.fake_openexo import FakeOpenExo
from tests.devices.exo.test_declared import HIP_SETTINGS
from tests.devices.exo.test_openexo import SAFETY, settings
from tests.devices.exo.wired import Wire

DEMO = (
    *("demo", "--json", "transport=direct", "sensors=plates", "protocol.generations=1"),
    *("protocol.condition_s=10", "protocol.baseline_s=15", "protocol.familiarisation_s=10"),
)


class PtyRig(DirectRig):
    def __init__(self, plan, streams, exoskeleton, speed):
        super().__init__(plan, streams, exoskeleton, speed)
        self._wire = Wire(self._lab.line)
        self._lab.step_device = self._step
        self.link = SerialLink(
            self._wire, exoskeleton, plan.mass_kg, controller=self._lab.controller
        )
        self.efforts, self._mass_kg = [], plan.mass_kg

    def _step(self, *arguments):
        self._wire.advance(*arguments)
        self.efforts.append(self._lab.controller.effort(self.device.assistance(self._mass_kg)))

    def close(self):
        super().close()
        self._wire.endpoint.close()


class OpenExoRig(DirectRig):
    """Polls every 10 ms, as a real lab does. The walker does not feel this device."""

    def __init__(self, plan, streams, exoskeleton, speed):
        super().__init__(plan, streams, exoskeleton, speed)
        self.fake = FakeOpenExo()
        envelope = Envelope(SAFETY, plan.mass_kg)
        self.link = OpenExoLink(lambda: self.fake, settings(), envelope, plan.mass_kg)
        poll = self.link.poll
        self.link.poll = lambda now_s: [e for i in range(10) for e in poll(now_s + i / 100)]


def run_demo(hilo, monkeypatch, rig_type, *words):
    opened = []
    monkeypatch.setattr(rigs, "DirectRig", lambda *a: opened.append(rig_type(*a)) or opened[-1])
    result = hilo(*DEMO, *words)
    assert result.code == 0, result.err
    assert result.json["status"] == "completed"
    assert result.json["conditions"] >= 4
    return opened[-1]


@pytest.mark.parametrize("controller", [{}, HIP_SETTINGS], ids=["ankle", "declared"])
def test_a_session_runs_against_the_c_firmware_over_a_pty(
    hilo, monkeypatch, c_device, tmp_path, controller
):
    (tmp_path / "lab.yaml").write_text(json.dumps({"controller": controller}))
    monkeypatch.setattr(lab, "VirtualExoskeleton", c_device)
    faults = "faults=[{kind:serial_unplug,at_s:40},{kind:serial_reboot,at_s:70}]"
    rig = run_demo(hilo, monkeypatch, PtyRig, faults, "--config", "lab.yaml")
    assert 0.25 < max(rig.efforts) <= 1
    assert rig.efforts[-1] == 0
    assert sum(a > 0 == b for a, b in pairwise(rig.efforts)) >= 3  # each fault, and the end


def test_a_session_runs_against_openexo_without_meeting_a_hazard(hilo, monkeypatch):
    limits = ("safety.earliest_onset_pct=10.1", "safety.latest_end_pct=62.9")
    fake = run_demo(hilo, monkeypatch, OpenExoRig, *limits).fake
    assert max(torque_nm for torque_nm, *_ in fake.history) > 20
    assert (fake.hazards, fake.motors_on) == ([], False)
