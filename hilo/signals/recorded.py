"""Plays whole recorded streams through the stride code of a live session, and sums up the result.

Recordings and the pre-flight both have all their samples at hand before they cut any.
"""

import heapq
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from hilo.arrays import Samples
from hilo.channels import BINS, VERTICAL_FORCES, SensorSet, StreamKind
from hilo.signals.buffer import MIN_RATE_HZ
from hilo.signals.emg import MIN_RAW_RATE_HZ, Muscles
from hilo.signals.filters import ZeroPhaseFilter, block_means
from hilo.signals.mapping import ChannelMap
from hilo.signals.quality import is_ordinary
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_heel_strike_source
from hilo.signals.strikes import why_no_strides
from hilo.signals.timebase import TimingError
from hilo.signals.units import GRAVITY_M_S2
from hilo.streams import MAX_RATE_HZ, Chunk, StreamLayout, StreamSettings, StreamsSettings
from hilo.strides import Stride

_CHUNK_S = 1.0
_PROBED_S = 120
_PROBED_SAMPLES = 100_000
_ENVELOPE_RATE_HZ = 100
_MIN_CORRELATION = 0.3
_MASS_TOLERANCE = 0.1  # shoes, clothes and an exoskeleton add a few percent
_FIGURES = re.compile(r" \(.*?\)")


@dataclass(frozen=True)
class RecordedStream:
    kind: StreamKind
    settings: StreamSettings
    layout: StreamLayout
    samples: Chunk

    @cached_property
    def mapping(self) -> ChannelMap:
        return ChannelMap(self.kind, self.settings, self.layout)


def cut_strides(
    streams: Sequence[RecordedStream], settings: StrideSettings, mass_kg: float | None
) -> tuple[list[Stride], int]:
    """Strides and the number of right heel strikes. The forces come first in `streams`."""
    source = make_heel_strike_source(
        next(each for each in SensorSet if each.kinds == tuple(s.kind for s in streams)),
        StreamsSettings(**{stream.kind.value: stream.settings for stream in streams}),
        {stream.kind: stream.layout for stream in streams},
        settings,
        mass_kg,
    )
    strides = []
    for _, kind, chunk in heapq.merge(*map(_chunks, streams), key=lambda item: item[0]):
        strides += source.push({kind: chunk})
    strides += source.finish()
    return strides, len(strides) + (source.last_strike_s is not None)


def cut_at(
    strikes_s: Sequence[float], emg: RecordedStream, settings: StrideSettings
) -> list[Stride]:
    """Strides of EMG alone, between heel strikes that were found some other way."""
    muscles = Muscles(emg.settings, emg.layout, settings)
    muscles.push(emg.samples)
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


def explain_no_strides(feet: RecordedStream) -> str:
    roles = [role for role in VERTICAL_FORCES if role in feet.mapping.roles]
    verticals = feet.mapping.rows(feet.samples.values, roles)
    return why_no_strides(
        verticals, in_newtons=feet.mapping.calibrated, on_belts=feet.kind is StreamKind.PLATES
    )


def at_one_stride_a_second(feet: RecordedStream) -> RecordedStream:
    """Contacts can be counted without knowing the rate: the strongest rhythm is given 1 Hz."""
    roles = [role for role in VERTICAL_FORCES if role in feet.mapping.roles] or feet.mapping.roles
    force = np.nan_to_num(feet.mapping.rows(feet.samples.values, roles[:1])[0], posinf=0, neginf=0)
    spectrum = np.abs(np.fft.rfft(force))
    spectrum[:3] = 0  # offset and drift
    rate_hz = float(np.clip(len(force) / max(1, int(spectrum.argmax())), MIN_RATE_HZ, MAX_RATE_HZ))
    samples = Chunk(np.arange(len(force)) / rate_hz, feet.samples.values)
    return replace(feet, layout=replace(feet.layout, rate_hz=rate_hz), samples=samples)


