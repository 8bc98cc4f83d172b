"""What walking has shown so far: the evidence that the search works from."""

from dataclasses import dataclass, field
from enum import StrEnum

from hilo.profile import Assistance


class CostSource(StrEnum):
    ESTIMATOR = "estimator"
    CALORIMETRY = "calorimetry"


@dataclass(frozen=True, slots=True)
class Breath:
    time_s: float
    watts: float


@dataclass(frozen=True, slots=True)
class Observation:
    """One walked condition. Times are on the session's clock."""

    assistance: Assistance  # as the device echoed it
    start_s: float
    end_s: float
    cost: float | None  # gross, over that of the baseline walk; None if it was not measured
    standard_error: float  # in the unit of `cost`
    strides: int = 0
    source: CostSource = CostSource.ESTIMATOR
    epoch: int = 0  # rises with each new baseline; costs of two epochs differ by an unknown factor
    uncomfortable: bool = False


@dataclass(slots=True)
class Evidence:
    observations: list[Observation] = field(default_factory=list)
    breaths: list[Breath] = field(default_factory=list)
    # Every change of the applied assistance and its time, ramps and pauses included.
    # None means that the person may not have been walking.
    timeline: list[tuple[float, Assistance | None]] = field(default_factory=list)
