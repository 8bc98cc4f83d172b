"""CMA-ES over the unit cube, by pycma, with private randomness."""

import importlib
import sys
import warnings
from functools import cache
from types import ModuleType

import numpy as np

from hilo.arrays import Floats
from hilo.search.optimizer import Problem, Walked
from hilo.search.settings import SearchSettings

_FEWEST_DIMENSIONS = 2  # pycma's limit; axes that no cost depends on make up the number
_SPREAD_LIMITS = (0.01, 0.5)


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
            if sys.modules.get(name) is None:  # another thread may have been here first
                sys.modules.pop(name, None)


def orthogonal_steps(rng: np.random.Generator, count: int, dimensions: int) -> Floats:
    """Mirrored pairs along random perpendicular directions, with a normal draw's covariance.

    Eight independent draws in four dimensions often leave a direction unexplored, and now and
    then land very far out. These do neither.
    """
    steps: list[Floats] = []
    while len(steps) < count:
        directions, triangle = np.linalg.qr(rng.standard_normal((dimensions, dimensions)))
        signs = np.sign(triangle.diagonal())[:, None]  # QR's own signs are a library's choice
        steps += [side * each for each in directions.T * signs for side in (1, -1)]
    return np.asarray(np.sqrt(dimensions) * np.array(steps[:count]))


class Evolution:
    """An `Optimizer`. pycma is given no bounds: it learns from legal points, so its mean is legal.

    Each generation has a random stream of its own, so asking changes nothing.
    """

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self._problem = problem
        self._dimensions = len(problem.start)
        self._orthogonal = settings.sampling == "orthogonal"
        self._generation = 0
        options = {
            "popsize": problem.population,
            "seed": np.nan,  # anything else reseeds NumPy's global generator
            "randn": lambda *shape: np.zeros(shape),  # its own samples are never used
            "CMA_mirrors": 0,  # pycma's own mirroring draws from the global generator
            "minstd": _SPREAD_LIMITS[0],
            "maxstd": _SPREAD_LIMITS[1],
            "verbose": -9,
        }
        padded = np.pad(problem.start, (0, max(0, _FEWEST_DIMENSIONS - self._dimensions)))
        self._strategy = _pycma().CMAEvolutionStrategy(padded, settings.step_size, options)

    @property
    def mean(self) -> Floats:
        return np.array(self._strategy.mean[: self._dimensions])

    def ask(self) -> Floats:
        return self._sample(self._problem.population)[:, : self._dimensions]

    def tell(self, generation: Walked) -> None:
        """Move towards the higher scores. Equal scores are ordered by lot."""
        self._generation += 1
        ranked = np.flatnonzero(np.isfinite(generation.scores))
        if len(set(generation.scores[ranked])) < 2:
            return  # pycma would move even though nothing was learned
        count = max(self._problem.population, len(generation.points))
        self._strategy.ask(count)  # pycma must be asked before each telling
        told = self._sample(count)  # for the padding axes
        # What was not measured stands at the present mean with an even score: it pulls nowhere.
        told[:, : self._dimensions] = self.mean
        told[ranked, : self._dimensions] = generation.points[ranked]
        losses = self._random(2).uniform(0, 0.5, count)
        losses[ranked] -= generation.scores[ranked]
        self._strategy.tell(list(told), losses.tolist())

    def _sample(self, count: int) -> Floats:
        """mean + sigma C^1/2 z. pycma's own B D z hangs on the eigenvectors B, which are a
        library's free choice where eigenvalues are equal. The symmetric root is unique.
        """
        strategy, rng = self._strategy, self._random(1)
        shape = (count, len(strategy.mean))
        steps = orthogonal_steps(rng, *shape) if self._orthogonal else rng.standard_normal(shape)
        variances, vectors = np.linalg.eigh(strategy.sm.C)
        root = (vectors * np.sqrt(np.maximum(variances, 0))) @ vectors.T
        return np.asarray(
            strategy.mean + strategy.sigma * strategy.sigma_vec.scaling * (steps @ root)
        )

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._problem.seed, purpose, self._generation])
