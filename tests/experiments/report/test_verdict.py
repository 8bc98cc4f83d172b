"""One verdict, from one source, in the same words everywhere."""

import csv
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from experiments import api
from experiments.report.verdict import Terms, word_verdict
from experiments.report.wording import CostWording
from experiments.storage.config import UserSettings
from experiments.storage.stored import open_session
from hilo.controller import ANKLE
from hilo.search.recommendation import Conclusion, EstimatorCheck, Interval, Recommendation, Trust
from tests.experiments.report.conftest import QUICK, source, text

RELEASED = Path(__file__).parents[2] / "fixtures" / "sessions"
GAIN = Recommendation(
    ANKLE.scaled(ANKLE.generic, 1.5),
    *(0.9, 0.01, "surrogate", False, {}),
    Conclusion.PERSONAL_GAIN,
    Interval(17.0, 11.0, 23.0),
    Interval(4.0, 0.5, 7.5),
)
HIP = (
    "controller.parameters={flexion:{low:0,high:0.3,start:0.1,max_step:0.05,effort:true,per_leg:true},"
    "delay:{low:0,high:75,start:30,max_step:10,unit:'<b>$刻$'}}"
)


def said(answer, *overrides, start=ANKLE.generic, has_breaths=False):
    cost = CostWording.of(UserSettings(list(overrides)).over())
    return word_verdict(answer, Terms(ANKLE, cost, start, has_breaths)).lines


def test_a_gain_is_given_with_both_intervals_and_what_cannot_be_known():
    *lines, basis = said(GAIN)
    assert lines == [
        "Tuning beat the generic profile.",
        "Saving over zero torque: 17.0 % (90 % interval 11.0 to 23.0).",
        "Saving over the generic profile: 4.0 % (90 % interval 0.5 to 7.5).",
        "Best profile: 0.81 Nm/kg at 52.9 %, rise 26.2 %, fall 9.8 %.",
    ]
    assert basis.startswith("Without a mask, a session cannot know")
    assert said(GAIN, start=GAIN.assistance)[0] == "Tuning beat the starting profile."


@pytest.mark.parametrize(
    "answer",
    [
        None,
        replace(GAIN, verdict=Conclusion.ASSISTANCE_HELPS),
        replace(GAIN, verdict=Conclusion.NO_EFFECT),
        replace(GAIN, verdict=None, over_zero=None, over_start=None),
        replace(GAIN, verdict=None, found_by="start"),
        replace(GAIN, verdict=None, found_by="zero_torque", cost=None),
    ],
)
def test_nothing_is_called_best_unless_that_is_shown(answer):
    words = " ".join(said(answer)).lower()
    assert not [claim for claim in ("best", "recommend", "tuning beat") if claim in words]


def test_an_answer_that_stayed_at_the_start_has_no_interval_over_it():
    stayed = replace(GAIN, verdict=Conclusion.ASSISTANCE_HELPS, over_start=Interval(0, 0, 0))
    assert said(stayed)[2] == "Saving over the generic profile: 0.0 % (that is the answer)."


def test_a_doubted_estimator_is_a_warning():
    trust = Trust(0.2, 0.1, 5.0, estimators_disagree=True)
    doubted = replace(GAIN, estimator_check=EstimatorCheck.DISAGREES, trust=trust)
    mask, estimators = said(doubted, has_breaths=True)[-2:]
    assert mask.startswith("Warning: The mask disagrees")
    assert estimators.startswith("Warning: The two estimators disagree")
    agreed = replace(GAIN, estimator_check=EstimatorCheck.AGREES)
    assert said(agreed, has_breaths=True)[-1] == "The mask agrees with the estimator."
    assert "Without a mask" not in said(GAIN, has_breaths=True)[-1]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        (["protocol.cost=emg"], "Fall in effort over zero torque: 17.0 % ("),
        (["protocol.cost=stream", "protocol.stream.unit=bpm"], "zero torque: 17 bpm ("),
        (["protocol.cost=sum", "protocol.weights={emg:1}"], "zero torque: 17.0 points ("),
    ],
)
def test_a_cost_that_is_not_energy_claims_no_saving(overrides, expected):
    *lines, basis = said(GAIN, *overrides)
    assert expected in lines[1]
    assert "saving" not in " ".join(lines).lower()
    assert "no energy saving is claimed" in basis


