"""A simulated session of each released format must open whole, for good."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from experiments.storage.stored import open_session
from hilo.session.events import METHOD
from tests.experiments.session.conftest import SHORT

FIXTURES = Path(__file__).parents[2] / "fixtures" / "sessions"
RELEASED = [f"format-1{kind}" for kind in ("", "-cut", "-faults", "-validation", "-warm")]


def test_format_1_opens_whole():
    stored = open_session(FIXTURES / "format-1")
    history = stored.history
    assert (history.status, history.parts, len(history.strides)) == ("stopped", 2, 78)
    assert [each.end.verdict for each in history.results] == [
        *("measured", "uncomfortable", "uncomfortable"),
        *("measured", "measured", "measured"),
    ]
    assert history.results[0].end.observation.cost == pytest.approx(0.77064033)
    assert history.best.assistance.peak_torque_nm_per_kg == pytest.approx(0.32, abs=0.005)
    assert [each.text for each in history.log if each.kind == "note"] == ["Strap tightened"]
    assert len(history.evidence.breaths) > 20
    assert [model.card.family for model in stored.models.values()] == ["contrast"]


def test_format_2_opens_whole_replays_and_resumes(hilo, tmp_path):
    copy = copy_of("format-2", tmp_path)
    history = open_session(copy).history
    assert (history.status, len(history.strides), len(history.results)) == ("stopped", 85, 5)
    assert history.results[1].end.observation.cost == pytest.approx(0.80487925)
    assert history.results[2].end.verdict == "uncomfortable"
    assert history.best.assistance.by_name()["flexion_scale"] == pytest.approx(0.084, abs=0.001)
    assert (history.best.verdict, len(history.evidence.effort_cap)) == ("assistance_helps", 4)
    assert hilo("replay", copy, "--json").json["identical"] is True
    assert hilo("demo", "--resume", copy, "--json").json["status"] == "completed"


def copy_of(name, tmp_path):
    return shutil.copytree(FIXTURES / name, tmp_path / "copy")


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_session_reports_with_every_cell_as_it_was(hilo, tmp_path, name):
    copy = copy_of(name, tmp_path)
    assert hilo("report", copy).code == 0
    for file in ("conditions.csv", "strides.csv"):
        was, now = table(FIXTURES / name / file), table(copy / file)
        if "cut" in name:  # its tables outlived its journal
            assert len(was) >= len(now) > 0
            was = was[: len(now)] if file == "strides.csv" else None
        assert was is None or [{key: row[key] for key in was[0]} for row in now] == was
    if "cut" not in name:
        was, now = (
            json.loads((each / "best.json").read_text()) for each in (FIXTURES / name, copy)
        )
        assert was.items() <= now.items()


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_session_replays_and_says_what_was_recomputed(hilo, name):
    result = hilo("replay", FIXTURES / name, "--json").json
    assert (result["identical"], result["strides_without_signals"]) == (True, 0)
    assert result["strides"] == len(open_session(FIXTURES / name).history.strides)
    for part in result["parts"]:
        assert (part["method"], part["recomputed"]) == (1, ["strides", "estimates", "rankings"])
        assert "candidates" in part["from_journal"]
    assert "Taken from the journal" in hilo("replay", FIXTURES / name).out


@pytest.mark.parametrize(
    ("kind", "alter"),
    [
        ("stride", lambda item: item.update(watts=item["watts"] and item["watts"] + 1)),
        ("baseline_measured", lambda item: item.update(watts=item["watts"] + 1)),
        ("condition_ended", lambda item: item["observation"].update(cost=0.5)),
        ("ranked", lambda item: item["ranking"].update(scores=[9, 9, 9, 9])),
        ("breath", lambda item: item.update(watts=1.0)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_an_altered_measurement_of_a_released_session_is_found(hilo, tmp_path, kind, alter):
    journal = copy_of("format-1", tmp_path) / "journal.jsonl"
    header, *lines = journal.read_text().splitlines()
    steps = [json.loads(line) for line in lines]
    for item in (item for step in steps for item in step["sensed"] + step["records"]):
        if item["type"] == kind:
            alter(item)
    journal.write_text("\n".join([header, *map(json.dumps, steps)]))
    result = hilo("replay", journal.parent)
    assert (result.code, f"{kind}." in result.out) == (1, True)


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_session_resumes_where_it_broke_off(hilo, tmp_path, name):
    copy = copy_of(name, tmp_path)
    if open_session(copy).history.status == "completed":
        lines = (copy / "journal.jsonl").read_bytes().splitlines(keepends=True)
        (copy / "journal.jsonl").write_bytes(b"".join(lines[: len(lines) * 4 // 5]))
    before = open_session(copy).history
    assert hilo("demo", "--resume", copy, "faults=[]", "--json").json["status"] == "completed"
    stored = open_session(copy)
    after = stored.history
    assert [each.end for each in after.conditions[: len(before.conditions)]] == [
        each.end for each in before.conditions
    ]
    assert after.proposals[: len(before.proposals)] == before.proposals
    assert len(after.rankings) == stored.config.protocol.generations
    assert bool(after.savings) == stored.config.protocol.validation
    assert stored.manifest.version == 2  # which the release answers with "Upgrade hilo"
    replayed = hilo("replay", copy, "--json").json
    assert replayed["identical"] is True
    assert [part["method"] for part in replayed["parts"]] == [1] * before.parts + [METHOD]
    assert replayed["parts"][-1]["from_journal"] == []


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_session_warm_starts_another(hilo, tmp_path, name):
    settings = ["sensors=insoles", f"warm_start={FIXTURES / name}"]
    assert hilo("demo", "--out", "s", *SHORT, *settings).code == 0
    earlier, stored = open_session(FIXTURES / name).history, open_session(tmp_path / "s")
    assert set(earlier.evidence.observations) <= set(stored.earlier)
    assert earlier.evidence.observations[0].cost == 1
