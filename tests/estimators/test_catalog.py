import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from estimators.catalog import (
    ASSISTED,
    INPUTS,
    SHIPMENTS,
    find_model,
    fit_without,
    select_model,
    shipped_path,
)
from estimators.data.readers import load_dataset
from estimators.settings import EstimatorSettings
from estimators.store import load_model, save_model
from estimators.training import fit_model
from hilo.channels import EMG, FORCES, VERTICAL_FORCES, SensorSet
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.signals.settings import StrideSettings
from tests.estimators import made_up

DEFAULT = EstimatorSettings()
FROM_ASSISTED = [each for each in SHIPMENTS if each.data == ASSISTED]
MANUAL = Path(__file__).parents[2] / "docs" / "estimators.md"


def select(settings=DEFAULT, sensors=SensorSet.PLATES_EMG, channels=FORCES + EMG, **strides):
    preprocessing = StrideSettings(**strides).model_dump()
    return select_model(settings, sensors, channels, Participant(), preprocessing)


@pytest.mark.parametrize("shipment", FROM_ASSISTED, ids=lambda each: f"{each.name}-{each.sensors}")
def test_a_shipped_model_has_its_card(shipment):
    card = select(EstimatorSettings(name=shipment.name), shipment.sensors).card
    assert "Slade" in card.training.source
    assert card.accuracy["split"] == "novel_subject"
    assert 0.3 < card.accuracy["slope"] < 1.2
    assert set(card.preprocessing) <= set(StrideSettings.model_fields)


def test_shipped_models_are_what_their_recipes_give(data):
    assisted = load_dataset(data / ASSISTED)
    for each in FROM_ASSISTED:
        shipped = load_model(shipped_path(each.name, each.sensors))
        own = assisted.with_inputs(INPUTS[each.sensors])
        refitted = fit_model(own, EstimatorSettings(name=each.name))
        walk = assisted.with_channels(shipped.channels).trials[3].walk
        assert shipped.predict(walk) == pytest.approx(refitted.predict(walk), rel=1e-3)


def test_missing_channels_are_named_with_a_model_that_fits():
    with pytest.raises(InputError, match=r"reads emg_bf_left, which.*sensors=plates,"):
        select(channels=FORCES + EMG[:-1])
    with pytest.raises(InputError, match="no shipped model fits"):
        select(channels=VERTICAL_FORCES[:1])


def test_other_filters_are_refused_only_where_they_matter():
    with pytest.raises(InputError, match=r"envelope_lowpass_hz=6.0 \(here 10.0\)"):
        select(envelope_lowpass_hz=10)
    assert select(sensors=SensorSet.PLATES, envelope_lowpass_hz=10).channels == FORCES


@pytest.mark.parametrize(
    ("name", "message"), [("mlp", "hilo train DATA estimator=mlp"), ("olss", "Choose one of.*ols")]
)
def test_a_name_without_weights_says_what_to_do(name, message):
    with pytest.raises(InputError, match=message):
        select(EstimatorSettings(name=name))


def test_one_person_s_calibration_is_stored_but_never_inherited(tmp_path):
    save_model(select(EstimatorSettings(calibration_w=333)), tmp_path / "model")
    assert load_model(tmp_path / "model").card.calibration_w == 333
    assert select(EstimatorSettings(model=tmp_path / "model")).card.calibration_w is None


def test_a_left_out_person_has_no_effect_on_the_model(tmp_path):
    folder = made_up.write_published_layout(tmp_path / "assisted")
    before = fit_without(folder, "S02", SensorSet.INSOLES, DEFAULT)
    for place in folder.glob("S02*"):
        np.savetxt(place / "y.csv", np.full(4, 999))
        np.savetxt(place / "x.csv", np.ones((4, 660)), delimiter=",")
    after = fit_without(folder, "S02", SensorSet.INSOLES, DEFAULT)
    assert after.card.training.subjects == ("S01", "S03")
    assert all(np.array_equal(after.weights[name], array) for name, array in before.weights.items())
    save_model(after, tmp_path / "model")
    with pytest.raises(InputError, match="was fitted to S01"):
        fit_without(folder, "S01", SensorSet.INSOLES, EstimatorSettings(model=tmp_path / "model"))


def test_the_default_loads_no_heavy_library():
    script = (
        "import sys; from estimators.catalog import *;"
        "find_model(EstimatorSettings(), SensorSet.PLATES_EMG);"
        "print({'torch', 'sklearn', 'scipy', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """The manual's example, installed as pip would."""
    code = re.search(r"```python\n(# my_lab.py.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    (tmp_path / "my_lab.py").write_text(code)
    info = tmp_path / "my_lab-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[hilo.estimators]\ncalf = my_lab:Calf\n")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.usefixtures("plugin")
def test_a_plugin_is_found_by_name_and_stored_by_its_options(tmp_path):
    save_model(select(EstimatorSettings(name="calf", options={"gain_w": 100})), tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    watts = loaded.estimate(made_up.stride(), made_up.context()).watts
    assert watts == pytest.approx(250 + 100 * made_up.waveforms()[2:].mean())
    assert not loaded.weights


@pytest.mark.usefixtures("plugin")
def test_a_plugin_s_failures_become_messages():
    with pytest.raises(InputError, match=r"did not start.*gian"):
        select(EstimatorSettings(name="calf", options={"gian": 1}))
    model = find_model(
        EstimatorSettings(name="calf", options={"gain_w": "x"}), SensorSet.PLATES_EMG
    )
    with pytest.raises(InputError, match="failed on a stride"):
        model.estimate(made_up.stride(), made_up.context())
