"""The 2019 paper's recurrent network: two LSTM layers over 4 s windows of 250 steps.

The paper cut its windows anywhere in raw series that are not public. Ours are rebuilt from
consecutive binned strides, so they end at a heel strike and hold less detail.
"""

import math

import numpy as np
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Family, Scaling, Weights, tensor
from estimators.families.neural import NeuralOptions, as_array, minimise, output_scale, seeded_torch
from hilo.arrays import Floats

WINDOW_S = 4.0
STEPS = 250
_LAYERS = 2
_FORGET_BIAS = 3.0  # starts with a memory of some 20 steps; with none it sees only the heel strike
_SHORTEST_STRIDE_S = 0.5


class LstmOptions(NeuralOptions):
    epochs: int = Field(15, ge=1, le=10_000, description="Passes over the training data")
    batch_size: int = Field(16, ge=1, le=65_536, description="Windows per step")
    learning_rate: float = Field(2e-3, gt=0, le=1, description="Adam's, at the start")
    l2: float = Field(1e-3, ge=0, le=100, description="Penalty on the squared weights")
    units: int = Field(64, ge=1, le=512, description="In each of the two layers")


def windows(bins: Floats, durations_s: Floats) -> Floats:
    """(strides, STEPS, channels): the 4 s that end with each stride.

    Where too little came before, the earliest stride is repeated.
    """
    order = np.concatenate([np.zeros(Lstm.history, dtype=int), np.arange(len(bins))])
    durations_s = np.maximum(durations_s[order], _SHORTEST_STRIDE_S)
    ends_s = np.cumsum(durations_s)
    remaining = 1 - (np.arange(bins.shape[2]) + 0.5) / bins.shape[2]
    bin_times_s = (ends_s[:, None] - durations_s[:, None] * remaining).ravel()
    before_s = WINDOW_S * (1 - (np.arange(STEPS) + 0.5) / STEPS)
    # Held at the stride's last bin, so that a window never reads the stride after it.
    last_bin_s = durations_s[Lstm.history :, None] * remaining[-1]
    times_s = ends_s[Lstm.history :, None] - np.maximum(before_s, last_bin_s)
    series = bins[order].transpose(1, 0, 2).reshape(bins.shape[1], -1)
    return np.stack([np.interp(times_s, bin_times_s, channel) for channel in series], axis=-1)


class Lstm(Family):
    options_schema = LstmOptions
    history = 7

    @classmethod
    def fit(cls, data: Dataset, options: LstmOptions, seed: int) -> Weights:
        scaling, output_w = Scaling.fit(data.bins), output_scale(data.watts)
        walks = [trial.walk for trial in data.trials]
        series = [windows(scaling(each.bins), each.durations_s).astype("f4") for each in walks]
        # Windows overlap. An epoch draws as many as would tile the recordings, as the paper's did.
        tiling = math.ceil(sum(each.durations_s.sum() for each in walks) / WINDOW_S)
        with seeded_torch(seed) as torch:
            inputs = torch.from_numpy(np.concatenate(series))
            targets = torch.tensor((data.watts - output_w[0]) / output_w[1], dtype=torch.float32)
            lstm = torch.nn.LSTM(len(data.channels), options.units, _LAYERS, batch_first=True)
            for _, _, bias, _ in lstm.all_weights:
                bias.data[options.units : 2 * options.units] += _FORGET_BIAS
            head = torch.nn.Linear(options.units, 1)
            minimise(
                torch,
                torch.nn.ModuleList([lstm, head]),
                lambda batch: torch.nn.functional.mse_loss(
                    head(lstm(inputs[batch])[0][:, -1])[:, 0], targets[batch]
                ),
                len(inputs),
                options,
                per_epoch=min(tiling, len(inputs)),
            )
        weights = {**scaling.weights(), "output_w": output_w}
        weights |= {"head_weight": as_array(head.weight[0]), "head_bias": as_array(head.bias)}
        for index, (entering, recurrent, *biases) in enumerate(lstm.all_weights):
            weights[f"input_weight_{index}"] = as_array(entering)
            weights[f"state_weight_{index}"] = as_array(recurrent)
            weights[f"bias_{index}"] = as_array(biases[0] + biases[1])
        return weights

    def __init__(self, weights: Weights, card: Card) -> None:
        units = LstmOptions.model_validate(card.options).units
        self._scaling = Scaling.load(weights, len(card.channels))
        self._output_w = tensor(weights, "output_w", 2)
        self._head = tensor(weights, "head_weight", units), tensor(weights, "head_bias", 1)
        self._layers = [
            (
                tensor(weights, f"input_weight_{index}", 4 * units, width).astype(float),
                tensor(weights, f"state_weight_{index}", 4 * units, units).astype(float),
                tensor(weights, f"bias_{index}", 4 * units).astype(float),
            )
            for index, width in enumerate((len(card.channels), units))
        ]

    def predict(self, walk: Walk) -> Floats:
        series = windows(self._scaling(walk.bins), walk.durations_s)
        for layer in self._layers:
            series = _run_layer(series, *layer)
        output = series[:, -1] @ self._head[0] + self._head[1]
        watts: Floats = self._output_w[0] + self._output_w[1] * output
        return watts


def _run_layer(series: Floats, entering: Floats, recurrent: Floats, bias: Floats) -> Floats:
    """Gates are in torch's order: input, forget, cell, output."""
    units = recurrent.shape[1]
    state, cell = np.zeros((2, len(series), units))
    states = np.empty((len(series), STEPS, units))
    for step in range(STEPS):
        gates = (series[:, step] @ entering.T + state @ recurrent.T + bias).reshape(-1, 4, units)
        opened = 0.5 + 0.5 * np.tanh(gates / 2)  # the logistic function, without overflow
        cell = opened[:, 1] * cell + opened[:, 0] * np.tanh(gates[:, 2])
        states[:, step] = state = opened[:, 3] * np.tanh(cell)
    return states
