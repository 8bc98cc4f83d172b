from dataclasses import replace

import numpy as np
import pytest

from estimators.settings import EstimatorSettings
from estimators.training import fit_model
from experiments.analysis.wearables.labelled import load_labelled
from hilo.errors import InputError
from hilo.motion.energy import MET_W_PER_KG
from tests.devices.phone.exports import HEADINGS, write_table
from tests.experiments.wearables.people import COLUMNS, MAN, activity_samples, write_labelled
from tests.hilo.motion.thigh import walk

pytestmark = pytest.mark.usefixtures("no_plots")
SHORT = {"settle_s": 2, "window_s": 4, "rate_hz": 20}
OVERRIDES = [f"estimator.options.{key}={value}" for key, value in SHORT.items()]


@pytest.fixture
def table(tmp_path):
    return write_labelled(tmp_path / "study.csv", people=3, seconds=18)


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    path = write_labelled(tmp_path_factory.mktemp("labelled") / "study.csv")
    return load_labelled(path, recipe("wei"))


def recipe(name, **options):
    return EstimatorSettings(name=name, options=SHORT | options)


def held_out(windows, settings, subject="P1"):
    model = fit_model(windows.without(subject), settings)
    test = windows.where(lambda trial: trial.subject == subject).with_channels(model.channels)
    return model, {trial.activity: trial for trial in test.trials}


def test_a_table_becomes_settled_windows_with_their_mean_calorimetry(windows):
    trial = windows.trials[6]
    assert (trial.subject, trial.activity, len(windows.trials)) == ("P1", "walking", 16)
    assert (trial.walk.participant.mass_kg, trial.walk.participant.sex) == (69, "male")
    assert trial.walk.bins.shape == (13, 9, 80)
    mets = 1 + 2.5 * (0.7 + 0.6 * np.arange(4, 28, 2) / 30)
    np.testing.assert_allclose(trial.watts[:-1], mets * MET_W_PER_KG * 69, rtol=0.002)


def test_only_the_feature_methods_follow_effort_within_an_activity(windows):
    spans = {}
    for name in ("altini_mets", "altini_features", "altini"):
        model, trials = held_out(windows, recipe(name, sensors=["wrist"]))
        assert all(set(model.family.recognise(t.walk)) == {t.activity} for t in trials.values())
        spans[name] = {key: np.ptp(model.predict(trial.walk)) for key, trial in trials.items()}
        lookup_w = model.predict(trials["running"].walk).mean()
        assert lookup_w == pytest.approx(trials["running"].mean_w, rel=0.03)
    true_span = np.ptp(trials["running"].watts)
    assert spans["altini_mets"]["running"] == spans["altini"]["sitting"] == 0
    assert spans["altini"]["running"] == pytest.approx(true_span, rel=0.25)
    assert spans["altini_features"]["running"] == spans["altini"]["running"]


def test_a_model_of_one_body_scales_with_mass(windows):
    model = fit_model(windows.where(lambda t: t.subject == "P0"), recipe("altini"))
    trial = windows.with_channels(model.channels).trials[2]
    heavy = trial.walk.participant.model_copy(update={"mass_kg": 120})
    assert model.predict(trial.walk) == pytest.approx(trial.watts, rel=0.05)
    doubled = model.predict(replace(trial.walk, participant=heavy))
    assert doubled == pytest.approx(2 * model.predict(trial.walk))


def test_wei_gives_one_met_at_rest_and_mirrors_the_left_wrist(windows):
    model, trials = held_out(windows, recipe("wei"), "P3")
    met_w = MET_W_PER_KG * 87
    assert model.predict(trials["sitting"].walk) == pytest.approx(met_w)
    assert model.predict(trials["running"].walk) == pytest.approx(trials["running"].watts, rel=0.05)
    assert 0 < len(model.weights["columns"]) < 6
    lying = trials["lying"].walk
    right = lying.participant.model_copy(update={"wrist": "right"})
    as_right = replace(lying, bins=lying.bins * np.array([1, -1, -1, -1, 1, 1])[:, None])
    assert model.family.is_sedentary(lying).all()
    assert model.family.is_sedentary(replace(as_right, participant=right)).all()


def test_wei_never_goes_under_one_met(windows):
    cheap = replace(windows, trials=tuple(replace(t, watts=t.watts / 20) for t in windows.trials))
    model, trials = held_out(cheap, recipe("wei", select_features=False))
    assert model.predict(trials["running"].walk) == pytest.approx(MET_W_PER_KG * 69)


