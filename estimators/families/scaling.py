"""Standardises each channel over all its bins, which keeps the shape of its waveform."""

from dataclasses import dataclass

import numpy as np

from estimators.families.base import Weights, tensor
from hilo.arrays import Floats


@dataclass(frozen=True)
class Scaling:
    mean: Floats  # (channels, 1)
    sd: Floats

    @classmethod
    def fit(cls, bins: Floats) -> "Scaling":
        sd = bins.std(axis=(0, 2))
        return cls(bins.mean(axis=(0, 2))[:, None], np.where(sd > 1e-12, sd, 1.0)[:, None])

    @classmethod
    def load(cls, weights: Weights, channels: int) -> "Scaling":
        sd = tensor(weights, "input_sd", channels, 1)
        if (sd <= 0).any():
            raise ValueError("tensor input_sd is not positive")
        return cls(tensor(weights, "input_mean", channels, 1), sd)

    def weights(self) -> Weights:
        return {"input_mean": self.mean, "input_sd": self.sd}

    def __call__(self, bins: Floats) -> Floats:
        return (bins - self.mean) / self.sd
