"""Everything that a session decides: its commands to the exoskeleton, and its findings."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypeAlias

from hilo.calorimetry.fits import Power
from hilo.calorimetry.validation import Saving
from hilo.channels import SensorSet
from hilo.observations import CostSource, Observation
from hilo.profile import Assistance
from hilo.search.ranking import Ranking
from hilo.search.recommendation import Recommendation
from hilo.session.events import Action


class Phase(StrEnum):
    STANDING = "standing"
    BASELINE = "baseline"
    FAMILIARISATION = "familiarisation"
    SEARCH = "search"
    VALIDATION = "validation"


class Status(StrEnum):
    COMPLETED = "completed"
    STOPPED = "stopped"
    FAULT = "fault"


class HoldKind(StrEnum):
    PAUSE = "pause"
    REST = "rest"
    UNCOMFORTABLE = "uncomfortable"
    GAIT_CHANGE = "gait_change"  # a lasting one: the baseline is walked again on resuming
    FAULT = "fault"


class StrideUse(StrEnum):
    BASELINE = "baseline"
    SETTLING = "settling"
    COUNTED = "counted"
    REJECTED = "rejected"
    IDLE = "idle"  # walked while nothing was being measured


class Verdict(StrEnum):
    MEASURED = "measured"
    UNMEASURED = "unmeasured"  # every attempt was suspect, or had too few strides or breaths
    UNCOMFORTABLE = "uncomfortable"
    SKIPPED = "skipped"  # never walked, for lying outside the allowed set
    ABANDONED = "abandoned"  # interrupted, and walked again from its start
    SUSPECT = "suspect"  # its cost may not be the profile's doing, so it is walked again


@dataclass(frozen=True, slots=True)
class Reading:
    """A mean and its standard error, in the unit of the cost source that gave it."""

    value: float
    standard_error: float


@dataclass(frozen=True, slots=True)
class Apply:
    assistance: Assistance
    type: Literal["apply"] = "apply"


@dataclass(frozen=True, slots=True)
class StopTorque:
    type: Literal["stop_torque"] = "stop_torque"


@dataclass(frozen=True, slots=True)
class PhaseStarted:
    phase: Phase
    sensors: SensorSet
    epoch: int
    type: Literal["phase_started"] = "phase_started"


@dataclass(frozen=True, slots=True)
class Held:
    """Torque is off until the operator resumes."""

    kind: HoldKind
    reason: str
    type: Literal["held"] = "held"


@dataclass(frozen=True, slots=True)
class Released:
    type: Literal["released"] = "released"


@dataclass(frozen=True, slots=True)
class Refused:
    action: Action
    reason: str
    type: Literal["refused"] = "refused"


@dataclass(frozen=True, slots=True)
class StrideUsed:
    """One for each stride, in the same order."""

    use: StrideUse
    condition: int | None = None
    type: Literal["stride_used"] = "stride_used"


@dataclass(frozen=True, slots=True)
class StandingMeasured:
    power: Power | None
    type: Literal["standing_measured"] = "standing_measured"


@dataclass(frozen=True, slots=True)
class PhaseWalked:
    """The baseline or the familiarisation was walked to its end."""

    observation: Observation
    levels: dict[CostSource, float] = field(default_factory=dict)  # what costs are set against
    type: Literal["phase_walked"] = "phase_walked"


@dataclass(frozen=True, slots=True)
class CeilingSet:
    ceiling: dict[str, float]  # the most of each effort that may be applied from now on
    type: Literal["ceiling_set"] = "ceiling_set"


@dataclass(frozen=True, slots=True)
class CeilingLowered:
    cap: dict[str, float]  # the operator's: the ceiling never grows past it
    type: Literal["ceiling_lowered"] = "ceiling_lowered"


@dataclass(frozen=True, slots=True)
class Suspected:
    """The condition in progress is not walked as the baseline was."""

    reason: str
    type: Literal["suspected"] = "suspected"


@dataclass(frozen=True, slots=True)
class Proposed:
    generation: int | None  # None for the closing walk and for the validation
    candidates: tuple[Assistance, ...]  # in walking order
    labels: tuple[str, ...] = ()
    lengths_s: tuple[float, ...] = ()
    type: Literal["proposed"] = "proposed"


@dataclass(frozen=True, slots=True)
class ConditionStarted:
    condition: int  # counts every attempt of the session, from 1
    generation: int | None  # None for what is never ranked
    position: int  # in its generation or in the validation, from 1
    label: str  # candidate, check, zero or reference; in validation best, generic or zero
    assistance: Assistance  # as planned, cut to the ceiling
    type: Literal["condition_started"] = "condition_started"


@dataclass(frozen=True, slots=True)
class ConditionEnded:
    condition: int
    verdict: Verdict
    observation: Observation
    applied_s: float | None  # when the device echoed the condition's own profile
    estimate: Power | None
    calorimetry: Power | None
    rejected_strides: int
    unfamiliar_strides: int
    reason: str = ""
    effort: Reading | None = None
    stream: Reading | None = None
    type: Literal["condition_ended"] = "condition_ended"


@dataclass(frozen=True, slots=True)
class Marked:
    """The wearer refused this. The condition's verdict becomes UNCOMFORTABLE, whatever it was."""

    observation: Observation  # of what was felt, which in a ramp is short of the target
    condition: int | None  # None for the familiarisation, or a ramp down to zero
    type: Literal["marked"] = "marked"


@dataclass(frozen=True, slots=True)
class Ranked:
    generation: int
    conditions: tuple[int, ...]
    ranking: Ranking
    type: Literal["ranked"] = "ranked"


@dataclass(frozen=True, slots=True)
class Recommended:
    recommendation: Recommendation
    type: Literal["recommended"] = "recommended"


@dataclass(frozen=True, slots=True)
class Validated:
    savings: tuple[Saving, ...]
    bouts: tuple[Observation, ...] = ()  # they join the evidence only now
    type: Literal["validated"] = "validated"


@dataclass(frozen=True, slots=True)
class Ended:
    status: Status
    reason: str
    type: Literal["ended"] = "ended"


Record: TypeAlias = (
    Apply
    | StopTorque
    | PhaseStarted
    | Held
    | Released
    | Refused
    | StrideUsed
    | StandingMeasured
    | PhaseWalked
    | CeilingSet
    | CeilingLowered
    | Suspected
    | Proposed
    | ConditionStarted
    | ConditionEnded
    | Marked
    | Ranked
    | Recommended
    | Validated
    | Ended
)
