"""Streams of samples: what a source says about itself, and what the lab says about it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pydantic import Field

from hilo.arrays import Floats, Samples
from hilo.channels import StreamKind
from hilo.settings import Settings

MAX_CHANNELS = 1024
MAX_RATE_HZ = 50_000

ChannelRef: TypeAlias = int | str | list[int | str]


class StreamSettings(Settings):
    name: str | None = Field(None, description="LSL stream name; unset, the stream is not used")
    source_id: str | None = Field(None, description="Tells apart streams that share a name")
    channel_count: int | None = Field(
        None, ge=1, le=MAX_CHANNELS, description="Refuse a stream with any other count"
    )
    channels: dict[str, ChannelRef] = Field(
        {},
        description="Role to label, to index from 0, or to a list that is summed. "
        "Empty: use the labels that are role names",
    )
    unit: str | None = Field(None, description="Needed unless the stream states its units")
    units: dict[str, str] = Field({}, description="Role to unit, where channels differ")
    signs: dict[str, Literal[1, -1]] = Field({}, description="Role to -1, to turn an axis round")
    delay_s: float = Field(
        0.0, ge=-1, le=1, description="How much later than the event its sample is stamped"
    )
    envelope: bool = Field(False, description="EMG only: already rectified and smoothed")


class StreamsSettings(Settings):
    plates: StreamSettings = StreamSettings()
    emg: StreamSettings = StreamSettings()
    insoles: StreamSettings = StreamSettings()
    imu: StreamSettings = StreamSettings()
    breaths: StreamSettings = StreamSettings()
    ankles: StreamSettings = StreamSettings()
    belt: StreamSettings = StreamSettings()
    cost: StreamSettings = StreamSettings()

    def of(self, kind: StreamKind) -> StreamSettings:
        settings: StreamSettings = getattr(self, kind.value)
        return settings

    def named(self) -> dict[StreamKind, StreamSettings]:
        """The streams that the lab has set up."""
        return {kind: self.of(kind) for kind in StreamKind if self.of(kind).name is not None}


@dataclass(frozen=True, slots=True)
class StreamLayout:
    """A source's own description. Labels and units are empty strings where it gives none."""

    name: str
    rate_hz: float  # nominal; 0 when irregular
    labels: tuple[str, ...]
    units: tuple[str, ...]
    dtype: str = "float32"


@dataclass(frozen=True, slots=True)
class Chunk:
    """Samples exactly as sent, with their timestamps moved onto the session's clock."""

    times_s: Floats  # (samples,)
    values: Samples  # (samples, channels)
