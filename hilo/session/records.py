"""Everything that a session decides: its commands to the exoskeleton, and its findings."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, TypeAlias

from hilo.calorimetry.fits import Power
from hilo.calorimetry.validation import Saving
from hilo.channels import SensorSet
from hilo.observations import Observation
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
    FAULT = "fault"


class StrideUse(StrEnum):
    BASELINE = "baseline"
    SETTLING = "settling"
    COUNTED = "counted"
    REJECTED = "rejected"
    IDLE = "idle"  # walked while nothing was being measured


class Verdict(StrEnum):
    MEASURED = "measured"
    UNMEASURED = "unmeasured"  # too few good strides or breaths on every attempt
    UNCOMFORTABLE = "uncomfortable"
    SKIPPED = "skipped"  # never walked, for being too like an uncomfortable one
    ABANDONED = "abandoned"  # interrupted, and walked again from its start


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
class Proposed:
    generation: int
    candidates: tuple[Assistance, ...]  # in walking order
    type: Literal["proposed"] = "proposed"


@dataclass(frozen=True, slots=True)
class ConditionStarted:
    condition: int  # counts every attempt of the session, from 1
    generation: int | None  # None in validation
    position: int  # in its generation or in the validation, from 1
    label: str  # "candidate", or "best", "generic" or "zero" in validation
    assistance: Assistance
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
    type: Literal["condition_ended"] = "condition_ended"


@dataclass(frozen=True, slots=True)
class Marked:
    """The wearer refused this. The condition's verdict becomes UNCOMFORTABLE, whatever it was."""

    observation: Observation
    condition: int | None  # None for the familiarisation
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
    | Proposed
    | ConditionStarted
    | ConditionEnded
    | Marked
    | Ranked
    | Recommended
    | Validated
    | Ended
)
