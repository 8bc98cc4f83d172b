"""An export of the Sensor Logger app: a CSV file for each sensor, with no units in its headings."""

from collections.abc import Sequence
from pathlib import Path

from devices.files.phone.settings import Hints
from devices.files.tables.table import Table
from hilo.errors import InputError

_UNITS = {"gyroscope": {"gyro_unit": "rad/s"}, "totalacceleration": {"accel_unit": "m/s^2"}}


def is_sensor_logger(table: Table) -> bool:
    return {column.name for column in table.columns} == {"time", "seconds_elapsed", *"xyz"}


def usable_files(files: Sequence[Path]) -> list[Path]:
    return [file for file in files if file.stem.casefold() in _UNITS]


def with_units(table: Table, name: str, hints: Hints) -> Hints:
    if table.name.casefold() == "accelerometer":
        raise InputError(
            f"{name}: Sensor Logger takes gravity out of this file. Give TotalAcceleration.csv "
            "instead or, if the phone writes none, record with phyphox."
        )
    units = _UNITS.get(table.name.casefold(), {})
    unset = {key: unit for key, unit in units.items() if getattr(hints.phone, key) is None}
    return hints._replace(phone=hints.phone.model_copy(update=unset))
