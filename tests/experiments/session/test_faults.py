"""Each fault, through the raw signals and the serial line, audited from the device's side."""

from pathlib import Path

import pytest

from experiments.benchmarks.faults.trial import audited_session
from experiments.storage.stored import open_session
from hilo.session.machine import Session
from hilo.session.records import StrideUse
from tests.experiments.session.conftest import SHORT, short_config


def walk(tmp_path, *overrides):
    trial = audited_session(short_config(*overrides), tmp_path / "s")
    assert trial.findings == []
    assert trial.status == "completed"
    return open_session(tmp_path / "s").history


def fault(description, at_s=25):
    kind, _, fields = description.partition(",")
    sensors = [] if "emg" in description else ["sensors=plates"]
    return [f"faults=[{{kind:{kind},at_s:{at_s}{',' if fields else ''}{fields}}}]", *sensors]


def faults_logged(history):
    return [entry.text for entry in history.log if entry.kind == "fault"]


@pytest.mark.parametrize(
    ("description", "named"),
    [
        ("outlet_restarts,duration_s:4", "plates stream"),
        ("backlog,stream:emg", "emg stream"),
        ("offset_timestamps,duration_s:5", "ahead"),
        ("host_stall", "stalled"),
        ("standing", "no strides"),
        ("serial_drop,duration_s:3", "exoskeleton"),
        ("serial_corrupt,duration_s:3", "exoskeleton"),
        ("serial_late,duration_s:3", "exoskeleton"),
        ("serial_wrong_echo,duration_s:12", "exoskeleton"),
        ("serial_reboot", "exoskeleton"),
        ("serial_unplug", "exoskeleton"),
        ("serial_blocked_write", "exoskeleton"),
        ("serial_device_fault", "exoskeleton"),
    ],
)
def test_a_serious_fault_holds_the_session_which_then_goes_on(tmp_path, description, named):
    history = walk(tmp_path, *fault(description))
    assert any(named in text for text in faults_logged(history))
    assert (history.parts, len(history.results)) == (1, 4)


@pytest.mark.parametrize(
    "description",
    [
        "gap,stream:emg",
        "nan",
        "backward_timestamps,size:0.7",
        "crossover",
        "stumble",
        "emg_hum,duration_s:4",
    ],
)
def test_a_passing_fault_costs_only_the_strides_that_it_spoils(tmp_path, description):
    history = walk(tmp_path, *fault(description))
    rejected = [each.stride for each in history.strides if each.stride.rejected]
    assert 1 <= len(rejected) <= 6
    assert all(22 < stride.end_s < 32 for stride in rejected)
    assert faults_logged(history) == []


@pytest.mark.parametrize(
    "description",
    [
        "bursts",
        "rate_error",
        "plate_drift",
        "duplicate_name",
        "serial_duplicate,duration_s:60",
        "serial_drop,every:3,duration_s:60",
        "serial_deaf_at_open",
    ],
)
def test_a_harmless_fault_costs_nothing(tmp_path, description):
    history = walk(tmp_path, *fault(description, at_s=0 if "deaf" in description else 5))
    assert sum(each.stride.rejected is not None for each in history.strides) <= 1
    assert faults_logged(history) == []


@pytest.mark.parametrize("kind", ["emg_flat", "emg_saturated", "emg_hum"])
def test_a_failed_electrode_never_counts_and_the_forces_take_over(tmp_path, kind):
    history = walk(tmp_path, *fault(f"{kind},channel:emg_msol_right"))
    counted = [each for each in history.strides if each.use is StrideUse.COUNTED]
    assert not [each for each in counted if each.epoch == 0 and each.stride.end_s > 26]
    assert "emg_msol_right" in faults_logged(history)[0]
    assert [each.sensors for each in history.results] == ["plates"] * 4


@pytest.mark.parametrize("late", ["plates", "emg"])
def test_a_stream_that_arrives_many_seconds_late_still_replays(tmp_path, late):
    history = walk(tmp_path, f"faults=[{{kind:backlog,stream:{late},at_s:7.8,duration_s:15.6}}]")
    assert not [each for each in history.strides if 9 < each.stride.end_s < 23]


def test_lost_plates_give_way_to_the_insoles(tmp_path):
    history = walk(tmp_path, "faults=[{kind:outlet_dies,at_s:25,stream:plates}]")
    assert [each.sensors for each in history.results] == ["insoles_emg"] * 4


@pytest.mark.parametrize(
    ("kind", "code", "named"),
    [("duplicate_name", 3, "source_id"), ("wrong_channel_count", 2, "channel")],
)
def test_the_wrong_stream_is_refused_before_anyone_walks(hilo, kind, code, named):
    result = hilo("demo", *SHORT, *fault(kind, at_s=0))
    assert (result.code, named in result.err) == (code, True)


def test_a_full_disk_ends_the_session_safely_and_it_resumes(tmp_path):
    history = walk(tmp_path, "sensors=plates", "demo.disk_full_at_s=28")
    assert "No space left" in open_session(tmp_path / "s").manifest.parts[1].error
    assert (history.parts, len(history.results)) == (2, 4)


def test_a_bug_ends_the_session_safely_and_leaves_a_traceback_on_disk(tmp_path, monkeypatch):
    def fail(*_):
        monkeypatch.undo()
        raise ZeroDivisionError("planted")

    monkeypatch.setattr(Session, "_end_condition", fail)
    trial = audited_session(short_config("sensors=plates"), tmp_path / "s")
    assert trial.findings == trial.crashes != []
    assert trial.status == "completed"
    assert "ZeroDivisionError: planted" in (tmp_path / "s" / "error.log").read_text()


def test_a_fault_that_never_clears_exits_with_3(hilo):
    result = hilo(
        "demo", "--json", *SHORT, "sensors=insoles", "faults=[{kind:outlet_dies,at_s:25}]"
    )
    assert (result.code, result.json["status"]) == (3, "fault")
    assert "insoles stream" in result.json["reason"]


@pytest.mark.parametrize(("again", "checked", "tries"), [(0, True, 2), (1, True, 2), (0, False, 1)])
def test_a_baseline_with_a_lean_in_half_of_it_is_walked_once_more(hilo, again, checked, tries):
    leans = ["{kind:handrail,at_s:0,duration_s:9}", "{kind:handrail,at_s:25,duration_s:9}"]
    words = [*SHORT, "sensors=insoles", "protocol.baseline_s=15", "report=false"]
    faults = f"faults=[{','.join(leans[: 1 + again])}]"
    assert hilo("demo", "--out", "s", *words, faults, f"protocol.check_gait={checked}").code == 0
    history = open_session(Path("s")).history
    assert [each.phase for _, each in history.phases].count("baseline") == tries
    told = [each.text for each in history.log if "baseline is walked again" in each.text]
    assert ["first half, the load on the feet is 6% below" in each for each in told] == [
        True
    ] * checked
    assert hilo("replay", "s").code == 0
