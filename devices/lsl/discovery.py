"""Finds the streams on the network and reads what they say about themselves."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from devices.lsl.library import LostError, LslTimeoutError, pylsl
from devices.lsl.loopback import use_loopback
from devices.lsl.matching import Source
from devices.lsl.settings import LslSettings
from hilo.streams import MAX_CHANNELS, StreamLayout

SURVEY_S = 1.0  # liblsl asks known peers only after 0.5 s; a shorter look can miss a namesake
_DTYPES = {1: "float32", 2: "float64", 4: "int32", 5: "int16", 6: "int8", 7: "int64"}


@dataclass(frozen=True, slots=True)
class PresentStream:
    source: Source
    content_type: str  # LSL's `type`, such as EMG
    layout: StreamLayout  # its dtype is "string" for markers


def list_streams(lsl: LslSettings) -> list[PresentStream]:
    """Every stream that answers, by name. One that withholds its description has no labels."""
    if lsl.loopback:
        use_loopback()

    def describe(source: Source, info: Any) -> PresentStream:
        with suppress(LostError, LslTimeoutError):
            info = pylsl.StreamInlet(info, max_buflen=1, recover=False).info(lsl.timeout_s)
        return PresentStream(source, info.type(), layout_of(info))

    found = survey(2 * SURVEY_S)
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(describe, found, found.values()))


def survey(duration_s: float = SURVEY_S) -> dict[Source, Any]:
    """Each source that answers in the time, with pylsl's handle to it."""
    infos = pylsl.resolve_streams(duration_s)
    found = {Source(i.name(), i.source_id(), i.hostname(), i.uid()): i for i in infos}
    return dict(sorted(found.items(), key=lambda item: (item[0].name, item[0].source_id)))


def layout_of(info: Any) -> StreamLayout:
    count = info.channel_count()
    described = _described_channels(info) if count <= MAX_CHANNELS else []
    if len(described) != count:  # there is no telling which channel an entry belongs to
        described = [("", "")] * count
    return StreamLayout(
        name=info.name(),
        rate_hz=info.nominal_srate(),
        labels=tuple(label for label, _ in described),
        units=tuple(unit for _, unit in described),
        dtype=_DTYPES.get(info.channel_format(), "string"),
    )


def _described_channels(info: Any) -> list[tuple[str, str]]:
    """Labels and units. Some programs call the nodes Ch1, Ch2..., and some say name for label."""
    described: list[tuple[str, str]] = []
    node = info.desc().child("channels").first_child()
    while not node.empty() and len(described) <= MAX_CHANNELS:
        label = node.child_value("label") or node.child_value("name")
        unit = node.child_value("unit").strip()
        described.append((label.strip(), "" if unit == "?" else unit))
        node = node.next_sibling()
    return described
