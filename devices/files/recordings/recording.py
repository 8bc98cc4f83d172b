"""A recording as it is read, whatever its format."""

from dataclasses import dataclass, field
from pathlib import Path

from hilo.arrays import Floats, Samples
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.streams import StreamLayout, StreamSettings

MAX_VALUES = 600_000_000  # in one file: over three hours of 24 channels at 2 kHz


@dataclass(frozen=True)
class Track:
    """Channels that share a clock."""

    layout: StreamLayout  # its rate is 0 if the file gives no way to know it
    times_s: Floats
    values: Samples  # (samples, channels)
    clock_columns: tuple[int, ...] = ()  # a table's time and frame columns
    description: str = ""  # what the file says about these channels as a whole
    right_handed: bool = False  # its format lays down reaction forces in a right-handed frame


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


@dataclass(frozen=True)
class Feed:
    """A track with the settings that a lab would give its live stream."""

    kind: StreamKind
    track: Track
    settings: StreamSettings
    notes: list[str] = field(default_factory=list)  # what was inferred, and from what
    doubts: list[str] = field(default_factory=list)  # fit for counting steps, but not for energy


def check_size(path: Path, values: int) -> None:
    if values > MAX_VALUES:
        raise InputError(
            f"{path}: it holds over {MAX_VALUES:,} values, more than is loaded at once. "
            "Export fewer channels, or split it."
        )
