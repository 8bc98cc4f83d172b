"""CMA-ES over the unit cube, by pycma, with private randomness."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial
from types import ModuleType

import numpy as np

from hilo.arrays import Floats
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
        directions, _ = np.linalg.qr(rng.standard_normal((dimensions, dimensions)))
        signs = rng.choice([-1.0, 1.0], (dimensions, 1))  # QR's own signs are not random
        steps += [side * each for each in directions.T * signs for side in (1, -1)]
    return np.asarray(np.sqrt(dimensions) * np.array(steps[:count]))


class Evolution:
    """pycma is given no bounds: it learns from legal points, so its mean stays legal."""

    def __init__(self, start: Floats, settings: SearchSettings, rng: np.random.Generator) -> None:
        self._rng = rng
        self._population = settings.population
        self._dimensions = len(start)
        samplers = {
            "orthogonal": partial(orthogonal_steps, rng),
            "independent": lambda *shape: rng.standard_normal(shape),
        }
        options = {
            "popsize": settings.population,
            "seed": np.nan,  # anything else reseeds NumPy's global generator
            "randn": samplers[settings.sampling],
            "CMA_mirrors": 0,  # pycma's own mirroring draws from the global generator
            "minstd": _SPREAD_LIMITS[0],
            "maxstd": _SPREAD_LIMITS[1],
            "verbose": -9,
        }
        padded = np.pad(start, (0, max(0, _FEWEST_DIMENSIONS - len(start))))
        self._strategy = _pycma().CMAEvolutionStrategy(padded, settings.step_size, options)

    @property
    def mean(self) -> Floats:
        return np.array(self._strategy.mean[: self._dimensions])

    def sample(self) -> Floats:
        return np.array(self._strategy.ask())[:, : self._dimensions]

    def learn(self, points: Floats, scores: Sequence[int | None]) -> None:
        """Move towards the higher scores. Equal scores are ordered by lot."""
        if len({score for score in scores if score is not None}) < 2:
            return  # pycma would move even though nothing was learned
        # Asking again fills any padding axes, and pycma must be asked before each telling.
        told = np.array(self._strategy.ask(max(self._population, len(points))))
        # What was not measured stands at the present mean with an even score: it pulls nowhere.
        told[:, : self._dimensions] = self.mean
        losses = self._rng.uniform(0, 0.5, len(told))
        for index, score in enumerate(scores):
            if score is not None:
                told[index, : self._dimensions] = points[index]
                losses[index] -= score
        self._strategy.tell(list(told), losses.tolist())
