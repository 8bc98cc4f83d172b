from dataclasses import astuple
from types import SimpleNamespace

import pytest

from estimators.catalog import find_model
from estimators.settings import EstimatorSettings
from experiments.storage.assembly import doubt_of
from hilo.channels import SensorSet
from hilo.search.trust import Doubt

BIAS = {"personal_bias_pct": 3 * 2**0.5}


@pytest.mark.parametrize(
    ("accuracy", "doubt"),
    [
        ({"slope": 0.8, "slope_sd": 0.2, **BIAS}, Doubt(0.8, 0.2, 0.03)),
        ({"slope": -0.1, "slope_sd": 0.2, **BIAS}, Doubt(0.3, 0.2, 0.03)),
        ({"slope": 1.0, **BIAS}, Doubt(0.85, 0.3, 0.03)),
        ({"slope": -0.1, **BIAS}, Doubt(0.255, 0.09, 0.03)),
        ({}, Doubt()),
    ],
)
def test_a_card_sets_how_far_its_estimator_is_believed(accuracy, doubt):
    model = SimpleNamespace(card=SimpleNamespace(accuracy=accuracy))
    assert astuple(doubt_of(model)) == pytest.approx(astuple(doubt))


@pytest.mark.parametrize("sensors", ["plates_emg", "plates", "insoles_emg", "insoles", "ankles"])
def test_the_shipped_models_are_judged_by_their_own_cards(sensors):
    assert doubt_of(find_model(EstimatorSettings(), SensorSet(sensors))) != Doubt()
