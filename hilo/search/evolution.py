"""CMA-ES over the unit cube, by pycma, with private randomness."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from types import ModuleType

import numpy as np

from hilo.arrays import Floats


@cache
def _pycma() -> ModuleType:
    """pycma loads pyplot if it can, and warns if it cannot. A session needs neither."""
    hidden = [name for name in ("matplotlib", "matplotlib.pyplot") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return importlib.import_module("cma")
    finally:
        for name in hidden:
            del sys.modules[name]


class Evolution:
    """pycma is given no bounds: it learns from legal points, so its mean stays legal."""

    def __init__(
        self, start: Floats, step_size: float, population: int, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self._population = population
        self._dimensions = len(start)
        options = {
            "popsize": population,
            "seed": np.nan,  # anything else reseeds NumPy's global generator
            "randn": lambda *shape: rng.standard_normal(shape),
            "CMA_mirrors": 0,
            "verbose": -9,
        }
        # pycma does not support one dimension; axes that no cost depends on make up two.
        self._strategy = _pycma().CMAEvolutionStrategy(self._padded(start), step_size, options)

    @property
    def mean(self) -> Floats:
        return np.array(self._strategy.mean[: self._dimensions])

    @property
    def spread(self) -> Floats:
        return np.array(self._strategy.stds[: self._dimensions])

    def sample(self, count: int) -> Floats:
        return np.array(self._strategy.ask(count))[:, : self._dimensions]

    def learn(self, points: Floats, scores: Sequence[int | None]) -> None:
        """Move towards the higher scores. Equal scores are ordered by lot."""
        known = [score for score in scores if score is not None]
        if len(set(known)) < 2:
            return  # pycma would move even though nothing was learned
        # What was not measured counts as the present mean with an even score: it pulls nowhere.
        told = [self.mean] * max(self._population, len(points))
        losses = self._rng.uniform(0, 0.5, len(told))
        for index, score in enumerate(scores):
            if score is not None:
                told[index] = points[index]
                losses[index] -= score
        self._strategy.ask(1)  # pycma refuses to be told twice without being asked
        self._strategy.tell([self._padded(point) for point in told], losses.tolist())

    def _padded(self, point: Floats) -> Floats:
        return np.concatenate([point, np.zeros(max(0, 2 - len(point)))])
