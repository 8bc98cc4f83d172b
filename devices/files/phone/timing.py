"""A table's sample times, in seconds and in order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from devices.files.phone.headings import words_of
from devices.files.phone.physics import is_in_seconds
from devices.files.tables.cells import fold
from devices.files.tables.layout import Column
from devices.files.tables.table import Table
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.motion.energy import DAY_S
from hilo.motion.resampling import Sensor, typical_rate_hz
from hilo.motion.settings import MAX_IMU_RATE_HZ
from hilo.streams import Chunk

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\N{GREEK SMALL LETTER MU}s", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanos", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}
_MAX_SHUFFLE_S = 1.0
_MAX_TIME_S = 1e11
_MIN_RATE_HZ = 0.01


@dataclass(frozen=True)
class Timing:
    """With no `column`, row n is at n times `seconds`."""

    column: int | None
    seconds: float
    is_clock: bool = False  # written as hours, minutes and seconds
    to_clock: Callable[[Floats], Floats] = np.asarray

    def __call__(self, blocks: Iterable[Floats]) -> Iterator[tuple[Floats, Floats]]:
        """Each block of the table's rows, with their times as they stand in the file."""
        count, last_s = 0, np.nan
        for block in blocks:
            steps = (
                np.arange(count, count + len(block))
                if self.column is None
                else block[:, self.column]
            )
            times_s = np.where(np.abs(steps) < _MAX_TIME_S / self.seconds, steps, np.nan)
            times_s = times_s * self.seconds
            count += len(block)
            known = np.isfinite(times_s)
            if (
                self.is_clock and known.any() and times_s[known].max() < DAY_S
            ):  # it restarts at midnight
                before_s = times_s[known][0] if np.isnan(last_s) else last_s
                times_s[known] = np.unwrap([before_s, *times_s[known]], period=DAY_S)[1:]
                last_s = times_s[known][-1]
            yield self.to_clock(times_s), block


def stated_seconds(heading: Column) -> float | None:
    spellings = (fold(heading.unit), *words_of(heading.label))
    return next((_SECONDS[spelling] for spelling in spellings if spelling in _SECONDS), None)


def seconds_per_unit(table: Table, name: str, column: int, head: Floats, unit: str | None) -> float:
    """`head` is the column's first values, and `unit` what the user says it is in."""
    heading = table.columns[column]
    if heading.kind == "time":
        return 1.0
    if seconds := _SECONDS.get(unit or "") or stated_seconds(heading):
        return seconds
    if not heading.unit and is_in_seconds(head):
        table.notes.append("time is in seconds: in any smaller unit no IMU would be so fast")
        return 1.0
    raise InputError(
        f"{name}: the unit of its time column is not clear. Set recording.time_unit to s, ms, "
        "us or ns, or recording.rate_hz if the column only counts samples."
    )


class Order:
    """Keeps the complete rows whose time is later than all before."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._latest_s = -np.inf
        self.repeated = 0

    def __call__(self, times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
        complete = np.isfinite(times_s) & (np.abs(values) < 1e12).all(axis=1)
        times_s, values = times_s[complete], values[complete]
        latest_s = np.maximum.accumulate(np.concatenate([[self._latest_s], times_s]))
        if (back := np.flatnonzero(times_s < latest_s[:-1] - _MAX_SHUFFLE_S)).size:
            raise InputError(
                f"{self._name}: time goes back from {latest_s[back[0]]:.3f} s to "
                f"{times_s[back[0]]:.3f} s. Sort the rows by time, or split the file there."
            )
        self._latest_s = latest_s[-1]
        later = times_s > latest_s[:-1]
        self.repeated += len(later) - int(later.sum())
        return times_s[later], values[later]


def measured_rate_hz(name: str, role: str, times_s: Floats, repeated: int) -> float:
    if len(times_s) < 2:
        raise InputError(f"{name} has no samples of {role}. Check the export.")
    if repeated > len(times_s):
        raise InputError(
            f"{name}: most rows repeat the time of the row before. Export times with more "
            "decimals, or set recording.rate_hz."
        )
    rate_hz = typical_rate_hz(times_s)
    if not _MIN_RATE_HZ <= rate_hz <= MAX_IMU_RATE_HZ:
        raise InputError(
            f"{name}: its times give {rate_hz:.3g} Hz, outside {_MIN_RATE_HZ} to "
            f"{MAX_IMU_RATE_HZ} Hz. Set recording.time_unit or recording.rate_hz."
        )
    return rate_hz


def sensor_in_memory(name: str, roles: tuple[str, ...], times_s: Floats, values: Floats) -> Sensor:
    order = Order(name)
    times_s, values = order(times_s, values)
    rate_hz = measured_rate_hz(name, roles[0], times_s, order.repeated)
    return Sensor(roles, rate_hz, float(times_s[0]), lambda: iter([Chunk(times_s, values)]))
