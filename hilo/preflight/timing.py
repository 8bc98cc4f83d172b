"""Checks a regular stream's true rate, its clock and its gaps."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.setup import Setup
from hilo.signals.sampling import sample_rate_hz
from hilo.signals.timebase import TimingError, fit_time_base
from hilo.streams import Chunk, StreamLayout

_WINDOW_S = 1.6  # about what a stride is timed by, margins included
_RATE_WARNING, _RATE_PROBLEM = 0.003, 0.02
_MAX_AHEAD_S = 0.1
_LATE_WARNING_S = 0.25
_MAX_DRIFT_S = 0.06  # of the lag; a busy computer moves it by a tick or two
_MAX_LOST_SHARE = 0.02


@dataclass(frozen=True)
class Heard:
    samples: Chunk
    arrivals_s: Floats  # of each chunk
    lags_s: Floats  # how old each chunk's newest sample was on arrival
    longest_silence_s: float


class StreamListener:
    """Keeps the latest of one stream's samples, and notes when they arrived."""

    def __init__(self, start_s: float) -> None:
        self._chunks: deque[tuple[float, Chunk]] = deque()
        self._heard_s = start_s
        self._silence_s = 0.0

    def hear(self, now_s: float, chunk: Chunk | None, kept_s: float) -> None:
        if chunk is None:  # only an empty pull proves silence: we may have been late ourselves
            self._silence_s = max(self._silence_s, now_s - self._heard_s)
            return
        self._chunks.append((now_s, chunk))
        self._heard_s = now_s
        while now_s - self._chunks[0][0] > kept_s:
            self._chunks.popleft()

    def heard(self) -> Heard | None:
        if not self._chunks:
            return None
        chunks = [chunk for _, chunk in self._chunks]
        arrivals_s = np.array([arrival_s for arrival_s, _ in self._chunks])
        samples = Chunk(
            np.concatenate([chunk.times_s for chunk in chunks]),
            np.concatenate([chunk.values for chunk in chunks]),
        )
        lags_s = arrivals_s - [chunk.times_s[-1] for chunk in chunks]
        return Heard(samples, arrivals_s, lags_s, self._silence_s)


@dataclass(frozen=True)
class Timed:
    samples: Chunk  # moved onto our clock if they were off it, so that later checks can go on
    rate_hz: float


def check_timing(
    kind: StreamKind,
    layout: StreamLayout,
    heard: Heard | None,
    config: Setup,
    findings: Findings,
) -> Timed | None:
    """None if there is too little, or too broken a signal, for any further check."""
    stream = f"The {kind} stream {layout.name!r}"
    found: list[tuple[Code, str, str, bool]] = []
    timed = None
    if heard is None:
        remedy = "Start streaming in its program, and check that the instrument is on."
        found.append((Code.STREAM_SILENT, "sent nothing", remedy, True))
    elif heard.longest_silence_s > config.protocol.stale_s:
        cause = f"fell silent for {heard.longest_silence_s:.1f} s, which would pause a session"
        remedy = "Check its program and its cable, and have it send blocks of under 0.1 s."
        found.append((Code.STREAM_SILENT, cause, remedy, True))
    else:
        timed = _check_samples(layout.rate_hz, heard, config, found)
    for code, cause, remedy, grave in found:
        findings.add(Finding(code, f"{stream} {cause}.", remedy, kind), grave=grave)
    if heard and timed and not found:
        findings.passed.append(
            f"{kind}: {layout.name!r}, {len(layout.labels)} channels at {timed.rate_hz:.1f} Hz, "
            f"arriving {1000 * _lag_s(heard.lags_s):.0f} ms after their timestamps"
        )
    return timed


