"""Which stream a setting means, and whether it can be read. Nothing here needs liblsl."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

from hilo.channels import StreamKind
from hilo.errors import DeviceError, InputError
from hilo.streams import MAX_CHANNELS, MAX_RATE_HZ, StreamLayout, StreamSettings

MAX_VALUES_PER_S = 5_000_000  # a hundred times a gait lab's; liblsl reserves seconds of them
MIN_RATE_HZ = 1e-5  # a sample a day
_MAX_LISTED = 20


@dataclass(frozen=True, slots=True)
class Source:
    """An outlet, as it announces itself."""

    name: str
    source_id: str
    host: str
    uid: str  # new each time that the outlet is made

    def __str__(self) -> str:
        return f"{self.name!r} (source_id {self.source_id!r} on {self.host!r})"


def candidates(settings: StreamSettings, present: Sequence[Source]) -> list[Source]:
    # An editor may respell an accent or a space without changing how it looks.
    name = normalize("NFKC", settings.name or "")
    return [
        source
        for source in present
        if normalize("NFKC", source.name) == name and settings.source_id in (None, source.source_id)
    ]


def choose(kind: StreamKind, settings: StreamSettings, present: Sequence[Source]) -> Source:
    """The one source that the settings describe."""
    matches = candidates(settings, present)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise DeviceError(
            f"streams.{kind}: {len(matches)} LSL streams match: {_listing(matches)}. "
            f"Close all but one, or set streams.{kind}.source_id."
        )
    wanted = repr(settings.name)
    if settings.source_id is not None:
        wanted += f" with source_id {settings.source_id!r}"
    if not present:
        raise DeviceError(
            f"streams.{kind}: there is no LSL stream named {wanted}, nor any other. Start its "
            "program, and check the firewall and lsl.loopback (true only for `hilo simulate`)."
        )
    likest_first = sorted(
        present, key=lambda s: -difflib.SequenceMatcher(None, settings.name or "", s.name).ratio()
    )
    raise DeviceError(
        f"streams.{kind}: there is no LSL stream named {wanted}. Present: "
        f"{_listing(likest_first)}. Start its program, or correct streams.{kind}.name."
    )


def successor(lost: Source, settings: StreamSettings, present: Sequence[Source]) -> Source | None:
    """The restarted `lost`, if there is no doubt which source that is."""
    matches = [source for source in candidates(settings, present) if source.host == lost.host]
    same_id = [source for source in matches if source.source_id == lost.source_id]
    matches = same_id or matches
    return matches[0] if len(matches) == 1 else None


def check_layout(kind: StreamKind, settings: StreamSettings, layout: StreamLayout) -> None:
    count = len(layout.labels)
    stream = f"streams.{kind}: {layout.name!r}"
    if layout.dtype == "string":
        raise InputError(f"{stream} carries text. Name a stream of numbers in streams.{kind}.name.")
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"{stream} has {count} channels, and the limit is 1 to {MAX_CHANNELS}. "
            "Publish the channels that you need."
        )
    if not 0 <= layout.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{stream} runs at {layout.rate_hz:g} Hz, and the limit is {MAX_RATE_HZ} Hz. "
            "Lower its sampling rate."
        )
    if 0 < layout.rate_hz < MIN_RATE_HZ:
        raise InputError(
            f"{stream} declares {layout.rate_hz:g} Hz, and the least is {MIN_RATE_HZ:g} Hz. "
            "Declare a rate of 0, which means irregular."
        )
    if count * layout.rate_hz > MAX_VALUES_PER_S:
        raise InputError(
            f"{stream} sends {count * layout.rate_hz:.0f} values a second, and the limit is "
            f"{MAX_VALUES_PER_S}. Publish fewer channels, or lower its sampling rate."
        )
    if settings.channel_count not in (None, count):
        raise InputError(
            f"{stream} has {count} channels, but streams.{kind}.channel_count is "
            f"{settings.channel_count}. Check that every sensor is on, or correct the setting."
        )


def _listing(sources: Sequence[Source]) -> str:
    more = f" and {len(sources) - _MAX_LISTED} more" if len(sources) > _MAX_LISTED else ""
    return ", ".join(map(str, sources[:_MAX_LISTED])) + more
