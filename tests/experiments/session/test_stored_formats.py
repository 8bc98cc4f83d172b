"""A simulated session of each released format must open whole, for good."""

import shutil
from pathlib import Path

import pytest

from experiments.storage.stored import open_session

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "sessions" / "format-1"


def test_format_1_opens_whole():
    stored = open_session(FORMAT_1)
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


def test_format_1_replays_reports_and_resumes(hilo, tmp_path):
    copy = shutil.copytree(FORMAT_1, tmp_path / "copy")
    replayed = hilo("replay", copy, "--json").json
    assert (replayed["identical"], replayed["strides"]) == (True, 78)
    assert hilo("report", copy).code == 0
    assert "Strap tightened" in (copy / "report.html").read_text(encoding="utf-8")
    assert (copy / "conditions.csv").read_bytes() == (FORMAT_1 / "conditions.csv").read_bytes()
    assert hilo("demo", "--resume", copy, "--json").json["generations"] == 3
