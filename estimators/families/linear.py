"""Watts as a weighted sum of a stride's bins: the 2019 paper's linear model, and ridge."""

import numpy as np
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Family, Scaling, Weights, tensor
from hilo.arrays import Floats
from hilo.settings import Settings


class LeastSquares(Family):
    @classmethod
    def fit(cls, data: Dataset, options: Settings, seed: int) -> Weights:
        return _fit(data, alpha=0.0)

    def __init__(self, weights: Weights, card: Card) -> None:
        self._slopes = tensor(weights, "slopes", len(card.channels), card.bins)
        self._intercept_w = tensor(weights, "intercept_w", 1)

    def predict(self, walk: Walk) -> Floats:
        watts: Floats = (walk.bins * self._slopes).sum(axis=(1, 2)) + self._intercept_w
        return watts


class RidgeOptions(Settings):
    alpha: float = Field(100.0, gt=0, le=1e9, description="Penalty on the squared weights")


class Ridge(LeastSquares):
    options_schema = RidgeOptions

    @classmethod
    def fit(cls, data: Dataset, options: Settings, seed: int) -> Weights:
        assert isinstance(options, RidgeOptions)
        return _fit(data, options.alpha)


def _fit(data: Dataset, alpha: float) -> Weights:
    bins, watts = data.bins, data.watts
    scaling = Scaling.fit(bins)
    centre = bins.mean(axis=0)
    rows = ((bins - centre) / scaling.sd).reshape(len(bins), -1)
    if alpha:
        gram = rows.T @ rows + alpha * np.eye(rows.shape[1])
        solution = np.linalg.solve(gram, rows.T @ (watts - watts.mean()))
    else:
        solution = np.linalg.lstsq(rows, watts - watts.mean())[0]
    slopes = solution.reshape(centre.shape) / scaling.sd
    return {"slopes": slopes, "intercept_w": np.array([watts.mean() - (slopes * centre).sum()])}