def _check_samples(
    declared_hz: float,
    heard: Heard,
    config: Setup,
    found: list[tuple[Code, str, str, bool]],
) -> Timed | None:
    times_s = heard.samples.times_s
    rate_hz, unbroken = _stamped_rate(times_s, declared_hz, config.strides.jitter_s)
    if rate_hz is None or not np.isfinite(heard.lags_s).all():
        remedy = "Have its program stamp samples with LSL's clock, in blocks of under 0.1 s."
        found.append((Code.STREAM_GAPS, "has timestamps that follow no steady rate", remedy, True))
        return None
    if unbroken < 1:
        lost = 1 - len(times_s) / max(rate_hz * abs(times_s[-1] - times_s[0]), 1)
        cause = "has gaps, or jumps in its timestamps"
        cause += f" ({100 * lost:.0f} % of its samples are missing)" if lost >= 0.01 else ""
        remedy = "Strides with a gap are rejected. Use a wired network and close other programs."
        grave = lost > _MAX_LOST_SHARE or unbroken < 0.6
        found.append((Code.STREAM_GAPS, cause, remedy, grave))
    elif drift := _drift(heard):
        rate_hz *= 1 - drift
        cause = f"sends {rate_hz:.1f} samples a second, so its timestamps drift off the clock"
        remedy = "Have its program stamp samples with LSL's clock, not by counting them."
        found.append((Code.STREAM_RATE, cause, remedy, True))
        return None
    if (error := abs(rate_hz / declared_hz - 1)) > _RATE_WARNING:
        cause = f"declares {declared_hz:g} Hz but runs at {rate_hz:.1f} Hz"
        remedy = "Make its program declare the rate that the instrument is set to."
        found.append((Code.STREAM_RATE, cause, remedy, error > _RATE_PROBLEM))
    is_broken = any(grave for *_, grave in found)
    lag_s = _lag_s(heard.lags_s)
    # A session that has paused for a late stream goes on only within half of `stale_s`.
    is_off = not -_MAX_AHEAD_S <= lag_s <= config.protocol.stale_s / 2
    if is_off or lag_s > _LATE_WARNING_S:
        cause = f"is stamped {abs(lag_s):.2f} s {'behind' if lag_s > 0 else 'ahead of'} the clock"
        remedy = "Have its program stamp samples with LSL's local_clock(), and send them at once."
        found.append((Code.STREAM_CLOCK, cause, remedy, is_off))
    if is_broken:
        return None
    return Timed(Chunk(times_s + is_off * lag_s, heard.samples.values), rate_hz)


def _lag_s(lags_s: Floats) -> float:
    """Waiting only adds to a lag, so the small ones show the clock."""
    return float(np.percentile(lags_s, 10))


def _drift(heard: Heard) -> float:
    """How fast the timestamps fall behind our clock, if they clearly and steadily do."""
    if len(heard.lags_s) < 9:
        return 0.0
    first, middle, last = (float(part.min()) for part in np.array_split(heard.lags_s, 3))
    steps = (middle - first, last - middle)
    if min(map(abs, steps)) < _MAX_DRIFT_S / 2 or steps[0] * steps[1] < 0:
        return 0.0
    return 1.5 * (last - first) / float(np.ptp(heard.arrivals_s))


def _stamped_rate(
    times_s: Floats, declared_hz: float, jitter_s: float
) -> tuple[float | None, float]:
    """The rate that the timestamps follow, and the share of windows in which they are unbroken."""
    rough_hz = sample_rate_hz(times_s)
    if len(times_s) < 16 or not 1e-3 < rough_hz / declared_hz < 1e3:
        return None, 0.0
    size = max(8, min(round(_WINDOW_S * rough_hz), len(times_s)))
    windows = [times_s[at : at + size] for at in range(0, len(times_s) - size + 1, size // 2)]
    rates_hz = [_unbroken_rate(window, rough_hz, jitter_s) for window in windows]
    sound = [rate_hz for rate_hz in rates_hz if rate_hz]
    if not sound:
        return None, 0.0
    whole_hz = _unbroken_rate(times_s, rough_hz, jitter_s)  # the most exact, where it exists
    return whole_hz or float(np.median(sound)), len(sound) / len(windows)


def _unbroken_rate(times_s: Floats, rough_hz: float, jitter_s: float) -> float | None:
    with suppress(TimingError):
        base = fit_time_base(times_s, rough_hz, jitter_s)
        base.require(0.2 * len(times_s), 0.8 * len(times_s))
        return 1 / base.period_s
    return None
