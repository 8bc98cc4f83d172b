import csv
import json
import shutil

import pytest

from estimators.catalog import shipped_path
from estimators.store import load_model
from hilo.channels import VERTICAL_FORCES, SensorSet
from tests.estimators import made_up
from tests.estimators.made_up import write_published_layout

QUICK = ("inputs=vertical", "jobs=1")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("data")
    return write_published_layout(root / "slade2019" / "assisted_conditions_30bins")


def test_evaluate_reports_beside_the_baseline_and_leaves_its_files(hilo, folder, tmp_path):
    result = hilo("evaluate", folder, *QUICK, "--json")
    out = tmp_path / result.json["folder"]
    assert result.json["ordering_pct"] > 90 > result.json["no_sensors"]["ordering_pct"]
    assert "fold 3 of 3" in result.err
    assert json.loads((out / "summary.json").read_text()) == result.json
    with (out / "conditions.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 12
    assert len(list(out.glob("*.svg"))) == 3
    assert (out / "report.html").read_text("utf-8").count("<svg") >= 3
    assert "not an empty folder" in hilo("evaluate", folder, "--out", out).err


@pytest.mark.usefixtures("no_plots")
def test_parallel_folds_give_the_same_answer(hilo, folder):
    one, two = (
        hilo("evaluate", folder, "inputs=vertical", f"jobs={jobs}", "--json").json["people"]
        for jobs in (1, 2)
    )
    assert one == two


@pytest.mark.usefixtures("no_plots")
def test_a_trained_model_is_scored_and_owns_up_to_whom_it_saw(hilo, folder, tmp_path):
    trained = hilo("train", folder, *QUICK, "exclude=[S03]", "--out", "own.st", "--json").json
    card = load_model(tmp_path / "own.st").card
    assert card.channels == VERTICAL_FORCES
    assert card.accuracy["mape_pct"] == pytest.approx(trained["mape_pct"], abs=1e-3)
    assert "fitted to S01, S02" in hilo("evaluate", folder, "model=own.st").out
    assert "Not held out" not in hilo("evaluate", folder, "model=own.st", "exclude=[S01,S02]").out


def test_a_model_is_replaced_only_by_force(hilo, folder, tmp_path):
    (tmp_path / "own.st").write_text("precious")
    assert hilo("train", folder, *QUICK, "--out", "own.st").code == 2
    assert (tmp_path / "own.st").read_text() == "precious"
    assert hilo("train", folder, *QUICK, "--out", "own.st", "--force").code == 0


def test_paper_tables_put_the_published_figures_beside_ours(hilo, folder):
    words = ("evaluate", folder.parent, "--paper-tables", "estimator=ols", "jobs=1", "--json")
    rows = hilo(*words).json["tables"]
    assert [row["paper_mape_pct"] for row in rows] == [4.1, 8.4, 8.2, 8.7, 9.4]
    assert all(0 < row["mape_pct"] < 30 for row in rows)


def test_shipped_models_are_refitted_by_one_command(hilo, folder, tmp_path, monkeypatch):
    from experiments.commands import train

    kept = [each for each in train.SHIPMENTS if each.sensors in ("insoles", "imu")]
    monkeypatch.setattr(train, "SHIPMENTS", kept)
    result = hilo("train", folder.parents[1], "--shipped", "--out", "out", "jobs=1", "--json").json
    assert {path.name for path in (tmp_path / "out").iterdir()} == set(result["models"])
    assert "default-insoles.safetensors" in result["models"]
    assert "pocket-imu.safetensors" in result["skipped"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["exclude=[S09]"], "there is no S09"),
        (["channels=[emg_nose]"], "has no emg_nose"),
        (["split=sideways"], "split"),
        (["estimator.name=magic"], "no estimator 'magic'"),
        (["model=absent.st"], "not a file"),
        (["sensors=plates"], "use inputs"),
        (["--paper-tables", "inputs=emg"], "no effect"),
    ],
)
def test_bad_settings_are_explained(hilo, folder, words, message):
    result = hilo("evaluate", folder, *words)
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("y.csv", "300\n", "x.csv has 4 rows"),
        ("y.csv", "300\n0\n300\n300\n", "above zero"),
        ("y.csv", "300\nnan\n300\n300\n", "row 2"),
        ("y.csv", "", "empty"),
        ("x.csv", "a,b\n", "not comma-separated numbers"),
        ("x.csv", "1,2\n" * 4, "has 2 columns"),
    ],
)
def test_damaged_data_are_explained(hilo, folder, tmp_path, name, content, message):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "S02C3" / name).write_text(content)
    result = hilo("evaluate", copy)
    assert result.code == 2
    assert "S02C3" in result.err
    assert message in result.err