def emg_stride_s(emg: RecordedStream, settings: StrideSettings) -> float | None:
    """The lag at which the muscles' envelopes best repeat, if they do."""
    rate_hz = emg.layout.rate_hz
    rows = emg.mapping.rows(emg.samples.values[: round(_PROBED_S * rate_hz)], emg.mapping.roles)
    if rows.shape[1] < 2 * settings.max_duration_s * rate_hz:
        return None
    rows = np.where(is_ordinary(rows), rows, 0.0)
    if not emg.settings.envelope:
        rows = np.abs(np.diff(rows, axis=1))
    step = max(1, int(rate_hz // _ENVELOPE_RATE_HZ))
    rate_hz /= step
    rows = ZeroPhaseFilter(rate_hz, None, settings.envelope_lowpass_hz)(block_means(rows, step))
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
    correlation = np.fft.irfft((np.abs(np.fft.rfft(rows, 2 * rows.shape[1])) ** 2).mean(axis=0))
    first, last = (round(s * rate_hz) for s in (settings.min_duration_s, settings.max_duration_s))
    lag = first + int(correlation[first : last + 1].argmax())
    return lag / rate_hz if correlation[lag] > _MIN_CORRELATION else None


def is_envelope(values: Samples, rate_hz: float, columns: Iterable[int]) -> bool:
    """Raw EMG swings evenly about its middle from one sample to the next; an envelope does not."""
    if 0 < rate_hz < MIN_RAW_RATE_HZ:
        return True
    votes = []
    for column in columns:
        signal = values[:_PROBED_SAMPLES, column].astype(float)
        signal = signal[is_ordinary(signal)]
        if len(signal) > 2 and np.ptp(signal) > 0:
            low, middle, high = np.percentile(signal, [1, 50, 99])
            lopsided = middle - low < 0.5 * (high - middle)
            smooth = np.diff(signal).std() < 0.05 * signal.std()
            votes.append(low > -0.1 * high and (lopsided or smooth))
    return 2 * sum(votes) > len(votes)


def rejections(strides: Iterable[Stride]) -> dict[str, int]:
    """How often each kind of reason came up, commonest first."""
    reasons = (stride.rejected for stride in strides if stride.rejected)
    return dict(Counter(_FIGURES.sub("", reason) for reason in reasons).most_common())


def lasting_problems(strides: Sequence[Stride]) -> dict[str, str]:
    """Channels that have a problem in most strides."""
    found: dict[str, list[str]] = {}
    for stride in strides:
        for role, problem in stride.channel_problems.items():
            found.setdefault(role, []).append(problem)
    usable = sum(not stride.rejected or bool(stride.channel_problems) for stride in strides)
    return {role: problems[-1] for role, problems in found.items() if 2 * len(problems) > usable}


def mass_mismatch(strides: Sequence[Stride], mass_kg: float | None) -> str | None:
    """Over a stride the two feet carry the body's weight. For forces that are in newtons."""
    good = [s for s in strides if not s.rejected and set(VERTICAL_FORCES) <= set(s.channels)]
    if not (good and mass_kg):
        return None
    loads_n = (float(stride.select(VERTICAL_FORCES).sum(axis=0).mean()) for stride in good)
    carried_kg = statistics.median(loads_n) / GRAVITY_M_S2
    if not abs(mass_kg / carried_kg - 1) > _MASS_TOLERANCE:
        return None
    return (
        f"participant.mass_kg is {mass_kg:g}, {abs(100 * (mass_kg / carried_kg - 1)):.0f} % "
        f"{'below' if mass_kg < carried_kg else 'above'} the {carried_kg:.1f} kg that the feet "
        "carry: check the mass, any load and the sensors' calibration"
    )


def _chunks(stream: RecordedStream) -> Iterator[tuple[float, StreamKind, Chunk]]:
    """Each with its median time, by which the streams are interleaved as they would arrive."""
    times_s, values = stream.samples.times_s, stream.samples.values
    size = max(1, round(_CHUNK_S * stream.layout.rate_hz))
    for first in range(0, len(times_s), size):
        chunk = Chunk(times_s[first : first + size], values[first : first + size])
        yield float(np.sort(chunk.times_s)[len(chunk.times_s) // 2]), stream.kind, chunk
