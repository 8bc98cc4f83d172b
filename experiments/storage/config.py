"""Every setting of a session, in one schema."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from conf.loader import load
from conf.yaml_file import ConfigError
from devices.exo.settings import ExoskeletonSettings
from devices.lsl.settings import LslSettings
from devices.virtual.faults import Fault
from devices.virtual.settings import Transport, WalkerSettings
from estimators.settings import EstimatorSettings
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet, StreamKind
from hilo.controller import ControllerSettings
from hilo.errors import InputError
from hilo.safety import SafetySettings
from hilo.search.settings import SearchSettings
from hilo.session.events import MAX_NOTE_CHARACTERS, Action
from hilo.session.settings import ProtocolSettings
from hilo.settings import Participant, Settings
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamsSettings


class ConsoleSettings(Settings):
    enabled: bool = Field(False, description="Serve the web console, as --console does")
    host: IPv4Address = Field(
        IPv4Address("127.0.0.1"),
        description="This computer's address on the lab's network, to let a tablet in",
    )
    port: int = Field(0, ge=0, le=65535, description="0 takes any free port")

    @field_validator("host", mode="before")
    @classmethod
    def _localhost(cls, host: object) -> object:
        return "127.0.0.1" if host == "localhost" else host

    @field_validator("host")
    @classmethod
    def _one_network(cls, host: IPv4Address) -> IPv4Address:
        if host.is_unspecified or host.is_multicast or host.is_global:
            raise ValueError(
                "the console can restart a motor, so it listens on one private address only. "
                "Give this computer's address on the lab's own network, such as 192.168.1.20"
            )
        return host


class ScriptedAction(Settings):
    at_s: float = Field(ge=0, description="Session time")
    action: Action = Field(description="What the operator does")
    text: str = Field("", max_length=MAX_NOTE_CHARACTERS, description="A note's text")


class DemoSettings(Settings):
    """The virtual operator, who stands in for a person in `hilo demo`."""

    speed: float | None = Field(
        None, ge=0.1, le=1000, description="At most this many times real time; unset, flat out"
    )
    mask: bool = Field(False, description="Record the virtual walker's breaths too")
    streams: list[StreamKind] = Field([], description="Further streams, such as ankles or belt")
    disk_full_at_s: float | None = Field(
        None, ge=0, description="Writes fail from this session time on, until --resume"
    )
    script: list[ScriptedAction] = Field(
        [], max_length=1000, description="What the virtual operator does: at_s, action and text"
    )


class SessionConfig(Settings):
    seed: int = Field(0, ge=0, lt=2**32, description="Fixes the search, and the virtual walker")
    participant: Participant = Participant()
    sensors: SensorSet | None = Field(
        None, description="The streams that drive the session; unset, the fullest set that fits"
    )
    streams: StreamsSettings = StreamsSettings()
    lsl: LslSettings = LslSettings()
    strides: StrideSettings = StrideSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    calorimetry: CalorimetrySettings = CalorimetrySettings()
    protocol: ProtocolSettings = ProtocolSettings()
    controller: ControllerSettings = ControllerSettings()
    search: SearchSettings = SearchSettings()
    warm_start: Path | None = Field(None, description="An earlier session of the same person")
    safety: SafetySettings = SafetySettings()
    exoskeleton: ExoskeletonSettings = ExoskeletonSettings()
    console: ConsoleSettings = ConsoleSettings()
    report: bool = Field(True, description="Write report.html when the session ends")
    transport: Transport = Field(
        "lsl", description="Demo only: real LSL and serial, or in-process and reproducible"
    )
    walker: WalkerSettings = WalkerSettings()
    faults: list[Fault] = Field([], description="What goes wrong in the virtual lab, and when")
    demo: DemoSettings = DemoSettings()


@dataclass(frozen=True)
class UserSettings:
    """What the user gave: `key=value` words, over a lab's file."""

    overrides: Sequence[str] = ()
    lab_file: Path | None = None

    def over(self, base: Mapping[str, Any] | None = None) -> SessionConfig:
        """`base` replaces some of the defaults."""
        try:
            return load(SessionConfig, self.overrides, self.lab_file, base)
        except ConfigError as error:
            raise InputError(str(error)) from None


def changed_settings(
    before: Mapping[str, Any], after: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any, Any]]:
    for key in {**before, **after}:
        was, now = before.get(key), after.get(key)
        if isinstance(was, Mapping) and isinstance(now, Mapping):
            yield from changed_settings(was, now, f"{prefix}{key}.")
        elif was != now:
            yield f"{prefix}{key}", was, now
