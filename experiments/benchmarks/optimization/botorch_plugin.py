"""BoTorch with its recommended defaults, as an optimizer plug-in: `search.method=botorch`."""

import warnings

import numpy as np
import torch
from botorch.acquisition.logei import qLogNoisyExpectedImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from botorch.utils.sampling import draw_sobol_samples
from gpytorch.mlls import ExactMarginalLogLikelihood

from hilo.arrays import Floats
from hilo.search.optimizer import Problem, Walked


class BoTorch:
    """A Sobol design, then one condition a generation by log noisy expected improvement."""

    def __init__(self, problem: Problem, restarts: int = 10, samples: int = 512) -> None:
        self._problem, self._restarts, self._samples = problem, restarts, samples
        self._points, self._costs = np.empty((0, len(problem.start))), np.empty(0)
        self._generations = 0

    def tell(self, generation: Walked) -> None:
        measured = np.isfinite(generation.costs)
        self._points = np.vstack([self._points, generation.points[measured]])
        self._costs = np.append(self._costs, generation.costs[measured])
        self._generations += 1

    def ask(self) -> Floats:
        problem, seed = self._problem, self._problem.seed + self._generations
        cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).expand(2, len(problem.start))
        if len(self._costs) < 2:
            design = draw_sobol_samples(cube, problem.population - 1, 1, seed=seed)
            return np.vstack([problem.start, design[:, 0].numpy()])
        torch.manual_seed(seed)
        points, gains = torch.tensor(self._points), -torch.tensor(self._costs)[:, None]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of restarts that did not converge
            model = SingleTaskGP(points, gains)
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            acquisition = qLogNoisyExpectedImprovement(model, points)
            best, _ = optimize_acqf(acquisition, cube, 1, self._restarts, self._samples)
        return np.asarray(best.numpy())  # hilo moves it inside the limits and under the ceiling