@pytest.mark.parametrize(
    "words",
    [
        ["estimator=wei", "estimator.options.select_features=false"],
        ["estimator=altini", "estimator.options.sensors=[wrist]", "estimator.options.overlap=0.8"],
    ],
)
def test_train_evaluate_and_estimate(hilo, table, tmp_path, words):
    trained = hilo("train", table, "--out", "m", *words, *OVERRIDES, "cross_validate=false")
    assert trained.code == 0, trained.err
    if "estimator=wei" in words:  # whose options the default estimator would refuse
        assert hilo("evaluate", table, "model=m", "--json").json["mape_pct"] < 10
    times_s, mets, values = activity_samples("run", 40, np.random.default_rng(5))
    write_table(tmp_path / "run.csv", times_s, values, ["time (s)", *COLUMNS[9:]])
    estimate = hilo("estimate", "run.csv", "model=m", *MAN, "--json").json
    assert estimate["mean_w"] == pytest.approx(mets.mean() * MET_W_PER_KG * 77, rel=0.07)
    assert estimate["recorded_s"] == 40


def test_the_sensor_comparison_finds_the_useful_site(hilo, table):
    results = hilo("benchmark", "wearables", table, *OVERRIDES, "--json").json["sensors"]["results"]
    found = {("+".join(each["sensors"]), each["estimator"]): each for each in results}
    assert len(found) == 3 * 4
    assert found["wrist", "altini"]["recognised_pct"] > 90  # only Wei mirrors the left wrist
    assert found["chest", "altini"]["recognised_pct"] < 50
    assert (
        found["wrist", "altini"]["rmse_kcal_min"] < found["wrist", "altini_mets"]["rmse_kcal_min"]
    )


def test_the_window_sweep(hilo, table):
    words = ("estimator=wei", "estimator.options.select_features=false", "windows_s=[3,5]")
    results = hilo("benchmark", "wearables", table, *words, *OVERRIDES, "--json").json["windows"]
    assert [each["window_s"] for each in results["results"]] == [3, 5]
    assert all(each["f1"] > 0.95 and each["rmse_mets"] < 0.4 for each in results["results"])


def test_a_labelled_table_also_gives_thigh_strides(tmp_path):
    path = write_table(tmp_path / "a.csv", *walk(20, 50), HEADINGS)
    heading, *lines = path.read_text().splitlines()
    rows = [f"{heading},subject,activity,condition,watts", *(f"{x},7,walk,slow,300" for x in lines)]
    path.write_text("\n".join(rows))
    settings = EstimatorSettings(name="pocket", options={"settle_s": 5})
    (trial,) = load_labelled(tmp_path, settings).trials
    assert (trial.subject, trial.condition, trial.mean_w) == ("7", "walking: slow", 300)
    assert trial.walk.bins.shape == (12, 3, 30)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("METs", "kcal", "watts or mets"),
        ("METs", "watts", "gives 1 to 1 W"),
        (",60,", ",600,", "P0, mass_kg"),
        ("walk,0.0,2.750,60", "walk,0.0,2.750,61", "more than one mass_kg"),
        (",F,", ",X,", "P0, sex"),
        ("age_y", "years", "needs each person's age_y"),
        (",run,", ",rowing,", "'rowing' of P0"),
    ],
)
def test_bad_tables_name_their_fault(tmp_path, old, new, message):
    path = write_labelled(tmp_path / "a.csv", people=2, seconds=8)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        fit_model(load_labelled(path, recipe("altini")), recipe("altini"))


def test_altini_on_the_real_coarse_recordings(hilo, data):
    result = hilo("evaluate", data / "jsi", "folds=2", "jobs=1", "--json").json
    assert result["conditions"] == 24
    assert result["mape_pct"] < 25
    assert "has no gyro_x" in hilo("evaluate", data / "jsi", "estimator=wei", "jobs=1").err


def test_a_window_far_outside_the_training_data_gives_no_wild_value(windows):
    model, trials = held_out(windows, recipe("altini_features"))
    running = trials["running"]
    shaken = replace(running.walk, bins=running.walk.bins * 20)
    assert model.predict(shaken).max() < 2 * running.mean_w


@pytest.mark.parametrize("name", ["altini_counts", "altini_mets", "altini"])
def test_enough_bodies_teach_how_mass_matters(windows, name):
    def as_person(trial, mass_kg):
        person = trial.walk.participant.model_copy(
            update={"mass_kg": mass_kg, "age_y": mass_kg % 7 + 30}
        )
        walk = replace(trial.walk, participant=person)
        return replace(trial, subject=str(mass_kg), walk=walk, watts=trial.watts + 2 * mass_kg)

    running = windows.trials[3]
    trials = tuple(as_person(running, mass_kg) for mass_kg in range(50, 110, 10))
    model = fit_model(replace(windows, trials=trials), recipe(name))
    (new,) = (
        replace(windows, trials=(as_person(running, 120),)).with_channels(model.channels).trials
    )
    assert model.predict(new.walk).mean() == pytest.approx(new.mean_w, rel=0.01)
