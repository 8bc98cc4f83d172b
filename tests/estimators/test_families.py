"""The contract that every heel-strike family keeps, and what is particular to each."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from estimators.evaluation.predictions import predict
from estimators.evaluation.scores import score
from estimators.families.lstm import STEPS, windows
from estimators.model import Model
from estimators.settings import EstimatorSettings
from estimators.store import load_model, save_model
from estimators.training import fit_model
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.strides import Context
from tests.estimators import made_up

FIXTURES = Path(__file__).parents[1] / "fixtures" / "estimators"
OPTIONS = {
    "contrast": {},
    "ols": {},
    "ridge": {"alpha": 1.0},
    "mlp": {"layers": 2, "units": 8, "epochs": 40, "learning_rate": 0.01, "dropout": 0.0},
    "lstm": {"units": 32, "epochs": 15, "learning_rate": 0.01, "batch_size": 8},
}
NEEDS = dict.fromkeys(["mlp", "lstm"], pytest.mark.needs("torch"))
# Stored models must give these watts for ever: old sessions replay through them.
STORED_W = {
    "contrast": (361.252159522, 362.2202653789),
    "ols": (361.899232102, 361.899232102),
    "ridge": (361.8392720214, 361.8392720214),
    "mlp": (359.0912010183, 359.0912010183),
    "lstm": (328.7615492952, 328.7615489946),
}


def fit(name, **options):
    return fit_model(
        made_up.dataset(), EstimatorSettings(name=name, options=OPTIONS[name] | options)
    )


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=NEEDS.get(name, ())) for name in OPTIONS]
)
def model(request):
    return fit(request.param)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_stored_model_keeps_its_output(name):
    stride = made_up.stride(made_up.waveforms(effort=0.1))
    stored = load_model(FIXTURES / f"{name}.safetensors")
    contexts = (made_up.context(previous=[made_up.stride()]), Context(Participant()))
    watts = [stored.estimate(stride, context).watts for context in contexts]
    assert watts == pytest.approx(STORED_W[name], rel=1e-11)


def test_it_learns(model):
    fresh = made_up.dataset(seed=1)
    error_pct = score(predict(model, fresh)).means["mape_pct"]
    assert error_pct < 0.7 * 100 * np.abs(fresh.watts.mean() / fresh.watts - 1).mean()


def test_a_file_gives_the_same_estimates_and_bytes(model, tmp_path):
    save_model(model, tmp_path / "a")
    loaded = load_model(tmp_path / "a")
    save_model(loaded, tmp_path / "b")
    walk = made_up.dataset(seed=1).trials[1].walk
    assert loaded.estimate_walk(walk) == model.estimate_walk(walk)
    assert loaded.card == model.card
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_evaluation_sees_what_a_live_session_would(model):
    walk = made_up.dataset(seed=1, strides=11).trials[1].walk
    walk = replace(walk, durations_s=np.linspace(0.6, 1.5, 11))
    one_by_one = [each.watts for each in Model.estimate_walk(model, walk)]
    assert model.predict(walk) == pytest.approx(one_by_one, rel=1e-9)


def test_channels_are_read_by_role(model):
    stride = made_up.stride(made_up.waveforms(effort=0.1))
    shuffled = replace(stride, channels=stride.channels[::-1], bins=stride.bins[::-1])
    assert model.estimate(shuffled, made_up.context()) == model.estimate(stride, made_up.context())


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, -1e6, 0.0])
def test_nonsense_gives_finite_watts_and_a_flag(model, value):
    stride = made_up.stride(np.full((4, 30), value))
    for context in (made_up.context(), Context(Participant(), stride), Context(Participant())):
        estimate = model.estimate(stride, context)
        assert 20 <= estimate.watts <= 5000
        assert estimate.unfamiliar


def test_one_calorimetry_value_sets_the_baseline_and_keeps_ratios(model):
    context, harder = made_up.context(), made_up.stride(made_up.waveforms(effort=0.1))
    calibrated = model.amended(calibration_w=400.0)
    ratio = model.estimate(harder, context).watts / model.estimate(context.baseline, context).watts
    assert calibrated.estimate(context.baseline, context).watts == pytest.approx(400)
    assert calibrated.estimate(harder, context).watts == pytest.approx(400 * ratio)
    with pytest.raises(InputError, match="no baseline walk"):
        calibrated.estimate(harder, Context(Participant()))


def test_a_missing_channel_is_named(model):
    with pytest.raises(InputError, match="emg_msol_right, emg_msol_left"):
        model.estimate(made_up.stride(channels=made_up.CHANNELS[:2]), made_up.context())


@pytest.mark.needs("torch")
def test_the_seed_fixes_a_network():
    first, second = (fit("mlp", epochs=1, dropout=0.2).weights["weight_0"] for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("name", ["mlp", "lstm"])
def test_without_torch_training_names_the_extra_and_stored_models_still_run(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"hilo\[neural\]"):
        fit(name)
    stored = load_model(FIXTURES / f"{name}.safetensors")
    assert 250 < stored.estimate(made_up.stride(), made_up.context()).watts < 400


@pytest.mark.needs("torch")
def test_the_lstm_runs_as_torch_does():
    import torch

    stored = load_model(FIXTURES / "lstm.safetensors")
    weights = {name: torch.tensor(array).double() for name, array in stored.weights.items()}
    lstm = torch.nn.LSTM(4, 8, 2, batch_first=True).double().requires_grad_(False)
    for index, (entering, recurrent, bias, other_bias) in enumerate(lstm.all_weights):
        entering.copy_(weights[f"input_weight_{index}"])
        recurrent.copy_(weights[f"state_weight_{index}"])
        bias.copy_(weights[f"bias_{index}"])
        other_bias.zero_()
    walk = made_up.dataset().trials[1].walk
    scaled = (walk.bins - stored.weights["input_mean"]) / stored.weights["input_sd"]
    last = lstm(torch.tensor(windows(scaled, walk.durations_s)))[0][:, -1]
    output = last @ weights["head_weight"] + weights["head_bias"]
    expected = weights["output_w"][0] + weights["output_w"][1] * output
    assert stored.predict(walk) == pytest.approx(expected.numpy())


def test_a_window_is_the_last_four_seconds():
    clock_s = (np.arange(6 * 30) + 0.5).reshape(6, 1, 30) / 30
    last = windows(clock_s, np.ones(6))[-1, :, 0]
    assert last == pytest.approx(2 + 4 * (np.arange(STEPS) + 0.5) / STEPS, abs=0.01)


def test_an_unknown_option_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"estimator\.options\.alfa.*alpha"):
        fit("ridge", alfa=1)
