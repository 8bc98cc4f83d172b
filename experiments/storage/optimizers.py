"""A lab's own optimizer, found by name among installed entry points and never by import path."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from importlib.metadata import entry_points
from threading import Thread
from typing import Any, TypeVar

import numpy as np

from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.search.optimizer import Optimizer, OptimizerFactory, Problem, Walked
from hilo.search.settings import BUILT_IN_METHODS, MOST_POPULATION, SearchSettings

GROUP = "hilo.optimizers"
_Result = TypeVar("_Result")


def find_optimizer(
    settings: SearchSettings, in_background: bool = False
) -> OptimizerFactory | None:
    """None for a built-in method. With a motor running, a plug-in must think `in_background`."""
    name = settings.method
    if name in BUILT_IN_METHODS:
        return None
    installed = entry_points(group=GROUP)
    if name not in installed.names:
        raise InputError(
            f"search.method: there is no optimizer {name!r}. Choose one of "
            f"{', '.join([*BUILT_IN_METHODS, *sorted(installed.names)])}, or install its package."
        )
    make = partial(_guarded(name, installed[name].load), **settings.options)
    return partial(_Plugin, name, make, in_background)


def _guarded(name: str, call: Callable[..., _Result], *arguments: Any) -> _Result:
    try:
        return call(*arguments)
    except Exception as error:  # the lab's code may raise anything
        raise InputError(
            f"the optimizer plug-in {name!r} failed: {error!r}. Check search.options, and that "
            "all that it needs is installed (for botorch, hilo[botorch])."
        ) from error


class _Plugin:
    """Checks what a plug-in returns. All its work is put off until it is asked."""

    def __init__(
        self, name: str, make: OptimizerFactory, in_background: bool, problem: Problem
    ) -> None:
        self._name, self._problem, self._in_background = name, problem, in_background
        self._optimizer: Optimizer = _guarded(name, make, problem)
        self._untold: list[Walked] = []
        self._thinking: Future[Floats] | None = None

    def tell(self, generation: Walked) -> None:
        self._untold.append(generation)

    def ask(self) -> Floats:
        if self._thinking is None:
            self._thinking, untold, self._untold = Future(), self._untold, []
            if self._in_background:  # a daemon, so that a plug-in that hangs cannot hold up a stop
                Thread(target=self._think, args=(untold, self._thinking), daemon=True).start()
            else:
                self._think(untold, self._thinking)
        if not self._thinking.done():
            return np.empty((0, len(self._problem.start)))
        thought, self._thinking = self._thinking, None
        return thought.result()

    def _think(self, untold: list[Walked], result: Future[Floats]) -> None:
        try:
            result.set_result(_guarded(self._name, self._points, untold))
        except InputError as error:
            result.set_exception(error)

    def _points(self, untold: list[Walked]) -> Floats:
        for generation in untold:
            self._optimizer.tell(generation)
        points, width = np.array(self._optimizer.ask(), float, ndmin=2), len(self._problem.start)
        fits = points.shape[1:] == (width,) and 1 <= len(points) <= MOST_POPULATION
        if not fits or not np.isfinite(points).all():
            raise ValueError(f"ask must give 1 to {MOST_POPULATION} rows of {width} finite numbers")
        return points
