"""An export of the Sensor Logger app: a CSV file for each sensor, with no units in its headings.

Its Accelerometer.csv lacks gravity. Android also writes TotalAcceleration.csv; on an iPhone that
is Accelerometer.csv plus Gravity.csv.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.files.phone.imu_table import ImuTable
from devices.files.phone.phyphox import tables_in
from devices.files.settings import Hints
from devices.files.tables.cells import as_text
from devices.files.tables.sheets import read_sheets
from devices.files.tables.table import Table, open_table
from hilo.channels import ACCELEROMETER
from hilo.errors import InputError
from hilo.motion.resampling import Sensor
from hilo.streams import Chunk

_UNITS = {"gyro_unit": "rad/s", "accel_unit": "m/s^2"}
_READ = ("gyroscope", "totalacceleration", "accelerometer")


def is_sensor_logger(table: Table) -> bool:
    return {column.name for column in table.columns} == {"time", "seconds_elapsed", *"xyz"}


def usable_files(files: Sequence[Path]) -> list[Path]:
    named = {file.stem.casefold(): file for file in files}
    return [named[stem] for stem in _READ if stem in named][:2]


def read_sensors(table: Table, name: str, hints: Hints) -> list[Sensor]:
    stem = table.path.stem.casefold()
    if stem == "gravity":
        return []  # it is read with Accelerometer.csv
    unset = {k: u for k, u in _UNITS.items() if stem in _READ and getattr(hints.phone, k) is None}
    hints = hints._replace(phone=hints.phone.model_copy(update=unset))
    sensors = ImuTable(table, name, hints).sensors()
    if stem != "accelerometer":
        return sensors
    beside = {file.stem.casefold(): file for file in tables_in(table.path.parent)}
    if "gravity" not in beside:
        raise InputError(
            f"{name}: Sensor Logger takes gravity out of this file. Give TotalAcceleration.csv "
            "instead, or put the recording's Gravity.csv beside it."
        )
    axes = hints.phone.model_copy(update={"columns": dict(zip(ACCELEROMETER, "xyz", strict=True))})
    (gravity,) = ImuTable(open_table(beside["gravity"]), name, hints._replace(phone=axes)).sensors()
    table.notes.append("acceleration is Accelerometer.csv plus Gravity.csv")
    sign = -1.0 if _has_apple_signs(beside.get("metadata")) else 1.0
    return [replace(sensors[0], chunks=lambda: _summed(sensors[0], gravity, sign))]


def _has_apple_signs(metadata: Path | None) -> bool:
    """Unless it is told to standardise them, iOS gives both with the opposite sign."""
    rows = read_sheets(metadata)[0].rows if metadata else []
    keys, values = (*rows, [], [])[:2]
    facts = {key: as_text(value).casefold() for key, value in zip(keys, values, strict=False)}
    return facts.get("platform") == "ios" and facts.get("standardisation") != "true"


def _summed(motion: Sensor, gravity: Sensor, sign: float) -> Iterator[Chunk]:
    """Gravity is read only as far ahead as each chunk needs."""
    ahead, times_s, values = gravity.chunks(), np.empty(0), np.empty((0, 3))
    for chunk in motion.chunks():
        if not len(chunk.times_s):
            continue
        while not (times_s[-1:] >= chunk.times_s[-1]).any() and (more := next(ahead, None)):
            times_s, values = np.append(times_s, more.times_s), np.vstack([values, more.values])
        pull = np.column_stack([np.interp(chunk.times_s, times_s, axis) for axis in values.T])
        covered = (chunk.times_s > times_s[0] - 0.1) & (chunk.times_s < times_s[-1] + 0.1)
        yield Chunk(chunk.times_s[covered], sign * (chunk.values + pull)[covered])
        done = max(0, int(np.searchsorted(times_s, chunk.times_s[-1])) - 1)
        times_s, values = times_s[done:], values[done:]