def test_a_maximised_stream_keeps_its_own_sign():
    config = UserSettings(["protocol.cost=stream", "protocol.stream.maximise=true"]).over()
    assert CostWording.of(config).change(-0.02) == 0.02


def bare(words):
    """The report sets a saving's label, value and interval apart, with no punctuation."""
    return re.sub("[:()]", "", words)


def assert_one_verdict(hilo, path):
    """Returns the summary, once the report, the terminal and the API agree with it."""
    summary = api.open_session(path).summary
    assert hilo("report", path).code == 0
    page = bare(text(path))
    for line in summary["verdict_text"]:
        assert bare(line.removeprefix("Warning: ").removesuffix(".")) in page
    assert all(bare(warning) in page for warning in summary["warnings"])
    assert ("Saving, measured" in page) == bool(summary["savings"])
    return summary


def test_the_terminal_the_json_the_report_and_the_api_agree(hilo, cut):
    path = cut()
    summary, best = assert_one_verdict(hilo, path), open_session(path).history.best
    assert (summary["verdict"], summary["estimator_check"]) == (best.verdict, best.estimator_check)
    assert bool(summary["warnings"]) == (best.assistance == ANKLE.generic)
    assert Interval(**summary["over_zero"]) == best.over_zero
    assert Interval(**summary["over_start"]) == best.over_start
    assert "\n".join(summary["verdict_text"]) in hilo("demo", "--resume", path).out
    printed = hilo("demo", "--resume", path, "--json").json
    assert [key for key in summary if key in printed and summary[key] != printed[key]] == ["report"]


def test_a_complaint_in_the_last_bout_leaves_no_measured_saving_anywhere(hilo, finished, tmp_path):
    history = open_session(finished).history
    at_s = history.conditions[-1].end.observation.end_s - 8
    words = [*QUICK, "protocol.validation=true", "protocol.validation_s=30"]
    script = f"demo.script=[{{at_s:{at_s},action:uncomfortable}}]"
    printed = hilo("demo", *words, script, "--out", "s", "--json").json
    refused, replaced = printed["warnings"][-2:]
    assert printed["savings"] == []
    assert refused.startswith("The wearer refused 1 profile: 0.")
    assert "under validation was ruled out" in replaced
    last = open_session(tmp_path / "s").history.conditions[-1]
    assert (last.start.label, last.end.verdict) == ("best", "uncomfortable")
    ceiling = 0.8 * last.end.observation.assistance.peak_torque_nm_per_kg
    assert f"The ceiling ended at: peak torque {ceiling:.2f} Nm/kg." in text(tmp_path / "s")
    attach(tmp_path / "s", 1.0)
    assert assert_one_verdict(hilo, tmp_path / "s")["savings"] == []


def test_a_change_that_the_closing_walk_shows_is_named(hilo):
    words = [*QUICK, "report=false", "--json"]
    assert "last walk at zero" not in str(hilo("demo", *words, "--out", "a").json["warnings"])
    at_s = open_session(Path("a")).history.conditions[-1].end.observation.start_s
    warnings = hilo("demo", *words, f"faults=[{{kind:handrail,at_s:{at_s}}}]").json["warnings"]
    assert "unlike the baseline (the load on the feet is 6% below" in warnings[-1]


@pytest.mark.parametrize(
    ("fixed", "caution"),
    [
        ("{}", "nearest profile that was allowed: 0.20 Nm/kg at 52.9 %"),
        ("{peak_time_pct:52.9,rise_time_pct:26.2,fall_time_pct:9.8}", "the answer's own profile"),
    ],
)
def test_a_rival_that_the_bounds_changed_is_named(hilo, fixed, caution):
    words = [*QUICK, "protocol.validation=true", "protocol.validation_s=30", "report=false"]
    bounds = ["search.bounds={peak_torque_nm_per_kg:[0,0.2]}", f"search.fixed={fixed}"]
    assert caution in hilo("demo", *words, *bounds, "sensors=insoles", "--out", "s").out


