import numpy as np
import pytest

from devices.virtual.people.ankles import shipped_model
from devices.virtual.published import assisted_folder, load_subject
from devices.virtual.settings import WalkerSettings
from estimators.catalog import fit_without
from estimators.data import slade2022
from estimators.settings import EstimatorSettings
from experiments.benchmarks.walkers.ankle_fit import fit_ankle_model
from experiments.benchmarks.walkers.fidelity import (
    ScoredPerson,
    differences_pct,
    fidelity,
    read_published,
    walk_recorded,
)
from experiments.benchmarks.walkers.raw_path import StrideEstimates
from hilo.channels import SensorSet


def test_planted_slope_bias_and_noise_are_recovered():
    rng = np.random.default_rng(0)
    people = []
    for _ in range(100):
        log_costs = rng.normal(0, 0.1, 16)
        readings = rng.normal(5.8, 0.1) + 0.6 * log_costs + rng.normal(0, 0.02, 16)
        watts = np.exp(rng.normal(readings[:, None], 0.05, (16, 14)))
        people.append(ScoredPerson(np.exp(log_costs), StrideEstimates(list(watts), 0.0)))
    found = fidelity(people)
    assert (found.slope, found.bias_pct, found.stride_noise_pct) == pytest.approx((0.6, 2, 5), 0.05)


def test_the_default_estimator_reads_synthetic_walkers_as_it_reads_people(hilo):
    found = hilo("benchmark", "walkers", "people=2", "sensors=plates_emg", "--json").json
    row = found["synthetic"]["plates_emg"]
    assert 0.7 < row["slope"] < 1.3
    assert 2 < row["bias_pct"] < 5
    assert 2.8 < row["stride_noise_pct"] < 4.2
    assert row["rejected_pct"] < 2


def test_the_ankle_estimator_reads_virtual_ankles_but_not_perfectly(hilo):
    found = hilo("benchmark", "walkers", "people=2", "sensors=ankles", "--json").json
    row = found["synthetic"]["ankles"]
    assert 58 < row["pairs_pct"] < 82
    assert 4 < row["bias_pct"] < 9


def test_the_raw_path_gives_back_a_recorded_walkers_estimates(data):
    folder, sensors = assisted_folder(data), SensorSet.PLATES_EMG
    subject = load_subject(folder, "S02")
    model = fit_without(folder, "S02", sensors, EstimatorSettings())
    walker = WalkerSettings(kind="recorded", data=folder, subject="S02")
    raw = walk_recorded(walker, subject, {sensors: model})[sensors]
    differences = differences_pct(raw, read_published(subject, model))
    assert len(differences) == 9
    assert np.mean(differences) < 1.5


def test_the_shipped_ankles_are_what_the_fit_gives(data):
    fitted = fit_ankle_model(slade2022.load(data / "slade2022"))
    for name, ours in vars(fitted).items():
        np.testing.assert_allclose(getattr(shipped_model(), name), ours, rtol=2e-3, atol=2e-4)
