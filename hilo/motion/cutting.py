"""Cuts a whole recording with the same sources that a session uses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hilo.channels import ACCELEROMETER, GYROSCOPE, StreamKind
from hilo.errors import InputError
from hilo.motion.resampling import Sensor, merged_layout, unbroken_runs
from hilo.motion.thigh import ThighStrides
from hilo.motion.windows import Windows, WindowSettings
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamSettings
from hilo.strides import Stride

MIN_THIGH_RATE_HZ = 15
THIGH_ROLES = GYROSCOPE + ACCELEROMETER


@dataclass(frozen=True, slots=True)
class Piece:
    """Some of a recording's strides, in order."""

    strides: list[Stride]
    resumed_s: float | None = None  # samples began here, after a gap or at the start
    stopped_s: float | None = None  # they ended here, after these strides


def cut(name: str, sensors: Sequence[Sensor], window: WindowSettings | None) -> Iterator[Piece]:
    """Windows, or thigh strides if `window` is None."""
    _check_rates(name, sensors, MIN_THIGH_RATE_HZ if window is None else window.rate_hz / 2)
    layout = merged_layout(name, sensors)
    stream = (StreamSettings(), layout, StrideSettings().jitter_s)
    for chunks in unbroken_runs(sensors):
        source = ThighStrides(*stream) if window is None else Windows(*stream, window)
        stopped_s = None
        for chunk in chunks:
            resumed_s = float(chunk.times_s[0]) if stopped_s is None else None
            yield Piece(source.push({StreamKind.IMU: chunk}), resumed_s)
            stopped_s = float(chunk.times_s[-1]) + 1 / layout.rate_hz
        yield Piece(source.finish(), stopped_s=stopped_s)


def good_strides(pieces: Iterator[Piece]) -> list[Stride]:
    return [stride for piece in pieces for stride in piece.strides if not stride.rejected]


def thigh_strides(name: str, sensors: Sequence[Sensor]) -> list[Stride]:
    return good_strides(cut(name, sensors_for(name, sensors), None))


def sensors_for(
    name: str, sensors: Sequence[Sensor], roles: Sequence[str] = THIGH_ROLES, site: str = "thigh"
) -> list[Sensor]:
    """The sensors that hold `roles`. One that is named for `site` stands in for a plain role."""
    present = {role for sensor in sensors for role in sensor.roles}
    renamed = {f"{role}_{site}": role for role in roles if role not in present}
    named = [replace(each, roles=tuple(renamed.get(r, r) for r in each.roles)) for each in sensors]
    chosen = [sensor for sensor in named if set(sensor.roles) & set(roles)]
    if missing := [role for role in roles if not any(role in each.roles for each in chosen)]:
        raise InputError(
            f"{name} has no {', '.join(missing)}, which this estimator reads; it has "
            f"{', '.join(sorted(present))}. Give every sensor's file (acceleration must include "
            f"gravity), or name the column, as in phone.columns.{missing[0]}=HEADING."
        )
    return chosen


def _check_rates(name: str, sensors: Sequence[Sensor], lowest_hz: float) -> None:
    for sensor in sensors:
        if sensor.rate_hz < lowest_hz and sensor.roles != ("heart_rate",):
            raise InputError(
                f"{name}: {sensor.roles[0]} comes at {sensor.rate_hz:.3g} Hz, and this estimator "
                f"needs {lowest_hz:g} Hz. Record faster, check the unit of time, or fit a model "
                "to slow data with estimator.options.rate_hz."
            )
