"""The 2019 paper's network: ReLU layers with dropout, L2 and an L1 loss in watts."""

import numpy as np
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Family, Scaling, Weights, tensor
from estimators.families.neural import NeuralOptions, as_array, minimise, output_scale, seeded_torch
from hilo.arrays import Floats


class MlpOptions(NeuralOptions):
    """The defaults are the paper's for assisted walking; it states no epochs or batch size."""

    layers: int = Field(4, ge=1, le=8, description="Hidden layers")
    units: int = Field(320, ge=1, le=2048, description="In each hidden layer")
    dropout: float = Field(0.21, ge=0, lt=1, description="One less the keep probability")


class Mlp(Family):
    options_schema = MlpOptions

    @classmethod
    def fit(cls, data: Dataset, options: MlpOptions, seed: int) -> Weights:
        scaling, output_w = Scaling.fit(data.bins), output_scale(data.watts)
        with seeded_torch(seed) as torch:
            nn = torch.nn
            rows = torch.tensor(scaling(data.bins), dtype=torch.float32).flatten(1)
            targets = torch.tensor((data.watts - output_w[0]) / output_w[1], dtype=torch.float32)
            widths = [rows.shape[1], *[options.units] * options.layers]
            linear = [nn.Linear(*pair) for pair in zip(widths, [*widths[1:], 1], strict=True)]
            network = nn.Sequential()
            for layer in linear[:-1]:
                network.extend([layer, nn.ReLU(), nn.Dropout(options.dropout)])
            network.append(linear[-1])
            minimise(
                torch,
                network,
                lambda batch: (
                    (network(rows[batch])[:, 0] - targets[batch]).abs().mean() * output_w[1]
                ),
                len(rows),
                options,
            )
        weights = {**scaling.weights(), "output_w": output_w}
        for index, layer in enumerate(linear):
            weights[f"weight_{index}"] = as_array(layer.weight)
            weights[f"bias_{index}"] = as_array(layer.bias)
        return weights

    def __init__(self, weights: Weights, card: Card) -> None:
        options = MlpOptions.model_validate(card.options)
        self._scaling = Scaling.load(weights, len(card.channels))
        self._output_w = tensor(weights, "output_w", 2)
        widths = [len(card.channels) * (card.bins or 0), *[options.units] * options.layers, 1]
        self._layers = [
            (
                tensor(weights, f"weight_{index}", widths[index + 1], widths[index]).astype(float),
                tensor(weights, f"bias_{index}", widths[index + 1]),
            )
            for index in range(options.layers + 1)
        ]

    def predict(self, walk: Walk) -> Floats:
        values = self._scaling(walk.bins).reshape(len(walk.bins), -1)
        for weight, bias in self._layers[:-1]:
            values = np.maximum(values @ weight.T + bias, 0)
        weight, bias = self._layers[-1]
        watts: Floats = self._output_w[0] + self._output_w[1] * (values @ weight.T + bias)[:, 0]
        return watts
