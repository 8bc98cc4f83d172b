import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from conf.loader import load
from devices.virtual.cohort import draw_person
from experiments.benchmarks.optimization.curves import Curve, minutes_to, summarise
from experiments.benchmarks.optimization.runs import Arm, Ending, envelope_of, runs_of, walk
from experiments.benchmarks.optimization.settings import OptimizationSettings
from experiments.benchmarks.optimization.walker import ZERO_TORQUE_W, StrideWalker
from experiments.benchmarks.optimization.workers import completed
from experiments.storage.config import SessionConfig

SMALL = ("benchmark", "optimization", "--json", "jobs=1", "people=2", "minutes=3")
QUICK = (*SMALL, "methods=default")


def test_the_walker_reads_as_the_cohort_says():
    person = draw_person(1)
    walker = StrideWalker(person, 1)
    walker.apply(person.optimum())
    walker.begin_condition()
    readings = np.log([walker.stride().watts / ZERO_TORQUE_W for _ in range(405)])
    settled = 0.6 * np.log(person.lowest_cost()) + person.bias(person.optimum())
    assert readings[0] > settled + 0.05
    assert readings[5:].mean() == pytest.approx(settled, abs=0.015)
    assert readings[5:].std() == pytest.approx(0.023, rel=0.1)


def test_the_default_session_ends_near_the_optimum():
    settings = OptimizationSettings(people=6, minutes=16)
    runs = runs_of(Arm("default", "standard"), settings)
    results = np.mean([walk(run, envelope_of(settings), None)[1] for run in runs], axis=0)
    excess, ending = results[: len(runs[0].minutes)], Ending(*results[len(runs[0].minutes) :])
    assert 16 < ending.minutes < 17.2  # with the closing walk
    assert ending.covered > 0.8
    assert excess[0] > 5
    assert excess[-1] < 2.3


def test_every_method_runs_and_the_results_are_written(hilo):
    more = (
        "calorimetry_minutes=10",
        "variants=[standard,no_bias]",
        "thresholds_pct=[0,4.2]",
        "search.max_minutes=4",
    )
    results = hilo(*SMALL, *more, "people=1").json
    methods, folder = results["methods"], Path(results["folder"])
    assert methods["default"]["minutes"] == [0, 1, 2, 3]
    assert len(set(methods["published"]["excess_pct"])) == 1  # no generation is complete yet
    assert len({tuple(method["excess_pct"]) for method in methods.values()}) >= 7
    assert results["thresholds"]["default"]["excess_pct"][1] == methods["default"]["excess_pct"][-1]
    assert results["variants"]["no_bias"]["methods"]["default"] != methods["default"]
    assert json.loads((folder / "results.json").read_text()) == results
    with (folder / "curves.csv").open() as file:
        assert {row["method"] for row in csv.DictReader(file)} == set(methods)
    for name in ("optimization.svg", "variants.svg", "thresholds.svg", "report.html"):
        assert "Simulation" in (folder / name).read_text(encoding="utf-8")


def test_a_cut_run_resumes_and_other_settings_do_not_overwrite_it(hilo):
    first = hilo(*QUICK, "--out", "here").json
    ledger = Path("here/runs.jsonl")
    ledger.write_bytes(ledger.read_bytes()[:-9])
    resumed = hilo(*QUICK, "--out", "here")
    assert "3 already" in resumed.err
    assert resumed.json == first
    other = hilo(*QUICK, "seed=1", "--out", "here")
    assert other.code == 2
    assert "new folder" in other.err


def test_a_folder_of_other_files_is_left_alone(hilo):
    Path("curves.csv").write_text("mine")
    assert hilo(*QUICK, "--out", ".").code == 2
    assert [path.name for path in Path().iterdir()] == ["curves.csv"]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("people=0", "people"),
        ("methods=[fastest]", "published"),
        ("cluster=localhost", "cluster"),
        ("raw_people=3", "raw_people"),
        ("landscape=missing.csv", "missing.csv"),
        ("search.fixed.rise_time_pct=2", "no legal profile"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(hilo, word, message):
    result = hilo(*QUICK, word)
    assert result.code == 2
    assert message in result.err
    assert not list(Path().iterdir())


def test_the_raw_signal_lab_is_walked_beside_the_stride_level(hilo):
    short = ("minutes=1", "protocol.condition_s=5", "protocol.baseline_s=12", "search.population=4")
    results = hilo(*QUICK, *short, "protocol.familiarisation_s=0", "raw_people=1").json
    raw = results["raw_signals"]
    assert 0 <= raw["raw_pct"][0] < results["methods"]["default"]["high_pct"][0] + 5
    assert len(raw["stride_pct"]) == 1


def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    joblib = pytest.importorskip("joblib")
    settings = OptimizationSettings(people=3, minutes=2, jobs=1)
    runs = runs_of(Arm("default", "standard"), settings)
    calls = [joblib.delayed(walk)(run, envelope_of(settings), None) for run in runs]
    with distributed.LocalCluster(
        n_workers=2,  # with one core in all, joblib would not use the cluster
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
    ) as cluster:
        there = settings.model_copy(update={"cluster": cluster.scheduler_address})
        assert dict(completed(calls, there)) == dict(completed(calls, settings))
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 0


def test_time_to_target_is_read_off_the_mean_curve():
    assert minutes_to((0, 4, 8), np.array([8.0, 4.0, 2.0]), 3.0) == 6
    assert minutes_to((0, 4), np.array([8.0, 4.0]), 3.0) == np.inf
    slow = Curve((0.0, 128.0), np.array([[8.0, 2.0], [8.0, 4.0]]))
    fast = replace(slow, minutes=(0.0, 16.0))
    arms = {Arm("published", "standard"): slow, Arm("default", "standard"): fast}
    summary = summarise(arms, "standard", None, np.array([8.0, 8.0]))
    assert summary["target_pct"] == 3
    assert summary["methods"]["default"]["times_sooner"] == 8
    assert summary["methods"]["default"]["minutes_to_target_interval"] == [16, 16]  # it is paired


def test_the_published_protocol_is_one_word_in_a_session():
    config = load(SessionConfig, ["protocol=published"])
    assert (config.protocol.cost, config.protocol.condition_s) == ("calorimetry", 120)
    assert (config.search.recommend, config.search.threshold_pct) == ("mean", 0)
    assert load(SessionConfig, ["protocol=default"]) == SessionConfig()
