"""What the search needs from an optimizer. It sees a unit cube and costs, never the motor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from hilo.arrays import Floats


@dataclass(frozen=True, slots=True)
class Problem:
    """Each free parameter runs from 0 to 1. Legal points also have weights @ point <= bounds."""

    names: tuple[str, ...]
    start: Floats
    population: int
    seed: int
    limit_weights: Floats
    limit_bounds: Floats


@dataclass(frozen=True, slots=True)
class Walked:
    """A generation as it was applied, which may differ from what was asked. NaN is unmeasured."""

    points: Floats
    costs: Floats  # lower is better
    errors: Floats  # their standard errors
    scores: Floats  # wins minus losses under the threshold rule; lowest if uncomfortable


class Optimizer(Protocol):
    def ask(self) -> Floats:
        """The next generation, a row for each point. No rows means "not yet"; hilo asks again."""

    def tell(self, generation: Walked) -> None:
        """After a resume this is called for each earlier generation, with no `ask` between."""


OptimizerFactory: TypeAlias = Callable[[Problem], Optimizer]
