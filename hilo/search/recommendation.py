"""What the search hands back: conditions to walk, its answer, and how far that may be trusted."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, TypeAlias

from hilo.profile import Assistance

FoundBy: TypeAlias = Literal["start", "mean", "surrogate", "zero_torque"]


@dataclass(frozen=True, slots=True)
class Planned:
    assistance: Assistance
    length_s: float
    # A "check" tests the estimator against the mask. A "zero" walk shows how the gait has drifted.
    label: Literal["candidate", "check", "zero"] = "candidate"


class Conclusion(StrEnum):
    """A session's verdict. Something is shown when its 90 % interval lies wholly above zero."""

    PERSONAL_GAIN = "personal_gain"  # better than the starting profile
    ASSISTANCE_HELPS = "assistance_helps"  # better than zero torque only
    NO_EFFECT = "no_effect"  # neither is shown


class EstimatorCheck(StrEnum):
    UNCHECKED = "unchecked"  # no mask, or too few breaths to tell
    AGREES = "agrees"
    DISAGREES = "disagrees"


@dataclass(frozen=True, slots=True)
class Interval:
    """A saving and its 90 % interval: in percent, or for a cost that is no ratio, in its unit."""

    saving: float
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class Trust:
    """What the session has learned of its estimator. Without a mask, little but the prior."""

    probability: float  # that it follows this person's cost
    slope: float  # of its log reading on the log cost
    bias_sd_pct: float
    breath_tau_s: float | None = None
    breath_noise_pct: float | None = None  # of one breath
    second_probability: float | None = None  # the same for a second estimator, if there is one
    second_slope: float | None = None
    second_bias_sd_pct: float | None = None
    estimators_disagree: bool = False  # the two cannot both be right


@dataclass(frozen=True, slots=True)
class Recommendation:
    assistance: Assistance
    cost: float | None  # against the latest baseline walk, as the cost source would read it
    cost_sd: float | None
    found_by: FoundBy
    fused: bool  # whether breaths corrected the estimator
    plausible: dict[str, tuple[float, float]]  # a 90 % range for each free parameter's optimum
    # The rest is absent until something has been measured, and in sessions of format 1.
    verdict: Conclusion | None = None
    over_zero: Interval | None = None  # the true saving, and not as an estimator would read it
    over_start: Interval | None = None
    estimator_check: EstimatorCheck = EstimatorCheck.UNCHECKED
    trust: Trust | None = None
    expected_left_s: float | None = None  # of an adaptive search


@dataclass(frozen=True, slots=True)
class Slice:
    """The surrogate along one parameter, with the others held."""

    parameter: str
    values: tuple[float, ...]
    cost: tuple[float, ...]
    cost_sd: tuple[float, ...]
