"""Builds the stride source that a sensor set and an estimator call for."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from hilo.channels import SensorSet, StreamKind
from hilo.errors import InputError
from hilo.motion.thigh import ThighStrides
from hilo.motion.windows import Windows, WindowSettings
from hilo.signals.ankles import Ankles
from hilo.signals.emg import Muscles
from hilo.signals.footfalls import Footfalls
from hilo.signals.heel_strike import Companion, HeelStrikeSource
from hilo.signals.mapping import ChannelMap
from hilo.signals.settings import StrideSettings
from hilo.streams import Chunk, StreamLayout, StreamSettings, StreamsSettings
from hilo.strides import Segmentation, Stride, StrideSource

_COMPANIONS: dict[
    StreamKind, Callable[[StreamSettings, StreamLayout, StrideSettings], Companion]
] = {
    StreamKind.EMG: Muscles,
    StreamKind.ANKLES: Ankles,
}
_BELT_STALE_S = 2.0
_BELT_AHEAD_S = 600.0
_MAX_BELT_SAMPLES = 200_000  # held while no stride comes


class MappedSource(StrideSource, Protocol):
    @property
    def channels(self) -> tuple[str, ...]:
        """The roles in every stride."""


def make_stride_source(
    segmentation: Segmentation,
    sensors: SensorSet,
    streams: StreamsSettings,
    layouts: Mapping[StreamKind, StreamLayout],
    settings: StrideSettings,
    mass_kg: float | None,
    windows: Mapping[str, float | str] | None = None,
    optional: Iterable[StreamKind] = (),
) -> MappedSource:
    """`windows` is the `preprocessing` of the card of an estimator that reads windows. `optional`
    streams are cut too, but their faults cost no stride.
    """
    for kind in sensors.kinds:
        if kind not in layouts:
            raise InputError(
                f"sensors={sensors} needs the {kind} stream. Set streams.{kind}.name, "
                "or choose other sensors."
            )
    if segmentation is Segmentation.HEEL_STRIKE and sensors is not SensorSet.IMU:
        return make_heel_strike_source(sensors, streams, layouts, settings, mass_kg, optional)
    if segmentation is not Segmentation.HEEL_STRIKE and sensors is SensorSet.IMU:
        imu = (streams.imu, layouts[StreamKind.IMU], settings.jitter_s)
        if segmentation is Segmentation.THIGH_GYROSCOPE:
            return ThighStrides(*imu)
        return Windows(*imu, WindowSettings.model_validate(windows or {}), live=True)
    raise InputError(
        f"The estimator cuts strides by {segmentation}, which sensors={sensors} cannot do. "
        "Choose an estimator made for these sensors."
    )


def make_heel_strike_source(
    sensors: SensorSet,
    streams: StreamsSettings,
    layouts: Mapping[StreamKind, StreamLayout],
    settings: StrideSettings,
    mass_kg: float | None,
    optional: Iterable[StreamKind] = (),
) -> HeelStrikeSource:
    kind, *needed = sensors.kinds
    footfalls = Footfalls(kind, streams.of(kind), layouts[kind], settings, mass_kg)

    def companions(kinds: Iterable[StreamKind]) -> list[Companion]:
        return [_COMPANIONS[each](streams.of(each), layouts[each], settings) for each in kinds]

    return HeelStrikeSource(kind, footfalls, companions(needed), companions(optional))


class WithBeltSpeed:
    """Gives each stride of `source` the latest speed that the belt had sent by the stride's end.

    An irregular stream may send only changes, so its value stands. A regular one's goes stale.
    """

    def __init__(self, source: StrideSource, stream: StreamSettings, layout: StreamLayout) -> None:
        self._source = source
        self._map = ChannelMap(StreamKind.BELT, stream, layout)
        self._delay_s = stream.delay_s
        self._stale_s = _BELT_STALE_S + 1 / layout.rate_hz if layout.rate_hz else math.inf
        self._sent: deque[tuple[float, float]] = deque()  # times and speeds, as they arrived
        self._latest: tuple[float, float] | None = None

    def push(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        if chunk := chunks.get(StreamKind.BELT):
            times_s, speeds = chunk.times_s - self._delay_s, self._map.apply(chunk.values)[:, 0]
            usable = np.isfinite(times_s) & np.isfinite(speeds)
            self._sent += zip(times_s[usable].tolist(), speeds[usable].tolist(), strict=True)
            while len(self._sent) > _MAX_BELT_SAMPLES:
                self._latest = self._sent.popleft()
        return [
            replace(each, belt_speed=self._at(each.end_s)) for each in self._source.push(chunks)
        ]

    def _at(self, time_s: float) -> float | None:
        # A stamp far ahead is a clock's fault, and must not block the samples behind it.
        while self._sent and not time_s < self._sent[0][0] < time_s + _BELT_AHEAD_S:
            self._latest = self._sent.popleft()
        is_fresh = self._latest and abs(time_s - self._latest[0]) <= self._stale_s
        return self._latest[1] if self._latest and is_fresh else None
