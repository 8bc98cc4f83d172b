"""Everything that can happen to a session. The journal stores these as they are."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, TypeAlias

from hilo.channels import StreamKind
from hilo.exoskeleton import LinkEvent
from hilo.streams import StreamLayout
from hilo.strides import Gait

MAX_NOTE_CHARACTERS = 2000
# Rises with each release that would decide otherwise from the same events. Replay recomputes the
# decisions of this method only.
METHOD = 2


class Action(StrEnum):
    PAUSE = "pause"
    RESUME = "resume"
    REDO = "redo"
    UNCOMFORTABLE = "uncomfortable"
    REST = "rest"
    NOTE = "note"
    SWITCH_SENSORS = "switch_sensors"
    LOWER_CEILING = "lower_ceiling"
    STOP = "stop"


@dataclass(frozen=True, slots=True)
class Operator:
    action: Action
    text: str = ""
    by: str = "key"  # where it came from: a key, the console, a signal or the virtual operator
    type: Literal["operator"] = "operator"


@dataclass(frozen=True, slots=True)
class Opened:
    """The program started. Each resume opens a further part, with a signal file of its own."""

    part: int = 1
    layouts: dict[StreamKind, StreamLayout] = field(default_factory=dict)
    new_baseline: bool = False
    method: int = 1  # that decides this part; format 1 did not say
    uncomfortable: bool = False  # the operator says so of the torque before the last part's end
    type: Literal["opened"] = "opened"


@dataclass(frozen=True, slots=True)
class HostFault:
    reason: str
    fatal: bool = False  # end the session, rather than wait for the operator
    type: Literal["host_fault"] = "host_fault"


@dataclass(frozen=True, slots=True)
class BreathTaken:
    time_s: float
    watts: float
    type: Literal["breath"] = "breath"


@dataclass(frozen=True, slots=True)
class CostRead:
    """The mean of what the lab's cost stream has sent since the stride before, in its own unit."""

    time_s: float
    value: float
    type: Literal["cost"] = "cost"


@dataclass(frozen=True, slots=True)
class ScoredStride:
    start_s: float
    end_s: float
    watts: float | None = None  # None when rejected, and before the baseline is known
    rejected: str | None = None
    unfamiliar: str | None = None
    channel_problems: dict[str, str] = field(default_factory=dict)
    second_watts: float | None = None  # the second estimator's reading, where there are two
    gait: Gait = field(default_factory=dict)  # against the baseline; empty unless it was scored
    effort: float | None = None  # squared muscle activation over the baseline walk's, if asked for
    type: Literal["stride"] = "stride"


@dataclass(frozen=True, slots=True)
class BaselineMeasured:
    watts: float
    signals: dict[str, Any] = field(default_factory=dict)  # restores the EMG scaling on resume
    second_watts: float | None = None
    standard_error_w: float | None = None
    effort_se: float | None = None
    type: Literal["baseline_measured"] = "baseline_measured"


@dataclass(frozen=True, slots=True)
class BaselineFailed:
    reason: str
    unsteady: bool = False  # speed, load or a gain changed during it; no sensor is at fault
    type: Literal["baseline_failed"] = "baseline_failed"


@dataclass(frozen=True, slots=True)
class StreamStatus:
    kind: StreamKind
    problem: str | None
    type: Literal["stream_status"] = "stream_status"


# Inputs depend on arrival time, so replay takes them from the journal. It recomputes the rest.
Input: TypeAlias = Operator | Opened | HostFault | BreathTaken | StreamStatus | LinkEvent
Sensed: TypeAlias = (
    ScoredStride | BaselineMeasured | BaselineFailed | StreamStatus | BreathTaken | CostRead
)
