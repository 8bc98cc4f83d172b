"""Cuts strides between peaks of the thigh's forward swing (Cho and Slade 2026).

Each second, the last eight are aligned and searched afresh. The published code takes 4 s blocks
one by one, and so loses every stride that spans two of them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.channels import ACCELEROMETER, BINS, GYROSCOPE, StreamKind
from hilo.errors import InputError
from hilo.motion.samples import ImuSamples
from hilo.signals.filters import ZeroPhaseFilter
from hilo.signals.quality import MISSING, clipped
from hilo.signals.units import GRAVITY_M_S2
from hilo.streams import Chunk, StreamLayout, StreamSettings
from hilo.strides import Stride

LOWPASS_HZ = 6.0
MIN_PEAK_RAD_S = math.radians(70)
MIN_STRIDE_S, MAX_STRIDE_S = 0.6, 4.0
MAX_SPEED_RAD_S = 35.0  # a sprinter's thigh reaches about half of this
_SPAN_S, _HOP_S = 8.0, 1.0
_EDGE_S = 0.2  # the filter has settled this far from either end
_SAME_PEAK_S = 0.15
_GRAVITY_RANGE = (0.5, 1.6)
_LOWEST_RAIL_RAD_S = 2.0  # 125 deg/s, the narrowest range that gyroscopes offer
_BOUT_S, _BOUT_RAD_S = 4.0, 0.5
# In walking the thigh swings forwards faster than it goes back, which tells right from left.
# In running and cycling it hardly does: within this margin the last verdict stands.
AMBIGUOUS_ASYMMETRY = 0.1
_PHASES = np.arange(BINS) / BINS


@dataclass(frozen=True, slots=True)
class _Span:
    first: int
    raw: Floats  # the gyroscope in its own axes
    aligned: Floats  # filtered, in the thigh's axes
    missing: NDArray[np.bool_]
    gravity_g: float


class ThighStrides:
    channels = GYROSCOPE

    def __init__(self, stream: StreamSettings, layout: StreamLayout, jitter_s: float) -> None:
        self._samples = ImuSamples(stream, layout, jitter_s)
        if absent := [r for r in GYROSCOPE + ACCELEROMETER if r not in self._samples.roles]:
            raise InputError(
                f"{layout.name!r} gives no {', '.join(absent)}. Thigh strides need a gyroscope, "
                "and an accelerometer that includes gravity: record and map both."
            )
        self._buffer = self._samples.buffer
        self._lowpass = _lowpass_taps(layout.rate_hz)
        self._length, self._hop, self._edge, self._shortest, self._longest = map(
            self._buffer.samples_in, (_SPAN_S, _HOP_S, _EDGE_S, MIN_STRIDE_S, MAX_STRIDE_S)
        )
        self._taper = _taper(self._length)
        self._scanned = 0
        self._last_peak = -math.inf
        self._last_z: Floats | None = None

    def push(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        self._samples.append(chunks)
        strides = []
        while self._scanned + self._hop <= self._buffer.end:
            self._scanned += self._hop
            # A peak stands once no higher one can follow within the shortest stride.
            strides += self._scan(self._scanned, wait=self._shortest)
        self._buffer.keep_last(self._length + self._hop)
        return strides

    def finish(self) -> list[Stride]:
        """The strides still held back when a recording ends."""
        return self._scan(self._buffer.end, wait=self._edge)

    def _scan(self, end: int, wait: int) -> list[Stride]:
        first = max(0, end - self._length)
        if end - first < 2 * self._shortest:
            return []
        rows, missing = self._samples.rows(GYROSCOPE + ACCELEROMETER, first, end)
        moving = in_bout(rows[:3], self._buffer.rate_hz)
        if not moving.any():
            self._last_z = None
            return []
        span = self._align(first, rows, missing, moving & ~missing)
        peaks = self._new_peaks(span, moving, wait)
        pairs = [(start, stop) for start, stop in pairwise(peaks) if stop - start <= self._longest]
        if pairs:
            self._last_peak = pairs[-1][1]
        return [self._stride(span, *pair) for pair in pairs]

    def _align(
        self, first: int, rows: Floats, missing: NDArray[np.bool_], usable: NDArray[np.bool_]
    ) -> _Span:
        weights = usable * (self._taper if first else _taper(len(usable)))
        gravity = rows[3:] @ weights / max(weights.sum(), 1e-9)
        gravity_g = math.hypot(*gravity) / GRAVITY_M_S2
        gyro = np.array([np.convolve(row, self._lowpass, "same") for row in rows[:3]])
        # Without gravity any axis serves: the strides are cut only to be rejected with the reason.
        up = gravity if gravity_g > 1e-6 else np.array([0.0, 1.0, 0.0])
        axes = thigh_axes(up, gyro, weights, self._last_z)
        self._last_z = axes[2]
        return _Span(first, rows[:3], axes @ gyro, missing, gravity_g)

    def _new_peaks(self, span: _Span, moving: NDArray[np.bool_], wait: int) -> list[float]:
        """Fractional sample numbers, from the end of the last stride on."""
        swing = span.aligned[2]
        tolerance = _SAME_PEAK_S * self._buffer.rate_hz
        peaks: list[float] = []
        for index in highest_peaks(swing, MIN_PEAK_RAD_S, self._shortest):
            if not (self._edge <= index < len(swing) - wait and moving[index]):
                continue
            peak = span.first + index + _vertex(*swing[index - 1 : index + 2].tolist())
            if abs(peak - self._last_peak) <= tolerance:
                peaks.append(max(self._last_peak, span.first))
            elif peak > self._last_peak:
                peaks.append(peak)
        return peaks

    def _stride(self, span: _Span, start: float, end: float) -> Stride:
        positions = start - span.first + (end - start) * _PHASES
        left = positions.astype(int)
        before, after = span.aligned[:, left], span.aligned[:, left + 1]
        bins = before + (after - before) * (positions - left)
        start_s, end_s, timing = self._samples.span_s(start, end, self._edge)
        around = slice(max(0, left[0] - self._edge), int(end) - span.first + self._edge)
        raw = np.abs(span.raw[:, around])
        fastest = raw.max(axis=1)
        problems = {}
        if fastest.max() > _LOWEST_RAIL_RAD_S:
            railed = clipped(raw, 0.02) & (fastest > _LOWEST_RAIL_RAD_S)
            if railed.any():  # alignment spreads one axis's fault over all three
                problems = dict.fromkeys(GYROSCOPE, "saturated: widen the gyroscope's range")
        rejected = MISSING if span.missing[around].any() else timing or _unit_fault(span, bins)
        return Stride(start_s, end_s, GYROSCOPE, bins, rejected, problems)


def _taper(count: int) -> Floats:
    """Without it, the part of a stride at either end of a span would tilt the axes."""
    return np.sin(np.pi * (np.arange(count) + 0.5) / count)


def _lowpass_taps(rate_hz: float) -> Floats:
    """The filter's response to one sample: on spans this short, convolving is ten times faster."""
    second = round(rate_hz)
    impulse = np.zeros((1, 2 * second + 1))
    impulse[0, second] = 1.0
    response = ZeroPhaseFilter(rate_hz, None, LOWPASS_HZ)(impulse)[0]
    return np.array(response[second - second // 2 : second + second // 2 + 1])


def _vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three samples peaks: whole samples are 2 % of a stride."""
    bend = before - 2 * peak + after
    return 0.5 * (before - after) / bend if bend < 0 else 0.0


def _unit_fault(span: _Span, bins: Floats) -> str | None:
    if not _GRAVITY_RANGE[0] <= span.gravity_g <= _GRAVITY_RANGE[1]:
        return "the accelerometer does not show gravity: check its unit, and that it includes g"
    if np.abs(bins).max() > MAX_SPEED_RAD_S:
        return "no thigh turns this fast: check the gyroscope's unit"
    return None


def highest_peaks(values: Floats, least: float, apart: int) -> list[int]:
    """Local maxima of at least `least`, less those nearer than `apart` to a higher one that is
    kept. As `scipy.signal.find_peaks`, which takes a second to import.
    """
    inner = values[1:-1]
    found = 1 + np.flatnonzero((inner >= least) & (inner > values[:-2]) & (inner >= values[2:]))
    kept: list[int] = []
    for index in found[np.argsort(-values[found], kind="stable")].tolist():
        if all(abs(index - other) >= apart for other in kept):
            kept.append(index)
    return sorted(kept)


def in_bout(gyro: Floats, rate_hz: float) -> NDArray[np.bool_]:
    """Which of (3, samples) lie in any 4 s whose mean angular speed passes the threshold."""
    count = gyro.shape[1]
    size = min(count, round(_BOUT_S * rate_hz))
    travel = np.concatenate([[0.0], np.sqrt((gyro * gyro).sum(axis=0)).cumsum()])
    opens = travel[size:] - travel[:-size] > _BOUT_RAD_S * size
    if opens.all() or not opens.any():
        return np.full(count, opens[0])
    edges = np.zeros(count + 1, dtype=int)
    edges[: len(opens)] += opens
    edges[size:] -= opens
    return edges[:-1].cumsum() > 0


def asymmetry(sagittal: Floats, weights: Floats | float = 1.0) -> Floats:
    """From 1 if all rotation along the last axis is positive, to -1 if all is negative."""
    signed = sagittal * np.abs(sagittal) * weights
    return np.asarray(signed.sum(axis=-1) / np.maximum(np.abs(signed).sum(axis=-1), 1e-12))


def thigh_axes(gravity: Floats, gyro: Floats, weights: Floats, last_z: Floats | None) -> Floats:
    """Rows x (forwards), y (up) and z (right), the level axis that `gyro` turns about most.

    Cho and Slade search for two angles, about the phone's z and then its y axis, which cannot undo
    a tilt about x. Here the axes are solved for directly, so no fixed rotation changes the result.
    """
    y = gravity / math.hypot(*gravity)
    level = gyro - y[:, None] * (y @ gyro)
    # Less the vertical, so that it is never chosen even if nothing turns about a level axis.
    z = np.linalg.eigh((level * weights) @ level.T - y[:, None] * y)[1][:, -1]
    evidence = float(asymmetry(z @ gyro, weights))
    if last_z is not None and abs(evidence) < AMBIGUOUS_ASYMMETRY:
        evidence = float(z @ last_z)
    z = z if evidence >= 0 else -z
    (a, b, c), (d, e, f) = y.tolist(), z.tolist()  # np.cross would take a tenth of all the time
    return np.array([[b * f - c * e, c * d - a * f, a * e - b * d], y, z])
