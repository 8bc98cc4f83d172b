import subprocess
import sys

import numpy as np
import pytest

from estimators.catalog import find_model, shipped_path
from estimators.data.dataset import Walk
from estimators.data.readers import load_dataset
from estimators.model import FittedModel
from estimators.settings import EstimatorSettings
from estimators.training import fit_model
from estimators.wearables.base import caution
from estimators.wearables.pocket import turned_round
from estimators.wearables.pocket_correction import Correction, fit_correction
from hilo.channels import SensorSet
from hilo.settings import Participant
from hilo.strides import Segmentation

MAN = Participant(mass_kg=80, height_m=1.8, age_y=30, sex="male")
WOMAN = Participant(mass_kg=60, height_m=1.65, age_y=40, sex="female")


def shipped(name):
    return find_model(EstimatorSettings(name=name), SensorSet.IMU)


@pytest.fixture(scope="module")
def strides(data):
    return load_dataset(data / "openmetabolics" / "training_data")


def error_pct(model, trials):
    return 100 * np.mean([np.abs(model.predict(t.walk) / t.watts - 1).mean() for t in trials])


@pytest.mark.parametrize(("name", "stated_pct"), [("pocket", 12.8), ("pocket_published", 14.6)])
def test_shipped_models_are_small_credited_and_fitted_to_these_data(strides, name, stated_pct):
    model = shipped(name)
    assert shipped_path(name, SensorSet.IMU).stat().st_size < 1e6
    assert "Cho and Slade" in model.card.training.source
    assert model.card.training.sha256 == strides.fingerprint()
    assert round(model.card.accuracy["mape_pct"], 1) == stated_pct
    # Features that drifted from the weights would do far worse than held-out people did.
    assert error_pct(model, strides.trials) < stated_pct


@pytest.mark.parametrize("name", ["pocket", "pocket_published"])
def test_a_few_people_teach_enough_to_read_new_ones(strides, name):
    few = strides.where(lambda trial: trial.subject in strides.subjects[::5])
    others = [trial for trial in strides.trials if trial.subject not in few.subjects]
    assert error_pct(fit_model(few, EstimatorSettings(name=name)), others[::3]) < 22


def test_the_default_reads_a_cyclist_whichever_way_alignment_faces_them(strides):
    model, ratios = shipped("default"), []
    for trial in [each for each in strides.trials if each.activity == "biking"]:
        turned = Walk(turned_round(trial.walk.bins), trial.walk.durations_s, trial.walk.participant)
        ratios.append(model.predict(turned).mean() / model.predict(trial.walk).mean())
    assert np.abs(np.log(ratios)).mean() < 0.05


def test_a_correction_learnt_on_some_people_removes_added_artefacts_from_others(strides):
    walks = strides.where(lambda trial: trial.activity == "walking")
    thigh, rng = walks.bins, np.random.default_rng(0)
    durations_s = np.concatenate([trial.walk.durations_s for trial in walks.trials])
    people = np.concatenate([[trial.subject] * len(trial.watts) for trial in walks.trials])
    # The phone lags the swing and rattles at heel strike, by an amount that differs by person.
    looseness = rng.uniform(0.6, 1.4, 30)[np.unique(people, return_inverse=True)[1]]
    rattle = np.sin(np.arange(30) * 1.2) * np.exp(-(((np.arange(30) - 10) / 4) ** 2))
    artefacts = 0.3 * np.roll(thigh[:, 2:], 2, axis=2) + rattle / durations_s[:, None, None]
    pocket = thigh + looseness[:, None, None] * artefacts + rng.normal(0, 0.05, thigh.shape)
    new = np.isin(people, walks.subjects[::3])
    weights = fit_correction(pocket[~new], thigh[~new], durations_s[~new], people[~new])
    corrected = Correction(weights)(pocket[new], durations_s[new])
    assert np.std(corrected - thigh[new]) < 0.35 * np.std(pocket[new] - thigh[new])

    plain = shipped("pocket")
    loose, firm = (Walk(bins[new], durations_s[new], MAN) for bins in (pocket, thigh))
    true_w = plain.predict(firm).mean()
    fitted = FittedModel(plain.card, {**plain.weights, **weights})
    assert abs(plain.predict(loose).mean() / true_w - 1) > 0.1
    assert abs(fitted.predict(loose).mean() / true_w - 1) < 0.03


def test_no_correction_is_shipped():
    assert not [name for name in shipped("pocket").weights if "correction" in name]


def test_estimating_does_not_import_scikit_learn():
    script = (
        "import sys, numpy as np, estimators.wearables.altini, "
        "estimators.wearables.wei\n"
        "from estimators.catalog import *; from estimators.data.dataset import Walk\n"
        "model = find_model(EstimatorSettings(name='pocket'), SensorSet.IMU)\n"
        "person = Participant(mass_kg=70, height_m=2)\n"
        "model.predict(Walk(np.ones((1, 3, 30)), np.ones(1), person))\n"
        "sys.exit('sklearn' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("person", "mets", "kj_min"), [(MAN, 5.535, 42.5661), (WOMAN, 4.395, 28.6438)]
)
def test_pedometer_at_120_steps_and_heart_rate_at_120_beats(person, mets, kj_min):
    steps = Walk(np.zeros((1, 3, 30)), np.ones(1), person)
    assert shipped("pedometer").predict(steps) == pytest.approx(
        mets * 1.16222 * person.mass_kg, 1e-5
    )
    pulse = Walk(np.full((1, 1, 5), 120.0), np.full(1, 5.0), person)
    assert shipped("heart_rate").predict(pulse) == pytest.approx(kj_min * 1000 / 60)


def test_formulas_never_fall_under_the_resting_rate():
    basal_w = 1780 * 4184 / 86400
    slow = Walk(np.zeros((1, 3, 30)), np.full(1, 3.0), MAN)
    assert shipped("pedometer").predict(slow) == pytest.approx(1.41 * basal_w)
    calm = Walk(np.full((1, 1, 5), 45.0), np.full(1, 5.0), MAN)
    assert shipped("heart_rate").predict(calm) == pytest.approx(basal_w)


def test_thigh_acceleration_of_300_mg():
    bins = np.zeros((1, 3, 320))
    wave = np.cos(2 * np.pi * 2 * (np.arange(320) + 0.5) / 64)
    bins[0, 1] = 9.80665 * (1 + 0.3 * np.pi / 2 * wave)
    active_j_min_kg = 186.27  # White's formula at t = 212.33
    expected_w = active_j_min_kg * 80 / 60 + 1780 * 4184 / 86400
    found_w = shipped("thigh_acceleration").predict(Walk(bins, np.full(1, 5.0), MAN))
    assert found_w == pytest.approx(expected_w, rel=0.003)


def test_only_wearable_estimators_carry_the_caution():
    assert caution(Segmentation.HEEL_STRIKE) is None
    assert "4 %" in caution(shipped("pocket").segmentation)
    assert "4 %" in caution(Segmentation.WINDOW)
