"""Builds the stride source that a sensor set and an estimator call for."""

from collections.abc import Mapping
from typing import Protocol

from hilo.channels import SensorSet, StreamKind
from hilo.errors import InputError
from hilo.motion.settings import WindowSettings
from hilo.motion.thigh import ThighStrides
from hilo.motion.windows import Windows
from hilo.signals.footfalls import Footfalls
from hilo.signals.heel_strike import HeelStrikeSource
from hilo.signals.muscles import Muscles
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamLayout, StreamsSettings
from hilo.strides import Segmentation, StrideSource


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
) -> MappedSource:
    """`windows` is the `preprocessing` of the card of an estimator that reads windows."""
    for kind in sensors.kinds:
        if kind not in layouts:
            raise InputError(
                f"sensors={sensors} needs the {kind} stream. Set streams.{kind}.name, "
                "or choose other sensors."
            )
    if segmentation is Segmentation.HEEL_STRIKE and sensors is not SensorSet.IMU:
        return make_heel_strike_source(sensors, streams, layouts, settings, mass_kg)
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
) -> HeelStrikeSource:
    kind = sensors.kinds[0]
    footfalls = Footfalls(kind, streams.of(kind), layouts[kind], settings, mass_kg)
    with_emg = StreamKind.EMG in sensors.kinds
    muscles = Muscles(streams.emg, layouts[StreamKind.EMG], settings) if with_emg else None
    return HeelStrikeSource(kind, footfalls, muscles)
