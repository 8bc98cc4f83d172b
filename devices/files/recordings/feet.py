"""Recognises force plates and insoles among a track's channels."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from devices.files.recordings.axes import horizontal_axes, largest_load, side_of
from devices.files.recordings.labels import parse_force
from devices.files.recordings.recording import Feed, Track
from devices.files.recordings.settings import RecordingSettings
from hilo.arrays import Floats
from hilo.channels import FORCES, SIDES, VERTICAL_FORCES, StreamKind
from hilo.signals.units import find_unit
from hilo.streams import StreamSettings

Sensor: TypeAlias = dict[str, list[int]]  # axis to columns
_INSOLE_AXES = ("total", "cell")
_SIDE_REMEDY = "map force_vertical_right and the other roles under streams.plates.channels"


def recognise_feet(track: Track, settings: RecordingSettings) -> Feed | None:
    sensors = _sensors(track.layout.labels) or _sensors(_forces_by_unit(track))
    plates = {
        name: {axis: columns for axis, columns in sensor.items() if axis not in _INSOLE_AXES}
        for name, sensor in sensors.items()
        if sensor.keys() - set(_INSOLE_AXES)
    }
    if not sensors:
        return _lone_column(track)
    feed = _plates(track, plates, settings) if plates else _insoles(track, sensors)
    return feed if feed.settings.channels else None


def _forces_by_unit(track: Track) -> list[str]:
    """`Left (N)` is a force, though its label does not say so."""
    pairs = zip(track.layout.labels, track.layout.units, strict=True)
    return [f"{label} force" if unit in ("N", "kN", "lbf") else "" for label, unit in pairs]


def _sensors(labels: Sequence[str]) -> dict[str, Sensor]:
    sensors: dict[str, Sensor] = defaultdict(dict)
    for column, label in enumerate(labels):
        if (found := parse_force(label)) is None:
            continue
        name = found.sensor
        while found.axis in sensors[name] and found.axis != "cell":
            name += "+"  # a repeated label belongs to the next plate
        sensors[name].setdefault(found.axis, []).append(column)
    return sensors


def _insoles(track: Track, sensors: dict[str, Sensor]) -> Feed:
    feet = {side: sensors[side] for side in SIDES if side in sensors}
    axis = "total" if all("total" in foot for foot in feet.values()) else "cell"
    channels = {f"force_vertical_{side}": foot[axis] for side, foot in feet.items() if axis in foot}
    notes = ["each insole's cells are summed, as if equal in area"] if axis == "cell" else []
    signs = {role: _upward(_column(track, columns[0])) for role, columns in channels.items()}
    return _feed(StreamKind.INSOLES, track, channels, signs, notes, [])


def _lone_column(track: Track) -> Feed | None:
    columns = [i for i in range(len(track.layout.labels)) if i not in track.clock_columns]
    if len(columns) != 1:
        return None
    label, unit = track.layout.labels[columns[0]], track.layout.units[columns[0]]
    if label and "force" not in label.casefold() and unit != "N":
        return None
    doubt = (
        f"column {columns[0]} is not named for a foot, so it is counted as the right foot's "
        "vertical force; energy needs both feet, mapped under streams.plates.channels"
    )
    role = VERTICAL_FORCES[0]
    signs = {role: _upward(_column(track, columns[0]))}
    return _feed(StreamKind.PLATES, track, {role: columns}, signs, [], [doubt])


def _plates(track: Track, plates: dict[str, Sensor], settings: RecordingSettings) -> Feed:
    notes: list[str] = []
    doubts: list[str] = []
    loads = {
        (name, axis): largest_load(_column(track, columns[0]))
        for name, plate in plates.items()
        for axis, columns in plate.items()
    }
    up = max(loads, key=lambda key: abs(loads[key]))[1]
    plates = _walked_on(track, plates, up, notes)
    names = _sides(track, plates, up, settings, notes, doubts)
    channels: dict[str, list[int]] = {}
    signs: dict[str, int] = {}
    for side, name in names.items():
        for role_axis, (axis, sign) in _orient(track, plates[name], up, side).items():
            role = f"force_{role_axis}_{side}"
            channels[role], signs[role] = plates[name][axis], sign
    if any(track.layout.labels[columns[0]] not in FORCES for columns in channels.values()):
        notes.append("axes and signs are read from the steps; streams.plates.signs overrides them")
    else:
        signs = {}  # our own role names state their directions
    return _feed(StreamKind.PLATES, track, channels, signs, notes, doubts)


def _walked_on(
    track: Track, plates: dict[str, Sensor], up: str, notes: list[str]
) -> dict[str, Sensor]:
    """A lab with a treadmill often records its floor plates too."""
    if len(plates) <= 2 or plates.keys() & set(SIDES) or not all(up in p for p in plates.values()):
        return plates
    spreads = {
        name: np.ptp(np.percentile(np.nan_to_num(_column(track, plate[up][0])), [2, 98]))
        for name, plate in plates.items()
    }
    used = {name: plates[name] for name in plates if spreads[name] > 0.1 * max(spreads.values())}
    if len(used) != 2:
        return plates
    notes.append(f"only two of the {len(plates)} plates are walked on; the others are left out")
    return used


def _orient(track: Track, plate: Sensor, up: str, side: str) -> dict[str, tuple[str, int]]:
    up = "vertical" if "vertical" in plate else up
    if up not in plate:
        return {}
    vertical = _column(track, plate[up][0])
    sign = _upward(vertical)
    others = {axis: _column(track, columns[0]) for axis, columns in plate.items() if axis != up}
    unit = track.layout.units[plate[up][0]]
    if unit and find_unit(VERTICAL_FORCES[0], unit) is None:
        others = {}  # in volts, each axis has a gain of its own
    return {"vertical": (up, sign), **horizontal_axes(sign * vertical, others, side)}


def _sides(
    track: Track,
    plates: dict[str, Sensor],
    up: str,
    settings: RecordingSettings,
    notes: list[str],
    doubts: list[str],
) -> dict[str, str]:
    """Side to plate. Where the file does not say, the first plate stands in, with a doubt."""
    names = list(plates)
    labels = {name: track.layout.labels[min(plates[name].values())[0]] for name in names}
    named = {side: side for side in SIDES if side in plates}
    unnamed = [name for name in names if name not in SIDES]
    if any(name.startswith(SIDES) for name in unnamed):
        doubts.append(f"several sets of forces name the same foot: {_SIDE_REMEDY}")
    elif len(named) == 1 and len(unnamed) == 1:
        return {side: named.get(side, unnamed[0]) for side in SIDES}
    if named:
        return named
    if len(names) == 2 and settings.right_plate:
        return {"right": names[settings.right_plate - 1], "left": names[2 - settings.right_plate]}
    if sorted(names) == ["1 ground", "ground"]:
        notes.append("ground_force is the right foot and 1_ground_force the left, as in OpenSim")
        return {"right": "ground", "left": "1 ground"}
    if track.right_handed and len(names) == 2:
        pushed = {side_of(_orient(track, plates[name], up, "right")) or "": name for name in names}
        if pushed.keys() == set(SIDES):
            notes.append(
                f"the plate of {labels[pushed['right']]} pushes its foot to the left, so it is the "
                "right belt; recording.right_plate overrides this"
            )
            return pushed
    remedy = "set recording.right_plate=1 or 2" if len(names) == 2 else _SIDE_REMEDY
    doubts.append(
        f"no plate is named for a foot, so the first ({labels[names[0]]}) is counted as the "
        f"right: {remedy}"
    )
    return dict(zip(SIDES, names, strict=False))


def _feed(
    kind: StreamKind,
    track: Track,
    channels: dict[str, list[int]],
    signs: dict[str, int],
    notes: list[str],
    doubts: list[str],
) -> Feed:
    stated = {track.layout.units[column] for columns in channels.values() for column in columns}
    usable = all(find_unit(VERTICAL_FORCES[0], unit) for unit in stated)
    values: dict[str, Any] = {
        "channels": channels,
        "signs": {role: sign for role, sign in signs.items() if sign < 0},
        "unit": None if usable else "arbitrary",
    }
    return Feed(kind, track, StreamSettings(**values), notes, doubts)


def _column(track: Track, index: int) -> Floats:
    column = track.values[:, index].astype(float)
    return np.where(np.abs(column) < 1e15, column, np.nan)


def _upward(force: Floats) -> int:
    return -1 if largest_load(force) < 0 else 1
