"""The faults that the virtual lab can inject, all under the one setting `faults`."""

import math
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple, Self, TypeAlias, get_args

from pydantic import Field, model_validator

from devices.exo.settings import SerialFault
from devices.virtual.streams import CHANNEL_MAPS
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.settings import Settings

FaultKind: TypeAlias = Literal[
    "outlet_dies",
    "outlet_restarts",
    "duplicate_name",
    "wrong_channel_count",
    "gap",
    "nan",
    "bursts",
    "backlog",
    "backward_timestamps",
    "offset_timestamps",
    "rate_error",
    "host_stall",
    "emg_flat",
    "emg_saturated",
    "emg_hum",
    "plate_drift",
    "crossover",
    "stumble",
    "standing",
    "belt_speed",
    "handrail",
    "emg_gain",
    "force_gain",
    "ankle_slip",
    "serial_drop",
    "serial_corrupt",
    "serial_duplicate",
    "serial_late",
    "serial_wrong_echo",
    "serial_deaf_at_open",
    "serial_reboot",
    "serial_unplug",
    "serial_blocked_write",
    "serial_device_fault",
]
FAULT_KINDS: tuple[FaultKind, ...] = get_args(FaultKind)
MAX_FAULTS = 1000


class _Traits(NamedTuple):
    duration_s: float
    streams: tuple[StreamKind, ...] = ()  # those that it can strike
    size: tuple[float, float, float] | None = None  # default, lowest, highest
    has_channel: bool = False
    longest_s: float = math.inf  # where samples pile up meanwhile


_ANY = tuple(StreamKind)
_SAMPLED = tuple(kind for kind in _ANY if kind.is_regular)
_EMG, _PLATES = (StreamKind.EMG,), (StreamKind.PLATES,)
_FEET = (StreamKind.PLATES, StreamKind.INSOLES)
_SERIAL = _Traits(2.0)
_TRAITS: dict[FaultKind, _Traits] = {
    "outlet_dies": _Traits(math.inf, _ANY),
    "outlet_restarts": _Traits(2.0, _ANY),
    "duplicate_name": _Traits(math.inf, _ANY),
    "wrong_channel_count": _Traits(math.inf, _ANY),
    "gap": _Traits(0.5, _ANY),
    "nan": _Traits(0.5, _ANY, has_channel=True),
    "bursts": _Traits(math.inf, _SAMPLED, (0.05, 0.001, 5)),
    "backlog": _Traits(5.0, _ANY, longest_s=25),
    "backward_timestamps": _Traits(0.2, _ANY, (1.0, 0.001, 1e6)),
    "offset_timestamps": _Traits(math.inf, _ANY, (5.0, -1e9, 1e9)),
    "rate_error": _Traits(math.inf, _SAMPLED, (0.5, -50, 50)),
    "host_stall": _Traits(3.0, longest_s=300),
    "emg_flat": _Traits(math.inf, _EMG, has_channel=True),
    "emg_saturated": _Traits(math.inf, _EMG, has_channel=True),
    "emg_hum": _Traits(math.inf, _EMG, (1.0, 0.001, 10), has_channel=True),
    "plate_drift": _Traits(60.0, _PLATES, (2.0, -100, 100), has_channel=True),
    "crossover": _Traits(0.0, _PLATES, (0.6, 0.01, 1)),
    "stumble": _Traits(0.0),
    "standing": _Traits(10.0),
    "belt_speed": _Traits(math.inf, size=(0.8, 0.5, 1.5)),
    "handrail": _Traits(math.inf, size=(0.06, 0.001, 0.5)),
    "emg_gain": _Traits(math.inf, _EMG, (0.7, 0.01, 100), has_channel=True),
    "force_gain": _Traits(math.inf, _FEET, (0.94, 0.01, 100), has_channel=True),
    "ankle_slip": _Traits(math.inf, (StreamKind.ANKLES,), (5.0, -90, 90), has_channel=True),
    "serial_late": _Traits(2.0, size=(1.0, 0.001, 60)),
}
_FRAME_FAULTS = ("serial_drop", "serial_corrupt", "serial_duplicate", "serial_late")


