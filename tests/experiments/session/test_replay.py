import csv
import hashlib
import json
import shutil
import threading

import numpy as np
import pytest

from devices.lsl.inlets import close_inlets, open_inlets, pull_all
from experiments.analysis.replay.playback import play_back
from experiments.analysis.replay.raw import steps_with_samples
from experiments.storage.stored import open_session
from hilo.channels import StreamKind
from hilo.streams import StreamSettings
from tests.experiments.session.conftest import SHORT


def fingerprint(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).digest() for path in folder.iterdir()}


def test_replay_is_identical_and_alters_nothing(hilo, finished_session):
    before = fingerprint(finished_session)
    history = open_session(finished_session).history
    result = hilo("replay", finished_session, "--json").json
    assert (result["identical"], result["strides"]) == (True, len(history.strides))
    assert result["recorded_s"] == pytest.approx(history.time_s)
    assert hilo("replay", finished_session, "estimator=ols").code == 0
    assert hilo("replay", finished_session, "seed=0", "--out", finished_session / "x").code == 2
    assert fingerprint(finished_session) == before


def test_an_altered_estimate_is_named(hilo, session_copy):
    journal = session_copy / "journal.jsonl"
    watts = open_session(session_copy).history.strides[40].stride.watts
    journal.write_text(journal.read_text().replace(repr(watts), "123.0"))
    result = hilo("replay", session_copy)
    assert result.code == 1
    assert f"stride.watts is 123.0 in the journal, but {watts}" in result.out


def test_altered_raw_signals_are_noticed(hilo, session_copy):
    chunks = [chunks for _, chunks in steps_with_samples(open_session(session_copy))][60:90]
    values = np.concatenate([each[StreamKind.PLATES].values for each in chunks if each])
    loaded = values[np.argmax(np.abs(values).sum(axis=1))]
    signals = session_copy / "signals-001.xdf"
    signals.write_bytes(signals.read_bytes().replace(loaded.tobytes(), (loaded / 2).tobytes()))
    assert hilo("replay", session_copy, "--json").json["identical"] is False


