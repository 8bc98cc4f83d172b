"""The check at the start of `hilo run`, with the virtual lab in place of LSL and the port."""

import shutil
import signal
from pathlib import Path

import pytest
import yaml

from devices.virtual.faults import Fault
from experiments.lab.preflight.equipment import open_virtual_lab
from experiments.storage.stored import open_session
from tests.devices.exo.test_sessions import OpenExoRig
from tests.experiments.preflight.lab import check, codes, settings

SHORT = [
    *("protocol.generations=1", "protocol.condition_s=5", "protocol.baseline_s=8"),
    *("protocol.familiarisation_s=0", "search.population=4", "report=false", "lsl.publish=false"),
]


class Lab:
    def __init__(self):
        self.faults, self.rigs, self.on_tick = [], [], lambda now_s: None

    def open(self, config, findings=None, heed=None):
        rig = open_virtual_lab(config.model_copy(update={"faults": self.faults}), findings)
        wait = rig.wait
        rig.wait = lambda: (wait(), self.on_tick(rig.now_s()))
        self.rigs.append(rig)
        return rig


@pytest.fixture
def lab(tmp_path, monkeypatch):
    config = settings().model_dump(mode="json", include={"streams", "participant"})
    (tmp_path / "lab.yaml").write_text(yaml.safe_dump(config))
    lab = Lab()
    monkeypatch.setattr("experiments.lab.preflight.gate.open_lab", lab.open)
    return lab


def run(hilo, *words):
    return hilo("run", "--config", "lab.yaml", "--out", "s", "--json", *SHORT, *words)


def test_the_session_goes_on_with_the_rig_that_was_checked(hilo, lab):
    lab.faults = [Fault(kind="standing", duration_s=12)]
    result = run(hilo)
    assert (result.json["status"], len(lab.rigs)) == ("completed", 1)
    assert "skipped  strides" in result.err
    assert hilo("replay", "s", "--json").json["identical"]


def test_a_failed_check_starts_nothing_and_leaves_no_folder(hilo, lab, tmp_path):
    lab.faults = [Fault(kind="emg_flat")]
    result = run(hilo)
    assert (result.code, result.json["problems"][0]["code"]) == (1, "channel_dead")
    assert not (tmp_path / "s").exists()
    assert not any(entry.legs and entry.legs.has_torque for entry in lab.rigs[0].device.log)


def test_the_check_can_be_skipped(hilo, lab, monkeypatch):
    monkeypatch.setattr("experiments.lab.run.open_lab_rig", lambda *_, **__: lab.open(settings()))
    result = run(hilo, "--skip-check")
    assert (result.json["status"], "Check" in result.err) == ("completed", False)


def test_ctrl_c_ends_the_check_at_once(hilo, lab, tmp_path):
    lab.on_tick = lambda now_s: now_s > 2 and signal.raise_signal(signal.SIGINT)
    assert run(hilo).code == 130
    assert lab.rigs[0].now_s() < 2.5
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("dead", "barred"), [(["emg"], False), (["plates"], False), (["plates", "insoles"], True)]
)
def test_a_lost_stream_bars_a_resume_only_if_no_sensors_remain(hilo, lab, tmp_path, dead, barred):
    lab.faults = [Fault(kind="outlet_dies", stream="emg", at_s=25)]
    assert run(hilo).json["status"] == "fault"
    lab.faults = [Fault(kind="outlet_dies", stream=stream) for stream in dead]
    result = hilo("run", "--resume", "s", "--json")
    assert (result.code == 1, open_session(tmp_path / "s").history.parts) == (barred, 2 - barred)
    assert barred or "warning  [stream_missing]" in result.err


@pytest.mark.parametrize(
    ("free_mb", "problems", "warnings"), [(300, 1, 0), (800, 0, 1), (2000, 0, 0)]
)
def test_the_disk_must_hold_the_planned_session(monkeypatch, free_mb, problems, warnings):
    usage = shutil.disk_usage(".")._replace(free=free_mb * 10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    findings = check()
    assert (codes(findings.problems), codes(findings.warnings)) == (
        ["disk"] * problems,
        ["disk"] * warnings,
    )
    assert "251 MB" in findings.as_text()  # 1030 s of 214.5 kB, and 30 MB besides


def test_calorimetry_is_asked_for_only_where_it_is_needed(hilo, tmp_path):
    def found(*overrides):
        result = hilo("check", "--json", "participant.mass_kg=70", *overrides).json
        return [each["code"] for each in result["problems"]]

    export = tmp_path / "cart.csv"
    rest = ["exo_port", "stream_missing"]
    assert found() == rest
    assert "breaths" in found("protocol.validation=true")
    assert "breaths" in found("protocol.validation=true", f"calorimetry.export={export}")
    rows = "".join(f"{3 * n},900,780\n" for n in range(1, 20))
    export.write_text(f"Time (s),VO2 (mL/min),VCO2 (mL/min)\n{rows}")
    assert found("protocol.validation=true", f"calorimetry.export={export}") == rest


def test_openexo_is_opened_once_and_gets_no_torque_from_the_check(hilo, lab, monkeypatch):
    monkeypatch.setattr("devices.virtual.direct.DirectRig", lambda *a: OpenExoRig(*a, None))
    torques_nm = []

    def watch(now_s):
        if not Path("s/journal.jsonl").stat().st_size:
            fake = lab.rigs[0].fake
            torques_nm.extend(each[0] for each in fake.parameters.values() if fake.motors_on)

    lab.on_tick = watch
    limits = ("safety.earliest_onset_pct=10.1", "safety.latest_end_pct=62.9")
    result = run(hilo, "exoskeleton.driver=openexo", *limits)
    (rig,) = lab.rigs
    assert (result.json["status"], rig.fake.hazards) == ("completed", [])
    assert "[exo_no_watchdog]" in result.err
    assert set(torques_nm) == {0}
    assert max(torque_nm for torque_nm, *_ in rig.fake.history) > 15