class Fault(Settings):
    kind: FaultKind = Field(description="What goes wrong; see docs/virtual-lab.md")
    at_s: float = Field(0.0, ge=0, le=1e6, description="When it starts, in session time")
    duration_s: float | None = Field(None, gt=0, le=1e6, description="Unset: as its kind has it")
    stream: StreamKind | None = Field(None, description="Unset: every stream that it can strike")
    channel: str | None = Field(None, description="A role, such as emg_ta_left")
    size: float | None = Field(None, description="How bad it is, in the unit of its kind")
    direction: Literal["both", "to_device", "to_host"] = Field(
        "both", description="Which frames a serial fault strikes"
    )
    every: int = Field(1, ge=1, le=1000, description="A serial fault strikes every n-th frame")

    @model_validator(mode="after")
    def _fields_suit_the_kind(self) -> Self:
        traits = self._traits
        idle = {
            "stream": self.stream is not None and not traits.streams,
            "channel": self.channel is not None and not traits.has_channel,
            "size": self.size is not None and traits.size is None,
            "direction": self.direction != "both" and self.kind not in _FRAME_FAULTS,
            "every": self.every != 1 and self.kind not in _FRAME_FAULTS,
        }
        if names := [name for name, is_idle in idle.items() if is_idle]:
            raise ValueError(f"{self.kind} takes no {' or '.join(names)}; remove it")
        if self.stream is not None and self.stream not in traits.streams:
            raise ValueError(f"{self.kind} strikes only {', '.join(traits.streams)}")
        if self.channel is not None and not self.streams:
            kinds = [self.stream] if self.stream else traits.streams
            roles = dict.fromkeys(role for kind in kinds for role in CHANNEL_MAPS[kind])
            raise ValueError(
                f"there is no channel {self.channel!r}; choose from {', '.join(roles)}"
            )
        if traits.size and not traits.size[1] <= self.magnitude <= traits.size[2]:
            _, lowest, highest = traits.size
            raise ValueError(f"the size of {self.kind} should be from {lowest:g} to {highest:g}")
        if (self.duration_s or 0) > traits.longest_s:
            raise ValueError(f"{self.kind} can last {traits.longest_s:g} s at most")
        return self

    @property
    def _traits(self) -> _Traits:
        return _TRAITS.get(self.kind, _SERIAL)

    @property
    def end_s(self) -> float:
        return self.at_s + (self.duration_s or self._traits.duration_s)

    @property
    def magnitude(self) -> float:
        default = self._traits.size[0] if self._traits.size else 0.0
        return default if self.size is None else self.size

    @property
    def streams(self) -> tuple[StreamKind, ...]:
        """Those that it strikes if they are there; none for the walker, the host or the cable."""
        return tuple(
            kind
            for kind in self._traits.streams
            if self.stream in (None, kind) and self.channel in (None, *CHANNEL_MAPS[kind])
        )

    def holds_at(self, time_s: float) -> bool:
        return self.at_s <= time_s < self.end_s

    def touches(self, start_s: float, end_s: float) -> bool:
        return self.at_s < end_s and (self.end_s > start_s or self.at_s >= start_s)


def check_faults(faults: Sequence[Fault], kinds: Collection[StreamKind]) -> None:
    """A fault that could never act is a mistake, and would pass for one that was survived."""
    if len(faults) > MAX_FAULTS:
        raise InputError(f"faults: there are {len(faults)}, and the limit is {MAX_FAULTS}.")
    for fault in faults:
        if fault.streams and not set(fault.streams) & set(kinds):
            raise InputError(
                f"faults: {fault.kind} at {fault.at_s:g} s needs the {' or '.join(fault.streams)} "
                "stream, which this session does not use. Change `sensors`, or the fault."
            )


def serial_faults(faults: Sequence[Fault], start_s: float) -> list[SerialFault]:
    """Those of the cable that are not over by `start_s`."""
    return [
        SerialFault.model_validate(
            {
                "kind": fault.kind.removeprefix("serial_"),
                "at_s": fault.at_s,
                "duration_s": fault.end_s - fault.at_s,
                "direction": fault.direction,
                "every": fault.every,
                "delay_s": fault.magnitude or 1.0,
            }
        )
        for fault in faults
        if fault.kind.startswith("serial_")
        and (fault.end_s > start_s or fault.kind == "serial_deaf_at_open")
    ]
