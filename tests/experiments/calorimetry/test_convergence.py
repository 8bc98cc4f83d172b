import csv
import json
import shutil

import numpy as np
import pytest

from estimators.data.readers import load_dataset
from estimators.evaluation.scores import score
from estimators.evaluation.validation import cross_validate, make_folds
from estimators.settings import EstimatorSettings
from experiments.benchmarks.convergence.curves import crossing_s


@pytest.mark.parametrize(
    ("lead", "expected_s"),
    [
        ([6, 2, -2, -3], 25),
        ([6, -1, 1, -1], 35),
        ([np.nan, -1, -2, -3], 20),
        ([3, 2, -1, 1], None),
        ([np.nan] * 4, None),
    ],
)
def test_the_crossing_is_the_last_one(lead, expected_s):
    assert crossing_s(np.array([10.0, 20, 30, 40]), np.array(lead, dtype=float)) == expected_s


def test_slade2021_gives_the_known_table(hilo, data):
    seconds = "seconds=[5,10,30,60,120,180]"
    result = hilo("benchmark", "convergence", data / "slade2021", seconds, "--json").json
    known = {
        "calorimetry_error_pct": [165.3, 87.0, 27.6, 11.9, 6.9, 4.2],
        "estimator_error_pct": [16.2, 15.6, 14.4, 13.9, 13.5, 13.4],
    }
    for key, values in known.items():
        assert result[key] == pytest.approx(values, abs=0.06)
    assert (result["bouts"][0], result["breaths"]) == (156, "real")
    assert 30 < result["crossing_s"] < 60


def test_slade2019_is_held_out_and_says_that_its_breaths_are_simulated(hilo, data, tmp_path):
    for trial in (data / "slade2019").glob("assisted*/S0[2-4]C[1-4]"):
        shutil.copytree(trial, tmp_path / "few" / "assisted_conditions_30bins" / trial.name)
    words = ("few", "estimator=ols", "seconds=[11,120]", "--json")
    result = hilo("benchmark", "convergence", *words).json
    assert (result["data"], result["breaths"], result["people"]) == ("real", "simulated", 3)
    assert result["strides"][0] == pytest.approx(10, abs=1)
    folds = make_folds(load_dataset(tmp_path / "few"), "novel_subject")
    held_out = score(cross_validate(folds, EstimatorSettings(name="ols")).predictions).means
    assert result["estimator_error_pct"][-1] == pytest.approx(held_out["condition_mape_pct"])


def test_a_session_is_labelled_and_every_file_agrees(hilo, session, tmp_path):
    twice = (session, session.parent)
    result = hilo("benchmark", "convergence", *twice, "--out", "out", "--json").json
    assert result["people"] == 1
    assert result["data"] == "simulated"
    assert any("too noisy" in note for note in result["notes"])
    assert result["calorimetry_error_pct"][0] is None  # five seconds hold under four breaths
    stored = json.loads((tmp_path / "out/convergence.json").read_text())
    assert stored["estimator_error_pct"] == result["estimator_error_pct"]
    with (tmp_path / "out/convergence.csv").open() as file:
        errors = [float(row["estimator_error_pct"]) for row in csv.DictReader(file)]
    assert errors == pytest.approx(result["estimator_error_pct"], abs=1e-3)
    assert "simulated data" in (tmp_path / "out/convergence.svg").read_text()
    assert "already exists" in hilo("benchmark", "convergence", session, "--out", "out").err


def test_a_pickle_is_never_loaded(hilo, tmp_path):
    np.save(tmp_path / "met_int.npy", np.array([{}], dtype=object))
    result = hilo("benchmark", "convergence", tmp_path)
    assert result.code == 2
    assert "not a plain array" in result.err
