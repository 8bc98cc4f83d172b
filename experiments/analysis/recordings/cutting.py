"""Plays recorded tracks through the stride code of a live session."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from devices.files.recordings.recording import Feed
from hilo.channels import BINS, VERTICAL_FORCES, SensorSet, StreamKind
from hilo.errors import InputError
from hilo.signals.diagnosis import why_no_strides
from hilo.signals.mapping import ChannelMap
from hilo.signals.muscles import Muscles
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_heel_strike_source
from hilo.signals.timebase import TimingError
from hilo.streams import Chunk, StreamsSettings
from hilo.strides import Stride

_CHUNK_S = 1.0


def channel_map(feed: Feed) -> ChannelMap:
    return ChannelMap(feed.kind, feed.settings, feed.track.layout)


def cut_strides(
    feeds: Sequence[Feed], settings: StrideSettings, mass_kg: float | None
) -> tuple[list[Stride], int]:
    """Strides and the number of right heel strikes. The forces come first in `feeds`."""
    source = make_heel_strike_source(
        SensorSet("_".join(feed.kind for feed in feeds)),
        StreamsSettings(**{feed.kind.value: feed.settings for feed in feeds}),
        {feed.kind: feed.track.layout for feed in feeds},
        settings,
        mass_kg,
    )
    strides = []
    for _, kind, chunk in heapq.merge(*map(_chunks, feeds), key=lambda item: item[0]):
        strides += source.push({kind: chunk})
    strides += source.finish()
    return strides, len(strides) + (source.last_strike_s is not None)


def cut_at(strikes_s: Sequence[float], emg: Feed, settings: StrideSettings) -> list[Stride]:
    """Strides of EMG alone, between heel strikes that were found some other way."""
    muscles = Muscles(emg.settings, emg.track.layout, settings)
    muscles.push(Chunk(emg.track.times_s, emg.track.values))
    blank = np.full((len(muscles.roles), BINS), np.nan)
    strides = []
    for start_s, end_s in pairwise(strikes_s):
        stride = Stride(start_s, end_s, muscles.roles, blank, "too short or too long for a stride")
        if settings.min_duration_s <= end_s - start_s <= settings.max_duration_s:
            try:
                stop = muscles.find_end(end_s) or muscles.buffer.end
                bins, problems = muscles.measure(start_s, end_s, stop)
                stride = Stride(start_s, end_s, muscles.roles, bins, None, problems)
            except TimingError as error:
                stride = Stride(start_s, end_s, muscles.roles, blank, f"emg: {error}")
        strides.append(stride)
    return strides


def explain_no_strides(feet: Feed) -> str:
    mapping = channel_map(feet)
    roles = [role for role in VERTICAL_FORCES if role in mapping.roles]
    return why_no_strides(mapping.rows(feet.track.values, roles), in_newtons=mapping.calibrated)


def require_rate(feed: Feed) -> None:
    if not feed.track.layout.rate_hz:
        raise InputError(
            f"{feed.track.layout.name} gives neither times nor a sampling rate. "
            "Set recording.rate_hz, or recording.time_column."
        )


def require_overlap(feet: Feed, emg: Feed) -> None:
    (start_s, end_s), (emg_start_s, emg_end_s) = span_s(feet), span_s(emg)
    if not (emg_start_s < end_s and start_s < emg_end_s):
        raise InputError(
            f"The forces run from {start_s:.2f} to {end_s:.2f} s and the EMG from "
            f"{emg_start_s:.2f} to {emg_end_s:.2f} s, so they cannot be joined. "
            "Set recording.emg_offset_s to put them on one clock."
        )


def span_s(feed: Feed) -> tuple[float, float]:
    times_s = feed.track.times_s[np.isfinite(feed.track.times_s)]
    return (float(times_s[0]), float(times_s[-1])) if len(times_s) else (np.nan, np.nan)


def _chunks(feed: Feed) -> Iterator[tuple[float, StreamKind, Chunk]]:
    track = feed.track
    size = max(1, round(_CHUNK_S * track.layout.rate_hz))
    for first in range(0, len(track.times_s), size):
        chunk = Chunk(track.times_s[first : first + size], track.values[first : first + size])
        yield float(np.sort(chunk.times_s)[len(chunk.times_s) // 2]), feed.kind, chunk
