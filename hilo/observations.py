"""What walking has shown so far: the evidence that the search works from."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

from hilo.profile import Assistance


class CostSource(StrEnum):
    ESTIMATOR = "estimator"
    CALORIMETRY = "calorimetry"
    EMG = "emg"
    STREAM = "stream"
    SUM = "sum"

    @property
    def is_energy(self) -> bool:
        return self in (CostSource.ESTIMATOR, CostSource.CALORIMETRY)

    @property
    def is_ratio(self) -> bool:
        """Whether a cost is the reading over the baseline walk's, and not less it.

        Either way, lower is better: the sign of a difference that is maximised is turned round.
        """
        return self not in (CostSource.STREAM, CostSource.SUM)


@dataclass(frozen=True, slots=True)
class Breath:
    time_s: float
    watts: float


@dataclass(frozen=True, slots=True)
class Observation:
    """One spell of walking: a condition, the baseline or the familiarisation's last profile.

    Times are on the session's clock.
    """

    assistance: Assistance  # as the device echoed it
    start_s: float
    end_s: float
    cost: float | None  # against the baseline walk (`CostSource.is_ratio`); None if not measured
    standard_error: float  # in the unit of `cost`
    strides: int = 0
    source: CostSource = CostSource.ESTIMATOR
    epoch: int = 0  # rises with each new baseline; costs of two epochs differ by an unknown factor
    uncomfortable: bool = False
    suspect: str | None = None  # why the cost may not be the assistance's doing
    second_cost: float | None = None  # as a second estimator reads it, over its own baseline

    @property
    def is_measured(self) -> bool:
        """Whether its cost may be ranked and learned from."""
        lowest = 0 if self.source.is_ratio else -math.inf
        return (
            self.cost is not None
            and lowest < self.cost < math.inf
            and math.isfinite(self.standard_error)
            and not self.uncomfortable
            and self.suspect is None
        )


@dataclass(frozen=True, slots=True)
class Generation:
    """Conditions that were ranked together, and the wins minus losses that each was given."""

    observations: tuple[Observation, ...]
    scores: tuple[int | None, ...]


@dataclass(slots=True)
class Evidence:
    """All of it is in the journal, and the search has no other memory."""

    observations: list[Observation] = field(default_factory=list)  # in the order of walking
    generations: list[Generation] = field(default_factory=list)
    breaths: list[Breath] = field(default_factory=list)
    effort_cap: dict[str, float] = field(default_factory=dict)  # the operator's, by parameter
