"""Benchmarks on real people's conditions."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from experiments.analysis.training.ranked_table import load_ranked
from experiments.benchmarks import surrogate
from experiments.benchmarks.optimization import real
from hilo.profile import GENERIC, ZERO_TORQUE, Assistance
from hilo.safety import Envelope, SafetySettings
from hilo.search.trust import Doubt

QUICK = ("benchmark", "optimization", "--json", "jobs=1", "methods=default")
HIP = Path(__file__).parents[3] / "docs" / "examples" / "hip.yaml"


@pytest.fixture(scope="module")
def three(data):
    ranked = load_ranked(data / "slade2022")
    return ranked.where(np.isin(ranked.person, ("4", "6", "7")))


def test_the_real_cohort_needs_no_data_and_stands_beside_no_walking(hilo):
    results = hilo(*QUICK, "variants=[real]", "people=2", "minutes=3").json
    population = results["methods"]["population"]
    assert (results["real_people"], population["mean_minutes"]) == (7, 0)
    assert 0 < population["excess_pct"][0] == population["excess_pct"][-1] != results["generic_pct"]
    assert results["methods"]["default"]["excess_pct"][0] == pytest.approx(results["generic_pct"])


def test_a_real_persons_truth_is_their_own_and_their_prior_everyone_elses(three):
    own = three.person == "7"
    turned = replace(three, rank=np.where(own, 9 - three.rank, three.rank))
    (other, _, before), (other_after, _, after) = (
        real._fitted(each).people for each in (three, turned)
    )
    assert (after.prior, after.seen) == (before.prior, before.seen)
    assert np.corrcoef(after.true.values, before.true.values)[0, 1] < -0.99
    assert other_after.true == other.true
    shipped = real.real_people(None, Envelope(SafetySettings(), 75))[-1]
    assert shipped.true.fitted(real._GRID) == pytest.approx(before.true.values, abs=2e-3)


def test_zero_torque_costs_a_real_person_one_and_the_generic_profile_what_is_assumed():
    from devices.virtual.cohort import draw_person

    person = real.real_people(None, Envelope(SafetySettings(), 75))[0].breathing_as(draw_person(0))
    assert (person.cost(ZERO_TORQUE), person.bias(ZERO_TORQUE)) == (1, 0)
    assert person.cost(Assistance.symmetric(GENERIC)) == pytest.approx(0.8)


def test_the_surrogate_predicts_real_ranks_but_not_shuffled_ones(three):
    def accuracy_pct(ranked):
        results = surrogate.benchmark_surrogate(ranked, surrogate.SurrogateBenchmark(), Doubt())
        return [each["mean"] for each in results["pair_accuracy_pct"].values()]

    assert min(accuracy_pct(three)) > 60 > max(accuracy_pct(three.shuffled(0)))


def test_a_real_hip_table_runs_and_is_called_too_weak(hilo, data):
    (table,) = (data / "hip").glob("*.csv")
    words = (*QUICK, "--config", HIP, f"landscape={table}", "people=1", "minutes=2")
    landscape = hilo(*words).json["landscape"]
    assert (landscape["conditions"], landscape["too_weak"]) == (111, True)
    assert "too weak to support a landscape" in landscape["notes"][-1]
    assert hilo(*words, "landscape_person=mb02").json["landscape"]["conditions"] < 40
    assert "not among its people" in hilo(*words, "landscape_person=nobody").err