def test_signals_cut_short_replay_as_far_as_they_go_and_say_so(hilo, session_copy):
    signals = session_copy / "signals-001.xdf"
    signals.write_bytes(signals.read_bytes()[: signals.stat().st_size // 2])
    result = hilo("replay", session_copy, "--json").json
    assert result["identical"] is True
    assert abs(result["strides"] - result["strides_without_signals"]) <= 4
    signals.unlink()
    assert "none of its raw signals" in hilo("replay", session_copy).err


def test_a_session_with_holds_notes_and_a_mask_replays(hilo, tmp_path):
    script = (
        "demo.script=[{at_s:18,action:pause},{at_s:33,action:redo},{at_s:40,action:uncomfortable},"
        "{at_s:50,action:note,text:'=1+1 <b>'},{at_s:55,action:rest}]"
    )
    assert hilo("demo", "--out", "s", *SHORT, "sensors=insoles", "demo.mask=true", script).code == 0
    log = open_session(tmp_path / "s").history.log
    assert {"pause", "uncomfortable", "note", "rest", "resumed"} <= {each.kind for each in log}
    assert hilo("replay", "s").out.startswith("identical")


@pytest.mark.parametrize(
    ("settings", "column"),
    [
        (["protocol.cost=emg", "protocol.muscle_weights={msol:2}"], "emg_effort"),
        (["protocol.cost=stream", "sensors=insoles"], "stream_value"),
        (["protocol.cost=sum", "protocol.weights={estimator:1,stream:1}"], "stream_value"),
    ],
    ids=["emg", "stream", "sum"],
)
def test_every_cost_runs_resumes_and_replays(hilo, tmp_path, settings, column):
    stop = "demo.script=[{at_s:45,action:stop}]"
    assert hilo("demo", "--out", "s", *SHORT, "sensors=insoles_emg", *settings, stop).code == 0
    assert hilo("demo", "--resume", "s", "--json").json["conditions"] == 4
    with (tmp_path / "s" / "conditions.csv").open() as file:
        measured = [row for row in csv.DictReader(file) if row["rank"]]
    assert len(measured) == 4
    assert all(float(row[column]) != float(row["estimate_w"]) for row in measured)
    assert hilo("replay", "s", "--json").json["identical"] is True
    assert hilo("replay", "s", "--json", "seed=0").json["identical"] is True
    config = tmp_path / "s" / "config.yaml"
    config.write_text(config.read_text().replace("method: cma", "method: not_installed"))
    followed = hilo("replay", "s")
    assert (followed.code, "made by a plug-in optimizer" in followed.out) == (0, True)


def test_rescoring_with_the_same_settings_gives_the_same_costs(hilo, finished_session):
    result = hilo("replay", finished_session, "--json", "search.threshold_pct=4.2").json
    assert result["identical"] is True
    assert result["best"] == result["best_before"]


def test_a_wide_threshold_ties_everything_and_changes_no_cost(hilo, finished_session, tmp_path):
    result = hilo(
        "replay", finished_session, "--json", "--out", "o", "search.threshold_pct=50"
    ).json
    assert [each["ranks"] for each in result["generations"]] == [[1] * 4] * 2
    assert all(row["cost"] == row["cost_before"] for row in result["conditions"])
    assert len((tmp_path / "o" / "rescored.csv").read_text().splitlines()) == 9


@pytest.mark.parametrize(
    "override",
    ["estimator=ols", "sensors=insoles", "strides.force_lowpass_hz=10", "protocol.max_strides=2"],
)
def test_rescoring_changes_the_costs_of_the_walked_conditions_only(
    hilo, finished_session, override
):
    result = hilo("replay", finished_session, "--json", override).json
    assert (result["identical"], len(result["conditions"])) == (False, 8)
    for row in result["conditions"]:
        assert row["cost"] != row["cost_before"] == pytest.approx(row["cost"], abs=0.2)
    torques = [row["left_peak_torque_nm_per_kg"] for row in result["conditions"]]
    assert result["best_walked"]["peak_torque_nm_per_kg"] in torques


def test_rescoring_never_ranks_two_models_together_or_forgets_a_mark(hilo, tmp_path):
    lost = "faults=[{kind:outlet_dies,stream:emg,at_s:38}]"
    script = "demo.script=[{at_s:16,action:uncomfortable},{at_s:95,action:stop}]"
    hilo("demo", "--out", "s", *SHORT, "protocol.familiarisation_s=8", lost, script)
    history = open_session(tmp_path / "s").history
    assert any(each.superseded for each in history.conditions)
    assert any(each.uncomfortable for each in history.evidence.observations)
    same = hilo("replay", "s", "--json", "seed=0").json
    assert same["best"] == pytest.approx(same["best_before"])
    by_plates = [each.start.condition for each in history.conditions if each.sensors == "plates"]
    other = hilo("replay", "s", "--json", "estimator=ols").json
    assert {row["condition"] for row in other["conditions"] if row["cost"]} <= set(by_plates)


def test_rescoring_with_nothing_measured_gives_no_answer(hilo, finished_session):
    result = hilo("replay", finished_session, "protocol.settle_strides=100")
    assert (result.code, "No condition can be measured" in result.err) == (2, True)


def test_a_setting_that_would_change_the_walking_is_refused(hilo, finished_session):
    result = hilo("replay", finished_session, "search.population=6")
    assert (result.code, "a replay cannot know" in result.err) == (2, True)


@pytest.mark.needs("symlinks")
def test_nothing_named_in_the_folder_is_followed(hilo, session_copy, tmp_path):
    config = session_copy / "config.yaml"
    config.write_text(config.read_text().replace("  model: null", "  model: ${oc.env:HOME}/x"))
    assert hilo("replay", session_copy).code == 0
    assert hilo("replay", session_copy, "sensors=plates").code == 0
    shutil.move(session_copy / "signals-001.xdf", tmp_path / "elsewhere.xdf")
    (session_copy / "signals-001.xdf").symlink_to(tmp_path / "elsewhere.xdf")
    assert "not a plain file" in hilo("replay", session_copy).err


@pytest.mark.parametrize("name", ["config.yaml", "session.json", "model-plates_emg.safetensors"])
def test_a_damaged_file_is_named(hilo, session_copy, name):
    (session_copy / name).write_bytes(b"\x80{[")
    result = hilo("replay", session_copy)
    assert (result.code, name in result.err) == (2, True)


@pytest.mark.parametrize(
    "change",
    [
        lambda steps: steps.pop(0),
        lambda steps: steps[30].update(seen={"imu": 5}),
        lambda steps: steps[30].update(time_s=-1e300),
        lambda steps: steps[30].update(sensed=[{"type": "baseline_measured", "watts": 0}]),
        lambda steps: steps[0]["inputs"][0]["layouts"]["emg"].update(dtype="object"),
        lambda steps: steps[0]["inputs"][0]["layouts"]["emg"].update(rate_hz=1e15),
        lambda steps: steps[0]["inputs"][0]["layouts"]["emg"].update(units=[]),
        lambda steps: steps[0]["inputs"][0].update(part=-1),
    ],
    ids=range(8),
)
def test_an_edited_journal_gives_no_traceback_and_is_not_called_identical(
    hilo, session_copy, change
):
    header, *lines = (session_copy / "journal.jsonl").read_text().splitlines()
    steps = [json.loads(line) for line in lines]
    change(steps)
    (session_copy / "journal.jsonl").write_text("\n".join([header, *map(json.dumps, steps)]))
    assert hilo("replay", session_copy).code in (1, 2)


def test_playback_puts_the_recorded_samples_onto_lsl(hilo, tmp_path):
    hilo("demo", "--out", "s", *SHORT, "sensors=insoles", "demo.script=[{at_s:5,action:stop}]")
    journal = tmp_path / "s" / "journal.jsonl"
    journal.write_text(journal.read_text().replace("VirtualInsoles", "PlayedBackInsoles"))
    stored, kind = open_session(tmp_path / "s"), StreamKind.INSOLES
    recorded = np.concatenate([each[kind].values for _, each in steps_with_samples(stored) if each])
    player = threading.Thread(target=play_back, args=(stored, 2.0, 30.0))
    player.start()
    inlets, received = open_inlets({kind: StreamSettings(name="PlayedBackInsoles")}, 30.0), []
    while player.is_alive():
        player.join(0.05)
        received += [chunk.values for chunk in pull_all(inlets).values()]
    close_inlets(inlets)
    played = np.concatenate(received)
    assert len(played) > len(recorded) / 4
    assert np.array_equal(played, recorded[-len(played) :])
