"""Reads a column's role from its heading, however the app spelled it."""

import re

from devices.files.tables.cells import fold
from devices.files.tables.table import Table
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.mapping import is_role
from hilo.signals.units import find_unit

TIME = "time"
SITES = ("ankle", "chest", "hip", "shank", "thigh", "waist", "wrist")
_SENSORS = {
    "gyro": re.compile(r"gyr\w*|giro\w*|angular|rotation|g|w"),
    "accel": re.compile(r"acc(?:el\w*)?|acel\w*|beschleunigung\w*|a"),
}
_JOINED_AXIS = re.compile(r"(gyro?|acc(?:el)?|[agw])([xyz])")
_G_FORCE = re.compile(r"^gF(?=[xyz])")  # Physics Toolbox's acceleration with gravity
# Derived signals: each has the unit of acceleration, but not both gravity and motion.
_DERIVED = re.compile(r"line?ar\w*|lin|gravit\w*|user|free|without|bias|mag\w*|uncal\w*")
_TIME = re.compile(r"t|time\w*|zeit|temps|tiempo|sec(?:ond)?s?|elapsed|date(?:time)?|millis\w*")
_PULSE = re.compile(r"(?:\w+ )?(?:heart ?rate|hr|pulse|bpm)(?: data| bpm)?")


def words_of(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _G_FORCE.sub("accel ", text))
    found = re.findall(r"[^\W_]+", fold(spaced))
    joined = (_JOINED_AXIS.fullmatch(word) or word for word in found)
    return [
        part for each in joined for part in ([each] if isinstance(each, str) else each.groups())
    ]


def find_columns(table: Table, file_name: str) -> dict[str, list[int]]:
    """The columns that could fill each role. phyphox on iOS names the sensor only in the file."""
    found: dict[str, list[int]] = {}
    for index, column in enumerate(table.columns):
        role = role_of(column.label, column.unit, file_name) if column.kind != "text" else None
        if role and (role, column.kind) != (TIME, "empty"):
            found.setdefault(role, []).append(index)
    return found


def named_column(table: Table, name: str, role: str, reference: int | str) -> int:
    key = "recording.time_column" if role == TIME else f"phone.columns.{role}"
    if role != TIME and not is_role(StreamKind.IMU, role):
        raise InputError(
            f"phone.columns: {role!r} is not a role. Use heart_rate, gyro_x, accel_x and "
            "so on, or add a body site, as in accel_x_ankle."
        )
    index = table.find(reference) if isinstance(reference, str) else reference
    if index is None or not 0 <= index < len(table.columns):
        raise InputError(
            f"{key}: {name} has no column {reference!r}. Give one of its headings, "
            f"or an index from 0 to {len(table.columns) - 1}."
        )
    return index


def role_of(label: str, unit: str = "", file_name: str = "") -> str | None:
    if is_role(StreamKind.IMU, name := fold(label).replace(" ", "_")):
        return name
    words = words_of(label)
    axes = [word for word in words if word in ("x", "y", "z")]
    if len(axes) != 1:
        if _PULSE.fullmatch(" ".join(words)):
            return "heart_rate"
        return TIME if any(map(_TIME.fullmatch, words)) else None
    if len(words) == 1:
        words += words_of(file_name)
    if any(map(_DERIVED.fullmatch, words)):
        return None
    by_unit = [sensor for sensor in _SENSORS if unit and find_unit(sensor, unit)]
    by_name = [sensor for sensor, name in _SENSORS.items() if any(map(name.fullmatch, words))]
    if not (sensors := by_unit or by_name):
        return None
    return "_".join([sensors[0], axes[0], *[word for word in words if word in SITES][:1]])
