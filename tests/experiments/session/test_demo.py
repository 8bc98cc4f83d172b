import csv
import json
import shutil

import pytest
import pyxdf

from estimators.priors import SHIPPED
from experiments.report.summary import summarise
from experiments.storage.assembly import search_of
from experiments.storage.exports import write_exports
from experiments.storage.stored import open_session
from hilo.profile import GENERIC, PARAMETERS
from hilo.session.records import Verdict
from tests.experiments.session.conftest import SHORT


def test_the_folder_holds_the_whole_session(finished_session):
    history = open_session(finished_session).history
    with (finished_session / "conditions.csv").open() as file:
        conditions = list(csv.DictReader(file))
    with (finished_session / "strides.csv").open() as file:
        assert len(list(csv.DictReader(file))) == len(history.strides) > 60
    assert [row["generation"] for row in conditions] == ["1"] * 4 + ["2"] * 4 + [""]
    assert (conditions.pop()["label"], conditions[0]["suspect"]) == ("zero", "")
    assert all(row["rank"] and float(row["cost_se"]) > 0 for row in conditions)
    best = json.loads((finished_session / "best.json").read_text())["best"]
    assert best == history.best.assistance.by_name()
    streams, _ = pyxdf.load_xdf(finished_session / "signals-001.xdf")
    shapes = {each["info"]["type"][0]: len(each["time_series"][0]) for each in streams}
    assert shapes == {"plates": 6, "emg": 16, "insoles": 4, "Markers": 1}


def test_a_seed_gives_the_same_bytes_twice_and_another_seed_does_not(hilo, finished_session):
    again = hilo("demo", "--out", "a", "--json", *SHORT, "protocol.generations=2", "seed=0")
    assert again.json["status"] == "completed"
    assert (again.json["generations"], again.json["conditions"]) == (2, 8)
    assert list(again.json["best"]) == list(PARAMETERS)
    assert 0 <= again.json["excess_cost_pct"] < 40
    for name in ("journal.jsonl", "signals-001.xdf", "conditions.csv", "config.yaml"):
        with open(f"a/{name}", "rb") as file:  # noqa: PTH123
            assert file.read() == (finished_session / name).read_bytes()
    other = hilo("demo", "--out", "b", "--json", *SHORT, "seed=1")
    assert other.json["best"] != again.json["best"]


def test_a_session_over_real_lsl_and_serial_completes_and_replays(hilo):
    result = hilo("demo", "--out", "s", *SHORT, "transport=lsl")
    assert result.code == 0
    assert " profile: " in result.out
    assert "simulation" in result.out
    assert hilo("replay", "s", "--json").json["identical"] is True


@pytest.mark.parametrize("sensors", ["plates", "insoles_emg", "insoles"])
def test_every_sensor_set_drives_a_session(hilo, tmp_path, sensors):
    assert hilo("demo", "--out", "s", *SHORT, f"sensors={sensors}").code == 0
    results = open_session(tmp_path / "s").history.results
    assert [(each.sensors, each.end.verdict) for each in results] == [
        (sensors, Verdict.MEASURED)
    ] * 4


def test_the_published_protocol_runs_on_breaths(hilo, tmp_path):
    settings = ["sensors=insoles", "protocol.cost=calorimetry", "protocol.condition_s=100"]
    assert hilo("demo", "--out", "s", *SHORT, *settings, "protocol.standing_s=60").code == 0
    history = open_session(tmp_path / "s").history
    assert history.standing.watts < 0.7 * history.baseline_w[0]
    assert [each.end.observation.source for each in history.results] == ["calorimetry"] * 4
    assert hilo("replay", "s").out.startswith("identical")


def test_one_leg_can_be_left_unassisted(hilo):
    fixed = "search.fixed.left_peak_torque_nm_per_kg=0"
    best = hilo("demo", "--json", *SHORT, "sensors=insoles", fixed).json["best"]
    assert best["left_peak_torque_nm_per_kg"] == 0 < best["right_peak_torque_nm_per_kg"]


def test_a_recorded_walker_is_scored_by_a_model_that_never_saw_them(hilo, tmp_path, data):
    walker = ["walker=recorded", f"walker.data={data}", "walker.subject=S02"]
    assert hilo("demo", "--out", "s", *SHORT, *walker).code == 0
    (model,) = open_session(tmp_path / "s").models.values()
    assert len(model.card.training.subjects) == 7
    assert "S02" not in model.card.training.subjects


