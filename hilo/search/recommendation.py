"""The search's answer, in plain values."""

from dataclasses import dataclass
from typing import Literal

from hilo.profile import Assistance


@dataclass(frozen=True, slots=True)
class Recommendation:
    assistance: Assistance
    cost: float | None  # gross, over that of the latest baseline walk
    cost_sd: float | None
    found_by: Literal["start", "mean", "surrogate", "zero_torque"]
    fused: bool  # whether breaths corrected the estimator
    plausible: dict[str, tuple[float, float]]  # where each free parameter's optimum may lie


@dataclass(frozen=True, slots=True)
class Slice:
    """The surrogate along one parameter, with the others held at the recommendation."""

    parameter: str
    values: tuple[float, ...]
    cost: tuple[float, ...]
    cost_sd: tuple[float, ...]
