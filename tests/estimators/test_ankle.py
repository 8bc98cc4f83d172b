from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.catalog import find_model
from estimators.data import slade2022
from estimators.data.dataset import Dataset, MeasuredTrial, Walk
from estimators.evaluation.pairs import ankle_scores, held_out_scores, pair_accuracy_pct
from estimators.families.ankle import AnkleOptions
from estimators.settings import EstimatorSettings
from estimators.store import load_model, save_model
from estimators.training import fit_model, fit_ranked
from hilo.channels import ANKLES, SensorSet
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.strides import Context, Stride
from tests.estimators import made_up

ANKLE = EstimatorSettings(name="ankle")
PERSON = Participant(mass_kg=75)
SHIPPED = find_model(EstimatorSettings(), SensorSet.INSOLES_ANKLES)


def bins(left=0.0, right=0.0):
    """From right heel strike, so the right ankle pushes off half a stride after the left."""
    legs = {"left": made_up.ankle(left), "right": np.roll(made_up.ankle(right), 15, axis=-1)}
    return np.array([legs[role.split("_")[2]][int("velocity" in role)] for role in ANKLES])


def estimate(model, walked, baseline=None):
    usual = Stride(0, 1.1, ANKLES, bins() if baseline is None else baseline)
    return model.estimate(Stride(0, 1.1, ANKLES, walked), Context(PERSON, usual))


@pytest.fixture(scope="module")
def model():
    return fit_ranked(made_up.ranked(), ANKLE)


def test_ranks_with_costs_give_changes_at_their_true_size(model, tmp_path):
    save_model(model, tmp_path / "model")
    stored = load_model(tmp_path / "model")
    assert estimate(stored, bins()).watts == pytest.approx(300)
    assert np.log(estimate(stored, bins(0.1, 0.1)).watts / 300) == pytest.approx(-0.1, abs=0.015)


def test_each_leg_counts_for_half():
    both, left, right = (
        estimate(SHIPPED, bins(*push)) for push in [(0.1, 0.1), (0.1, 0), (0, 0.1)]
    )
    assert both.watts < left.watts == pytest.approx(right.watts)
    assert left.watts**2 == pytest.approx(300 * both.watts)
    assert both.unfamiliar is None


@given(st.floats(-3, 3), st.floats(-3, 3))
def test_a_sensor_s_zero_does_not_matter(right_rad, left_rad):
    zero = np.array([right_rad, left_rad, 0, 0])[:, None]
    moved, usual = estimate(SHIPPED, bins(0.1) + zero, bins() + zero), estimate(SHIPPED, bins(0.1))
    assert (moved.watts, moved.unfamiliar) == (pytest.approx(usual.watts), None)


def test_what_creep_and_a_noisy_encoder_cost_is_as_the_card_says():
    crept = bins() + np.radians([1, 1, 0, 0])[:, None]
    assert 100 * np.log(estimate(SHIPPED, crept).watts / 300) == pytest.approx(-1.8, abs=0.05)
    noise = np.random.default_rng(0).normal(0, np.radians(0.5), (200, 2, 30))
    derived = np.concatenate(
        [noise, (np.roll(noise, -1, -1) - np.roll(noise, 1, -1)) * 30 / 2.2], 1
    )
    assert np.log([estimate(SHIPPED, bins() + each).watts for each in derived]).std() < 0.02


@pytest.mark.parametrize(
    ("factor", "reason"),
    [(np.nan, "no reading"), (0, "hardly moves"), (57.3, "check its unit"), (-2, "differs from")],
)
def test_a_failed_sensor_is_flagged(factor, reason):
    walked = bins()
    walked[[1, 3]] *= factor
    assert "left ankle" in estimate(SHIPPED, walked).unfamiliar
    assert reason in estimate(SHIPPED, walked).unfamiliar


def test_it_needs_a_baseline_walk_and_refuses_to_learn_another_family():
    with pytest.raises(InputError, match="no baseline walk"):
        SHIPPED.estimate(Stride(0, 1.1, ANKLES, bins()), Context(PERSON))
    with pytest.raises(InputError, match="Use estimator=ankle"):
        fit_ranked(made_up.ranked(), EstimatorSettings(name="ols"))


def test_a_person_s_own_calorimetry_never_reaches_their_scores():
    data = made_up.ranked(people=3)
    own = data.person == "P2"
    upset = replace(
        data,
        rank=np.where(own, 9 - data.rank, data.rank),
        log_cost=np.where(own, -5 * data.log_cost, data.log_cost),
    )
    before, after = held_out_scores(data), held_out_scores(upset)
    assert np.array_equal(before[own], after[own])
    assert not np.allclose(before[~own], after[~own])


def test_equal_scores_are_half_right_and_equal_ranks_are_no_pair():
    data = replace(made_up.ranked(1, 1).where(np.arange(4)), rank=np.array([1.0, 2, 2, 4]))
    assert len(data.pairs()) == 5
    assert pair_accuracy_pct(np.array([0.0, 0, 1, 0.5]), data.pairs(), data.person) == {"P1": 70}


@pytest.mark.parametrize("people", ["A", "ABC"])
def test_it_learns_from_a_lab_s_sessions_by_default(people):
    rng, trials = np.random.default_rng(0), []
    for name in people:
        for push in np.linspace(0, 0.2, 21):
            strides = bins(push, push) + rng.normal(0, 0.005, (4, 4, 30))
            walk = Walk(strides, np.full(4, 1.1), PERSON, bins())
            trials.append(MeasuredTrial(name, str(push), walk, np.full(4, 300 * np.exp(-push))))
    fitted = fit_model(Dataset("lab", "the tests", ANKLES, tuple(trials)), EstimatorSettings())
    assert fitted.card.family == "ankle"
    assert estimate(fitted, bins(0.1, 0.1)).watts == pytest.approx(300 * np.exp(-0.1), rel=0.01)


def test_the_shipped_model_is_what_its_recipe_gives(data):
    ranked = slade2022.load(data / "slade2022")
    refitted = fit_ranked(ranked, ANKLE)
    assert ankle_scores(SHIPPED, ranked) == pytest.approx(ankle_scores(refitted, ranked), abs=1e-4)
    # What stands in where a copy of the data has no costs.
    scale = refitted.weights["log_cost_per_logit"][0]
    assert AnkleOptions().log_cost_per_logit == pytest.approx(scale, abs=1e-3)
    assert made_up.ranked(1, 1).cost_sd == pytest.approx(ranked.cost_sd, abs=1e-3)