def test_a_warm_start_carries_its_evidence_with_it(hilo, tmp_path, session_copy):
    assert hilo("demo", "--out", "s", *SHORT, f"warm_start={session_copy}").code == 0
    assert len(open_session(tmp_path / "s").earlier) == 11  # with the walks before and after
    refused = hilo("demo", *SHORT, f"warm_start={session_copy}", "participant.id=P2")
    assert (refused.code, "not of 'P2'" in refused.err) == (2, True)
    session_copy.rename(tmp_path / "moved")
    assert hilo("replay", "s").code == 0


def test_a_prior_is_copied_in_and_never_looked_for_again(hilo, tmp_path):
    prior = shutil.copy(SHIPPED, tmp_path / "ours.json")
    assert hilo("demo", "--out", "s", *SHORT, "sensors=insoles", f"search.prior={prior}").code == 0
    prior.unlink()
    assert hilo("replay", "s", "--json").json["identical"] is True
    assert search_of(open_session(tmp_path / "s")).by_prior_alone().left != GENERIC
    refused = hilo("demo", *SHORT, "search.prior=population", "protocol.cost=emg")
    assert (refused.code, "search.prior=none" in refused.err) == (2, True)


HIP = """
controller:
  parameters:
    flexion: {low: 0, high: 0.3, start: 0.1, max_step: 0.05, effort: true}
    delay: {low: 0, high: 75, start: 30, max_step: 10, unit: ms}
"""


def test_a_declared_controller_runs_resumes_replays_and_keeps_to_itself(
    hilo, tmp_path, finished_session
):
    (tmp_path / "hip.yaml").write_text(HIP)
    short = [word for word in SHORT if "population" not in word and "generations" not in word]
    words = ["demo", "--config", "hip.yaml", *short, "sensors=insoles"]
    assert hilo(*words, "--out", "s", "demo.script=[{at_s:40,action:stop}]").code == 0
    config = open_session(tmp_path / "s").config
    assert (config.search.population, config.protocol.generations) == (6, 4)
    result = hilo("demo", "--resume", "s", "--config", "hip.yaml", "--json").json
    assert (result["conditions"], list(result["best"])) == (24, ["flexion", "delay"])
    assert json.loads((tmp_path / "s" / "best.json").read_text())["best"] == result["best"]
    assert (
        "left_flexion,left_delay,right_flexion" in (tmp_path / "s" / "conditions.csv").read_text()
    )
    assert hilo("replay", "s", "--json").json["identical"] is True
    assert hilo("replay", "s", "search.threshold_pct=1").code == 0
    assert hilo(*words, "protocol.generations=1", "warm_start=s").code == 0
    refused = hilo(*words, f"warm_start={finished_session}")
    assert (refused.code, "another controller" in refused.err) == (2, True)


def test_a_file_that_cannot_be_written_stops_no_other_and_is_named(hilo, session_copy):
    for name in ("strides.csv", "conditions.csv", "best.json"):
        (session_copy / name).unlink()
    stored = open_session(session_copy)
    (session_copy / "strides.csv").mkdir()
    write_exports(stored)
    assert stored.stale_files == ["strides.csv"]
    assert all((session_copy / name).is_file() for name in ("conditions.csv", "best.json"))
    summary = summarise(stored)
    assert (summary.data["stale_files"], "strides.csv" in summary.text) == (["strides.csv"], True)


def test_an_existing_folder_is_never_overwritten(hilo, session_copy):
    before = (session_copy / "journal.jsonl").read_bytes()
    result = hilo("demo", "--out", session_copy, *SHORT)
    assert (result.code, "--resume" in result.err) == (2, True)
    assert (session_copy / "journal.jsonl").read_bytes() == before


def test_an_unwritable_place_is_refused_before_anyone_walks(hilo, tmp_path):
    (tmp_path / "file").write_text("")
    result = hilo("demo", "--out", "file/session", *SHORT)
    assert (result.code, "Choose another --out" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("command", "setting", "named"),
    [
        ("demo", "protocol.generation=2", "protocol.generation"),
        ("demo", "search.bounds.peak_time_pct=[64,65]", "search.bounds"),
        ("demo", "estimator=mlp", "hilo train"),
        ("demo", "streams.emg.channels.emg_ta_left=nowhere", "nowhere"),
        ("demo", "search.method=nothing", "no optimizer"),
        ("demo", "search.prior=nowhere.json", "search.prior"),
        ("demo", "walker=recorded", "walker.data"),
        ("run", "seed=1", "hilo init"),
        ("run", "streams.plates.name=Plates", "participant.mass_kg"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_folder(hilo, tmp_path, command, setting, named):
    transport = ["transport=direct"] if command == "demo" else []
    result = hilo(command, "--out", "s", *transport, setting)
    assert (result.code, result.out) == (2, "")
    assert named in result.err
    assert not (tmp_path / "s").exists()
