"""A recording as it is read, whatever its format."""

from dataclasses import dataclass, field
from pathlib import Path

from hilo.arrays import Floats, Samples
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.mapping import ChannelMap, is_role
from hilo.signals.recorded import RecordedStream
from hilo.signals.units import known_units
from hilo.streams import Chunk, StreamLayout, StreamSettings

MAX_VALUES = 600_000_000  # in one file: over three hours of 24 channels at 2 kHz


@dataclass(frozen=True, eq=False)
class Track:
    """Channels that share a clock."""

    layout: StreamLayout  # its rate is 0 if the file gives no way to know it
    times_s: Floats
    values: Samples  # (samples, channels)
    clock_columns: tuple[int, ...] = ()  # a table's time and frame columns
    description: str = ""  # what the file says about these channels as a whole
    right_handed: bool = False  # its format lays down reaction forces in a right-handed frame
    is_table: bool = False
    time_unit_s: float | None = None  # in which a table's time column was read
    clock_problem: str = ""  # why that column or a stated rate could not be used, and the remedy
    calibrates: "Track | None" = None  # the raw channels that these were computed from
    origins: tuple[str, ...] = ()  # each column's file or stream, if several were joined


@dataclass(frozen=True)
class Markers:
    name: str
    times_s: tuple[float, ...]
    texts: tuple[str, ...]


@dataclass(frozen=True)
class Recording:
    path: Path
    format: str
    tracks: tuple[Track, ...]
    markers: tuple[Markers, ...] = ()
    notes: tuple[str, ...] = ()
    stream_order: tuple[Track | Markers, ...] = ()  # XDF only: every stream, as the file has them


@dataclass
class Feed:
    """A track with the settings that a lab would give its live stream."""

    kind: StreamKind
    track: Track
    settings: StreamSettings
    notes: list[str] = field(default_factory=list)  # what was inferred, and from what
    doubts: list[str] = field(default_factory=list)  # fit for counting steps, but not for energy
    problem: str = ""  # why it can hold no strides

    @property
    def stream(self) -> RecordedStream:
        samples = Chunk(self.track.times_s, self.track.values)
        return RecordedStream(self.kind, self.settings, self.track.layout, samples)

    @property
    def columns(self) -> dict[str, list[int]]:
        """Role to columns, even while a unit is still missing."""
        units = {
            role: next(iter(known_units(role)))
            for role in self.settings.channels
            if is_role(self.kind, role)
        }
        any_unit = self.settings.model_copy(update={"units": units})
        return ChannelMap(self.kind, any_unit, self.track.layout).columns

    def title_of(self, column: int) -> str:
        """A column's label, with whatever else it takes to tell it from the others."""
        labels, origins = self.track.layout.labels, self.track.origins
        if origins:
            return f"{labels[column]} of {origins[column]}".strip()
        if labels[column] and labels.count(labels[column]) == 1:
            return labels[column]
        return f"{labels[column]} in column {column}".removeprefix(" in ")


def check_size(path: Path, values: int) -> None:
    if values > MAX_VALUES:
        raise InputError(
            f"{path}: it holds over {MAX_VALUES:,} values, more than is loaded at once. "
            "Export fewer channels, or split it."
        )
