import csv
import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from devices.virtual.streams import virtual_streams
from experiments.lab.rehearsal.lab_file import tag_for
from experiments.report import session as report
from experiments.report.page import Headline
from experiments.report.results import write_results_page
from experiments.storage.stored import open_session
from hilo.channels import StreamKind
from tests.experiments.report.conftest import NOTE, QUICK, source, text

FIGURES = {"profile", "trust", "convergence", "parameters", "surrogate", "calorimetry", "strides"}
STOP_SOON = "demo.script=[{at_s:3,action:stop}]"


def test_a_session_ends_with_a_report_of_what_its_journal_holds(finished):
    history, said = open_session(finished).history, text(finished)
    low, high = history.best.plausible["peak_time_pct"]
    saving = f"{history.savings[0].saving_pct:.1f} %".replace("-", "\N{MINUS SIGN}")
    assert f"profile: {history.best.assistance.peak_torque_nm_per_kg:.2f} Nm/kg" in said
    assert f"{low:.1f} to {high:.1f}" in said
    assert f"Saving, measured {saving} gross" in said
    assert f"Of {len(history.strides)} strides" in said
    for expected in ("Simulation", "stumble", NOTE, "Seed 0", "Model, plates default", "numpy"):
        assert expected in said
    assert "Whatever was walked" not in said


def test_the_report_is_one_inert_file_and_its_figures_stand_alone(finished):
    page = source(finished)
    assert "<script" not in page
    assert "<1>" not in page
    assert all(link.startswith("#") for link in re.findall(r'(?:href|src)="([^"]*)"', page))
    assert page.count("<svg") == len(FIGURES)
    assert {path.stem for path in (finished / "figures").iterdir()} == FIGURES
    for path in (finished / "figures").iterdir():
        assert "Simulation" in "".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("hilo-journal", "No stride was recorded"),
        ("baseline_measured", "Nothing is shown"),
        ("ranked", "Nothing is shown"),
        ('"label":"zero"', "Saving over zero torque"),
    ],
)
def test_a_session_cut_off_anywhere_gets_a_report_and_its_tables(hilo, cut, word, expected):
    path = cut(word)
    assert hilo("report", path).code == 0
    assert expected in text(path)
    assert "Status Cut off" in text(path)
    assert "Saving, measured" not in text(path)
    rows = (path / "strides.csv").read_text().splitlines()
    assert len(rows) == len(open_session(path).history.strides) + 1


def test_damaged_extras_are_named_and_out_leaves_the_session_alone(hilo, cut, tmp_path):
    path = cut("ranked")
    (path / "model-plates.safetensors").write_bytes(b"junk")
    (path / "breaths.csv").write_text("a,b\n1,2\n")
    before = sorted(path.iterdir())
    assert hilo("report", path, "--out", "elsewhere").code == 0
    assert "attached breaths are left out" in text(tmp_path / "elsewhere")
    assert "Model unknown" in text(tmp_path / "elsewhere")
    assert sorted(path.iterdir()) == before
    assert "already exists" in hilo("report", path, "--out", "elsewhere").err


def test_a_rehearsal_is_simulation_and_a_lab_session_is_not(hilo, cut):
    path = cut("baseline_measured")
    manifest, config = path / "session.json", (path / "config.yaml").read_text()
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"virtual": False}))
    plates = [StreamKind.PLATES]
    rehearsed = virtual_streams(plates, tag_for(path)).plates.name
    for name, label in ((rehearsed, "Simulation"), ("Bertec", "Lab session")):
        (path / "config.yaml").write_text(config.replace(virtual_streams(plates).plates.name, name))
        assert hilo("report", path).code == 0
        assert f"hilo {label}" in text(path)


def test_a_running_session_keeps_its_own_tables(hilo, cut):
    path = cut("baseline_measured")
    with open_session(path).folder.locked():
        assert hilo("report", path).code == 0
    assert "still running" in text(path)
    assert not (path / "strides.csv").exists()


@pytest.mark.needs("symlinks")
def test_links_in_a_session_are_not_written_through(hilo, cut, tmp_path):
    path, outside = cut("condition_ended"), tmp_path / "outside"
    outside.mkdir()
    (path / "figures").symlink_to(outside)
    (path / "report.html").symlink_to(outside / "page")
    assert "is a link" in hilo("report", path).err
    assert not list(outside.iterdir())


def test_bad_arguments_are_explained(hilo, finished):
    for words, cause in ((["nowhere"], "holds no session"), ([finished, "seed=1"], "no settings")):
        result = hilo("report", *words)
        assert result.code == 2
        assert cause in result.err


def test_a_stopped_and_a_faulted_session_get_their_reports(hilo, tmp_path):
    stopped = hilo("demo", *QUICK, STOP_SOON, "--out", "stopped", "--json")
    assert (tmp_path / stopped.json["report"]).is_file()
    assert "Status Stopped" in text(tmp_path / "stopped")
    assert hilo("demo", *QUICK, "demo.disk_full_at_s=3", "--out", "full").code == 3
    assert "No space left" in text(tmp_path / "full")


def test_a_failing_report_costs_the_session_nothing(hilo, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda *_: 1 / 0)
    result = hilo("demo", *QUICK, STOP_SOON, "--out", "s", "--json")
    assert (result.code, result.json["report"]) == (0, None)
    assert "hilo report s" in result.err
    assert (tmp_path / "s" / "strides.csv").is_file()


def test_a_session_loads_neither_figures_nor_server_until_it_needs_them():
    code = "import sys, json, experiments.commands.run; print(json.dumps(list(sys.modules)))"
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert not {"matplotlib", "aiohttp", "jinja2", "pandas"}.intersection(loaded)


def test_sessions_are_compared_in_one_tidy_table(hilo, cut, finished, tmp_path):
    cut(name="study/a"), cut("ranked", "study/b")
    result = hilo("report", "study", "study/a", "--json")
    with (tmp_path / result.json["table"]).open(encoding="utf-8", newline="") as file:
        whole, early = csv.DictReader(file)
    history = open_session(finished).history
    assert (whole["session"], whole["status"], early["status"]) == ("a", "completed", "cut off")
    assert whole["participant"] == "'=P<1>"
    assert float(whole["left_peak_time_pct"]) == history.best.assistance.left.peak_time_pct
    assert float(whole["measured_saving_zero_pct"]) == history.savings[0].saving_pct
    assert float(whole["estimated_saving_pct"]) == pytest.approx(100 * (1 - history.best.cost))
    assert early["left_peak_time_pct"] == early["estimated_saving_pct"] == ""
    assert "2 sessions compared" in text((tmp_path / result.json["report"]).parent)


def test_a_benchmark_page_holds_its_figures_and_escapes_its_text(tmp_path):
    (tmp_path / "curve.svg").write_text('<?xml version="1.0"?><svg id="curve"></svg>')
    write_results_page(tmp_path, "<i>", "Real data", "a <b>", ["curve"], [Headline("<u>", "1")])
    assert '<figure><svg id="curve">' in source(tmp_path)
    assert not re.search("<[ibu]>", source(tmp_path))
    assert "a <b>" in text(tmp_path)
