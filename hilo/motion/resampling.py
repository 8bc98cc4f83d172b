"""Puts sensors with their own uneven clocks on one regular one, a minute at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from hilo.arrays import Floats
from hilo.signals.buffer import MIN_RATE_HZ
from hilo.signals.units import known_units
from hilo.streams import Chunk, StreamLayout

MAX_BRIDGED_S = 0.25  # a straight line across a longer hole would invent motion
_MAX_BRIDGED_SAMPLES = 6  # the same for a slow sensor, such as a pulse every 5 s
_BLOCK_S = 60


@dataclass(frozen=True)
class Sensor:
    """`chunks` gives finite samples in the units of `hilo.channels`, at rising times."""

    roles: tuple[str, ...]
    rate_hz: float
    first_s: float
    chunks: Callable[[], Iterator[Chunk]]


def merged_layout(name: str, sensors: Sequence[Sensor]) -> StreamLayout:
    roles = tuple(role for sensor in sensors for role in sensor.roles)
    units = tuple(next(iter(known_units(role))) for role in roles)
    return StreamLayout(name, _grid_hz(sensors), roles, units, "float64")


def unbroken_runs(sensors: Sequence[Sensor]) -> Iterator[Iterator[Chunk]]:
    """Each stretch of time that all the sensors cover, as chunks in `merged_layout`."""
    for _, pieces in groupby(_pieces(sensors), key=lambda piece: piece[0]):
        yield (chunk for _, chunk in pieces)


def _grid_hz(sensors: Sequence[Sensor]) -> int:
    return max(MIN_RATE_HZ, *(round(sensor.rate_hz) for sensor in sensors))


def _longest_step_s(period_s: float) -> float:
    return max(MAX_BRIDGED_S, _MAX_BRIDGED_SAMPLES * float(period_s))


def _pieces(sensors: Sequence[Sensor]) -> Iterator[tuple[int, Chunk]]:
    """Chunks, each with a number that stays the same until the next gap."""
    cursors, rate_hz = [_Cursor(sensor) for sensor in sensors], _grid_hz(sensors)
    origin_s = max(sensor.first_s for sensor in sensors)
    number, sent, resume_s = 0, 0, origin_s
    while resume_s < math.inf:
        number = max(number, math.ceil((resume_s - origin_s) * rate_hz - 1e-3))
        numbers = np.arange(number, number + _BLOCK_S * rate_hz)
        times_s = origin_s + numbers / rate_hz
        values = np.column_stack([cursor.at(times_s) for cursor in cursors])
        covered = np.flatnonzero(~np.isnan(values).any(axis=1))
        for rows in np.split(covered, np.flatnonzero(np.diff(covered) > 1) + 1):
            if rows.size:
                yield int(numbers[rows[0]]) - sent, Chunk(times_s[rows], values[rows])
                sent += len(rows)
        number += len(numbers)
        resume_s = max(cursor.next_time_s(origin_s + number / rate_hz) for cursor in cursors)


class _Cursor:
    """Reads one sensor forwards, and forgets what is behind it."""

    def __init__(self, sensor: Sensor) -> None:
        self._chunks = sensor.chunks()
        self._longest_s = _longest_step_s(1 / sensor.rate_hz)
        self._times_s: Floats = np.empty(0)
        self._values: Floats = np.empty((0, len(sensor.roles)))

    def at(self, times_s: Floats) -> Floats:
        """Interpolated values, and NaN where there is a gap."""
        self._load(times_s[0], times_s[-1])
        last = np.searchsorted(self._times_s, times_s[-1]) + 1
        known_s, values = self._times_s[:last], self._values[:last]
        if len(known_s) < 2:
            return np.full((len(times_s), values.shape[1]), np.nan)
        right = np.clip(np.searchsorted(known_s, times_s, side="right"), 1, len(known_s) - 1)
        step_s = known_s[right] - known_s[right - 1]
        share = (times_s - known_s[right - 1]) / step_s
        share[(step_s > self._longest_s) | (share < -1e-3) | (share > 1 + 1e-3)] = np.nan
        return np.asarray(values[right - 1] + (values[right] - values[right - 1]) * share[:, None])

    def next_time_s(self, time_s: float) -> float:
        """The first covered moment from `time_s` on, or infinity."""
        self._load(time_s, time_s)
        after = int(np.searchsorted(self._times_s, time_s))
        if after == len(self._times_s):
            return math.inf
        bridged = after > 0 and self._times_s[after] - self._times_s[after - 1] <= self._longest_s
        return time_s if bridged else float(self._times_s[after])

    def _load(self, start_s: float, end_s: float) -> None:
        while True:
            first = max(0, int(np.searchsorted(self._times_s, start_s)) - 1)
            self._times_s, self._values = self._times_s[first:], self._values[first:]
            if len(self._times_s) and self._times_s[-1] >= end_s:
                return
            if (chunk := next(self._chunks, None)) is None:
                return
            self._times_s = np.concatenate([self._times_s, chunk.times_s])
            self._values = np.concatenate([self._values, chunk.values])
