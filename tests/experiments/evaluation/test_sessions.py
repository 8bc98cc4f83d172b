import shutil

import pytest

from estimators.store import load_model
from experiments.analysis.training.sessions import (
    _LabelledCondition,
    _LabelledSession,
    _precise_enough,
    load_sessions,
)
from experiments.cli import main
from experiments.storage.stored import open_session
from hilo.calorimetry.fits import Power
from hilo.channels import VERTICAL_FORCES

SHORT = [
    "transport=direct",
    "report=false",
    "protocol.generations=1",
    "search.population=4",
    "protocol.baseline_s=15",
    "protocol.familiarisation_s=0",
]


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sessions") / "visit"
    words = ["sensors=insoles_emg", "protocol.cost=calorimetry", "protocol.condition_s=30"]
    assert main(["demo", "--out", str(folder), *SHORT, *words]) == 0
    return folder


def test_trials_are_the_strides_that_the_session_counted(session):
    stored = open_session(session)
    model = stored.models[stored.config.sensors]
    data = load_sessions([session], stored.config.sensors, model.channels)
    assert len(data.trials) == 5  # the last is the closing walk at zero torque
    for trial, entry in zip(
        data.with_channels(model.channels).trials[:4], stored.history.results, strict=True
    ):
        assert model.predict(trial.walk).mean() == pytest.approx(entry.end.estimate.watts, rel=0.01)


def test_a_model_of_any_channels_is_trained_and_then_drives_a_session(hilo, session, tmp_path):
    channels = (*VERTICAL_FORCES, "emg_ta_left")
    words = (f"channels=[{','.join(channels)}]", "jobs=1", "--out", "own.st", "--json")
    trained = hilo("train", session, session.parent, *words).json
    assert (trained["split"], trained["conditions"]) == ("novel_condition", 5)
    assert trained["source"].startswith("simulation")
    assert load_model(tmp_path / "own.st").channels == channels
    words = ("estimator.model=own.st", "protocol.condition_s=12", "--out", "next", "--json")
    assert hilo("demo", *SHORT, "sensors=insoles_emg", *words).json["status"] == "completed"
    refused = hilo("demo", *SHORT, "sensors=insoles", "estimator.model=own.st")
    assert refused.code == 2
    assert "emg_ta_left" in refused.err


@pytest.mark.parametrize(("errors_w", "kept"), [([9, 9, 9, 9, 90], 4), ([9, 90, 90, 90, 90], 5)])
def test_noisy_labels_are_left_out_if_enough_are_precise(errors_w, kept):
    bouts = [_LabelledCondition("", Power(300, error_w), []) for error_w in errors_w]
    assert len(_precise_enough([_LabelledSession(None, None, {}, bouts)])[0].bouts) == kept


def test_a_session_without_calorimetry_says_how_to_add_it(hilo, session, tmp_path):
    copy = shutil.copytree(session, tmp_path / "copy")
    (copy / "breaths.csv").write_text("time_s,watts\n0.1,300\n0.2,300\n")
    assert "hilo attach" in hilo("train", copy, "--out", "own.st").err