def test_a_folder_further_up_points_to_the_data_inside(hilo, folder):
    assert str(folder) in hilo("evaluate", folder.parent.parent).err


@pytest.fixture
def ranks(tmp_path):
    return made_up.write_ranked(tmp_path / "ranks.csv", made_up.ranked(people=3))


def test_ranks_are_scored_beside_the_parameters_and_a_shuffle(hilo, ranks, tmp_path):
    result = hilo("evaluate", ranks, "--json").json
    assert result["pair_accuracy_pct"] > 85 > 65 > result["shuffled_pair_accuracy_pct"]
    assert result["known_pair_accuracy_pct"] > result["parameters_pair_accuracy_pct"] > 70
    assert (result["pairs"], list(result["people"])) == (9 * 28, ["P1", "P2", "P3"])
    assert len((tmp_path / result["folder"] / "conditions.csv").read_text().splitlines()) == 73
    assert "inputs has no effect" in hilo("evaluate", ranks, "inputs=emg").err


def test_a_model_of_ranks_carries_its_doubt_and_scores_one_new_person(hilo, ranks, tmp_path):
    assert hilo("train", ranks, "estimator=ankle", "exclude=[P3]", "--out", "own.st").code == 0
    accuracy = load_model(tmp_path / "own.st").card.accuracy
    assert accuracy["slope"] == pytest.approx(1, abs=0.2)
    assert 0 < accuracy["slope_sd"] < 0.3
    assert "fitted to P1, P2" in hilo("evaluate", ranks, "model=own.st").out
    result = hilo("evaluate", ranks, "model=own.st", "exclude=[P1,P2]", "--json").json
    assert result["pair_accuracy_pct"] > 85
    forces = shipped_path("default", SensorSet.PLATES)
    assert "estimator=ankle" in hilo("evaluate", ranks, f"model={forces}").err


def test_effort_is_scored_with_no_model(hilo, folder, tmp_path):
    result = hilo("evaluate", folder, "--effort", "--json").json
    assert result["pair_accuracy_pct"] > 95
    assert "not energy" in result["notes"][0]
    rows = ["day,cost,emg1_rms,emg2_rms", "1,1.0,0.1,5", "1,1.1,0.2,5", "1,1.2,0.15,5"]
    (tmp_path / "days.csv").write_text("\n".join(rows))
    result = hilo("evaluate", "days.csv", "--effort", "--json").json
    assert result["pair_accuracy_pct"] == pytest.approx(200 / 3)


def test_the_force_models_cards_say_how_they_transfer(hilo, data):
    for sensors, found in hilo("evaluate", data, "--transfer", "--json").json["models"].items():
        card = load_model(shipped_path("default", SensorSet(sensors))).card
        assert card.accuracy["incline_slope"] == pytest.approx(found["incline_slope"], abs=1e-3)
        assert "--transfer" in card.notes[-1]
        assert found["loaded_flagged_pct"] > 90 > 25 > found["normal_flagged_pct"]
    assert "Give one folder" in hilo("evaluate", data / "pilot", "--transfer").err


def test_data_of_the_wrong_kind_are_told_what_is_needed(hilo, tmp_path):
    (tmp_path / "a.csv").write_text("day,cost\n1,2\n2,3\n")
    assert "angle_00" in hilo("evaluate", "a.csv").err
    (tmp_path / "training_data.npy").touch()
    assert "needs watts" in hilo("benchmark", "convergence", tmp_path).err
    assert "neither sessions nor ranks" in hilo("prior", "a.csv", "--out", "p.json").err


def test_convergence_refuses_a_model_of_other_windows(hilo, data):
    recipe = ("estimator=altini_counts", "estimator.options.window_s=8", "cross_validate=false")
    assert hilo("train", data / "jsi", *recipe, "--out", "own.st").code == 0
    refusal = hilo("benchmark", "convergence", data / "jsi", "estimator.model=own.st")
    assert (refusal.code, "of 8 bins" in refusal.err) == (2, True)