def attach(path, best_factor):
    """Breaths without noise, in which the best bouts cost this much more."""
    history = open_session(path).history
    best = [each.end.observation for each in history.conditions if each.start.label == "best"]
    level_w, rows = 300.0, ["time_s,watts"]
    for time_s in range(0, int(history.time_s), 2):
        is_best = any(each.start_s <= time_s < each.end_s for each in best)
        level_w += (300 * (best_factor if is_best else 1) - level_w) * 2 / 42
        rows.append(f"{time_s},{level_w + time_s % 3}")
    (path / "breaths.csv").write_text("\n".join(rows))


def test_attached_breaths_reach_every_figure_and_leave_the_profile(hilo, cut):
    path = cut()
    before = api.open_session(path).summary
    attach(path, 1.2)
    after = assert_one_verdict(hilo, path)
    assert after["savings"][0]["saving_pct"] == pytest.approx(-20, abs=5)
    assert after["over_zero"]["saving"] < before["over_zero"]["saving"]
    assert after["best"] == before["best"]
    assert "to take in the attached breaths" in text(path)


@pytest.mark.parametrize("name", ["format-1", "format-1-cut", "format-1-validation"])
def test_a_session_from_before_verdicts_is_judged_afterwards(hilo, tmp_path, name):
    path = shutil.copytree(RELEASED / name, tmp_path / name)
    stored = open_session(path).history.best
    summary = assert_one_verdict(hilo, path)
    assert stored.verdict is None
    assert summary["best"] == stored.assistance.by_name()
    assert summary["over_zero"]["low"] < summary["over_zero"]["saving"]
    assert (summary["verdict"] == "no_effect") == (summary["over_zero"]["low"] <= 0)
    assert any("worked out afterwards" in each for each in summary["warnings"])


def test_the_bouts_of_such_a_session_count_in_its_verdict(tmp_path):
    path = shutil.copytree(RELEASED / "format-1-validation", tmp_path / "s")
    savings = []
    for best_factor in (0.6, 1.4):
        attach(path, best_factor)
        savings.append(api.open_session(path).summary["over_zero"]["saving"])
    assert savings[0] > savings[1] + 5


def test_a_session_that_ended_early_shows_nothing(hilo, cut):
    summary = assert_one_verdict(hilo, cut("baseline_measured"))
    assert (summary["verdict"], summary["estimator_check"]) == ("no_effect", "unchecked")
    assert summary["over_zero"] is summary["over_start"] is None


def test_a_lab_s_own_controller_and_cost_keep_their_names_and_units(hilo, finished, tmp_path):
    result = hilo("demo", *QUICK, HIP, "protocol.cost=stream", "--out", "hip", "--json")
    path = tmp_path / "hip"
    summary = assert_one_verdict(hilo, path)
    assert (result.json["cost_source"], summary["saving_unit"]) == ("stream", "bpm")
    for output in (result.err, text(path).partition("Every setting")[0]):
        assert [word for word in ("flexion", "<b>$刻$", "bpm") if word not in output] == []
        assert [word for word in ("Nm/kg", "Saving") if word in output] == []
    assert "<b>" not in source(path)
    figure = ElementTree.parse(path / "figures" / "surrogate.svg").getroot()
    assert "delay (<b>$刻$)" in figure.itertext()

    compared = hilo("report", path, finished, "--json").json
    with (tmp_path / compared["table"]).open(encoding="utf-8", newline="") as file:
        hip, ankle = csv.DictReader(file)
    assert float(hip["left_delay"]) == json.loads((path / "best.json").read_text())["best"]["delay"]
    assert hip["left_peak_time_pct"] == hip["estimated_saving_pct"] == ankle["left_delay"] == ""
    assert float(hip["over_zero_low"]) == summary["over_zero"]["low"]
