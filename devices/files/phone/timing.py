"""A table's sample times, in seconds and in order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from devices.files.phone.headings import words_of
from devices.files.recordings.clock import NO_COLUMN, date_unit_s, stated_rate_hz
from devices.files.settings import RecordingSettings
from devices.files.tables.layout import Column
from devices.files.tables.table import Table
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.motion.physics import is_in_seconds
from hilo.motion.resampling import Sensor
from hilo.motion.samples import MAX_IMU_RATE_HZ
from hilo.signals.sampling import sample_rate_hz
from hilo.signals.units import DAY_S, seconds_in
from hilo.streams import Chunk

XSENS_TICKS = "SampleTimeFine"
_MAX_SHUFFLE_S = 1.0
_MAX_TIME_S = 1e11
_MIN_RATE_HZ = 0.01


@dataclass(frozen=True)
class Timing:
    """With no `column`, row n is at n times `seconds`."""

    column: int | None
    seconds: float
    wraps_s: float = 0.0  # when the column starts again from zero, as a clock does at midnight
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
            if known.any() and 0 < times_s[known].max() < self.wraps_s:
                before_s = times_s[known][0] if np.isnan(last_s) else last_s
                times_s[known] = np.unwrap([before_s, *times_s[known]], period=self.wraps_s)[1:]
                last_s = times_s[known][-1]
            yield self.to_clock(times_s), block


def stated_seconds(heading: Column) -> float | None:
    in_label = (seconds for word in words_of(heading.label) if (seconds := seconds_in(word)))
    return seconds_in(heading.unit) or next(
        (seconds for seconds in in_label if seconds <= 60), None
    )


def counter_column(table: Table) -> list[int]:
    """Xsens numbers its packets, which shows those that were lost."""
    labels = [column.label if column.kind == "number" else "" for column in table.columns]
    return [labels.index("PacketCounter")] if "PacketCounter" in labels else []


def find_timing(
    table: Table, name: str, column: int | None, head: Floats, settings: RecordingSettings
) -> Timing:
    """From the settings, or else the time column, or else a rate in the titles."""
    if settings.rate_hz is not None:
        return Timing(None, 1 / settings.rate_hz)
    title_hz, counter = stated_rate_hz(table), counter_column(table)
    if title_hz and counter and settings.time_column is None and settings.time_unit is None:
        table.notes.append(f"its packets are counted at the {title_hz:g} Hz of its title")
        return Timing(counter[0], 1 / title_hz, wraps_s=2**16 / title_hz)
    column = None if settings.time_column == NO_COLUMN else column
    if column is not None and (timing := _of_column(table, column, head[:, column], settings)):
        return timing
    if title_hz:
        table.notes.append(f"its rows are taken to come at the {title_hz:g} Hz of its title")
        return Timing(None, 1 / title_hz)
    if column is None and table.rate_doubt:
        raise InputError(f"{name}: {table.rate_doubt}.")
    if column is None:
        raise InputError(
            f"{name} has no time column. Set recording.rate_hz or recording.time_column."
        )
    raise InputError(
        f"{name}: the unit of its time column is not clear. Set recording.time_unit to s, ms, "
        "us or ns, or recording.rate_hz if the column is in none of them."
    )


def _of_column(
    table: Table, column: int, stamps: Floats, settings: RecordingSettings
) -> Timing | None:
    heading = table.columns[column]
    if heading.kind == "time":
        return Timing(column, 1.0, wraps_s=DAY_S)
    if seconds := seconds_in(settings.time_unit) or stated_seconds(heading):
        return Timing(column, seconds)
    if heading.label == XSENS_TICKS and (per_tick := sample_rate_hz(stamps)):
        # Xsens DOT counts microseconds, and no more than 120 samples a second; MT counts 10 kHz.
        seconds = 1e-6 if per_tick < 1 / 2500 else 1e-4
        table.notes.append(f"{XSENS_TICKS} counts at {1 / seconds:.0f} Hz, judging by its steps")
        return Timing(column, seconds, wraps_s=2**32 * seconds)
    if heading.unit:
        return None
    if is_in_seconds(stamps):
        table.notes.append("time is in seconds: in any smaller unit no IMU would be so fast")
        return Timing(column, 1.0)
    if (seconds := date_unit_s(stamps)) and seconds < 1:
        table.notes.append("its times are dates, whose size shows their unit")
        return Timing(column, seconds)
    return None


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
    rate_hz = sample_rate_hz(times_s)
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
