"""Recognises force plates and insoles among a track's channels, and which foot each is under."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from devices.files.labels import ForceLabel, parse_force, side_in, words
from devices.files.recordings.plates import (
    SensorColumns,
    horizontal_axes,
    largest_load,
    side_of,
    summed,
    upward,
    walked_on,
)
from devices.files.recordings.recording import Feed, Track
from devices.files.settings import RecordingSettings
from hilo.channels import FORCES, SIDES, VERTICAL_FORCES, StreamKind
from hilo.signals.units import find_unit
from hilo.streams import MAX_CHANNELS, StreamSettings

_INSOLE_AXES = {"total", "cell"}
_PLATE_AXES = {*"xyz", "vertical"}  # beside a total, `lateral` or `fore` may be a sole's region
_MIN_CELLS = 3
_REGION_EXCESS = 0.1  # of the peak: how far noise or a filter may take a region over the total
_CORNER = re.compile(r"(.*)([xyz])_?([1-4]|12|34|14|23)((?:[ _.].*)?)", re.IGNORECASE)
_MAP_REMEDY = "map force_vertical_right and the other roles under streams.plates.channels"
_SIGNS_NOTE = "signs are read from the steps; streams.{}.signs overrides them"


def find_sensors(track: Track, *, guess: bool, by_name: bool = True) -> dict[str, SensorColumns]:
    """Plates if there are any, or else insoles. With `guess`, also a load that names no foot.

    With `by_name`, a lone sensor takes its side from the name of its file or stream.
    """
    labels, units = track.layout.labels, track.layout.units
    # `Left (N)` is a force, though its label does not say so.
    by_unit = [
        f"{label} force" if unit in ("N", "kN", "lbf") else ""
        for label, unit in zip(labels, units, strict=True)
    ]
    sensors = _sensors(labels) or _sensors(by_unit)
    if guess and not sensors:
        sensors = _unnamed_loads(track, [x or y for x, y in zip(by_unit, labels, strict=True)])
    sensors = {  # software writes blank columns for an insole that was not worn
        name: sensor
        for name, sensor in sensors.items()
        if any(np.isfinite(track.values[:, columns[0]]).any() for columns in sensor.values())
    }
    plates = {
        name: {axis: columns for axis, columns in sensor.items() if axis not in _INSOLE_AXES}
        for name, sensor in sensors.items()
        if sensor.keys() & _PLATE_AXES
    }
    sensors = plates or _insoles(track, sensors)
    side = side_in(track.layout.name) if by_name else ""
    if side and len(sensors) == 1 and not sensors.keys() & set(SIDES):
        return {side: next(iter(sensors.values()))}
    return sensors


def kind_of(sensors: Mapping[str, SensorColumns]) -> StreamKind:
    on_plates = any(sensor.keys() - _INSOLE_AXES for sensor in sensors.values())
    return StreamKind.PLATES if on_plates else StreamKind.INSOLES


def feet_feed(track: Track, sensors: dict[str, SensorColumns], settings: RecordingSettings) -> Feed:
    if len(track.layout.labels) > MAX_CHANNELS:
        track, sensors = _narrowed(track, sensors)
    feed = Feed(kind_of(sensors), track, StreamSettings())
    if feed.kind is StreamKind.PLATES:
        loads = {
            (name, axis): abs(largest_load(summed(track, columns)))
            for name, plate in sensors.items()
            for axis, columns in plate.items()
        }
        name, up = max(loads, key=loads.__getitem__)
        if "z" in sensors[name] and _is_raw(track, sensors[name]["z"]):
            up = "z"  # an amplifier's axes are the plate's own
        sensors = walked_on(feed, sensors, up, keep_two=settings.right_plate is not None)
    else:
        up = "total" if all("total" in insole for insole in sensors.values()) else "cell"
        sensors = {name: {up: each[up]} for name, each in sensors.items() if up in each}
        feed.notes += ["each insole's cells are summed, as if equal in area"] * (up == "cell")
    channels: dict[str, list[int]] = {}
    signs: dict[str, int] = {}
    for side, name in _sides(feed, sensors, up, settings).items():
        for role_axis, (axis, sign) in _orient(feed, sensors[name], up, side).items():
            role = f"force_{role_axis}_{side}"
            channels[role], signs[role] = sensors[name][axis], sign
    if _has_role_names(track, channels):
        signs = {}
    elif feed.kind is StreamKind.PLATES:
        feed.notes.append(f"axes and {_SIGNS_NOTE.format(feed.kind)}")
    values: dict[str, Any] = {
        "channels": channels,
        "signs": {role: sign for role, sign in signs.items() if sign < 0},
        "unit": None if _states_units(track, channels) else "arbitrary",
    }
    feed.settings = StreamSettings(**values)
    return feed


def complete_map(feed: Feed, columns: Mapping[str, list[int]]) -> None:
    """A channel map says which channel is which. Signs that it leaves out are still read."""
    given, track, signs = feed.settings, feed.track, {}
    for side in SIDES:
        prefix, suffix = "force_", f"_{side}"
        roles = [role for role in columns if role.endswith(suffix)]
        plate = {role.removeprefix(prefix).removesuffix(suffix): columns[role] for role in roles}
        for axis, (_, sign) in _orient(feed, plate, "vertical", side).items():
            if sign < 0 and not _has_role_names(track, columns):
                signs[f"{prefix}{axis}{suffix}"] = sign
    if read := [role for role in signs if role not in given.signs]:
        feed.notes.append(f"{', '.join(read)} negated: {_SIGNS_NOTE.format(feed.kind)}")
    has_units = given.unit or given.units or _states_units(track, columns)
    update = {"signs": signs | given.signs, "unit": given.unit if has_units else "arbitrary"}
    feed.settings = given.model_copy(update=update)


def _insoles(track: Track, sensors: dict[str, SensorColumns]) -> dict[str, SensorColumns]:
    """Of several totals for one foot, the largest is the whole sole's if no other ever passes it.

    The rest are then its regions, and are left out.
    """
    insoles = {
        name: {axis: sensor[axis] for axis in sensor if axis in _INSOLE_AXES}
        for name, sensor in sensors.items()
        if sensor.keys() & _INSOLE_AXES
    }
    for side in SIDES:
        names = [name for name in insoles if name.rstrip("+") == side and "total" in insoles[name]]
        if len(names) > 1:
            loads = np.nan_to_num([summed(track, insoles[name]["total"]) for name in names])
            whole = int(loads.sum(axis=1).argmax())
            excess = np.percentile(loads.max(axis=0) - loads[whole], 95)
            if excess <= _REGION_EXCESS * largest_load(loads[whole]):
                largest = insoles[names[whole]]
                insoles = {n: each for n, each in insoles.items() if n == side or n not in names}
                insoles[side] = insoles.get(side, {}) | largest
    return insoles


def _sensors(labels: Sequence[str]) -> dict[str, SensorColumns]:
    """A repeated label belongs to the next plate. The corners of one plate are summed."""
    sensors: dict[str, SensorColumns] = defaultdict(dict)
    cornered = _with_corners(labels)
    for column, label in enumerate(labels):
        corner = _CORNER.fullmatch(label)
        if corner and corner.group(1, 4) in cornered:
            found = parse_force("".join(corner.group(1, 2, 4)))
        else:
            found, corner = parse_force(label), None
        if found is None:
            continue
        name = found.sensor
        while any(
            labels[earlier] == label if corner else found.axis != "cell"
            for earlier in sensors[name].get(found.axis, ())
        ):
            name += "+"
        sensors[name].setdefault(found.axis, []).append(column)
    return sensors


def _with_corners(labels: Sequence[str]) -> set[tuple[str, ...]]:
    """How the labels begin and end that number a plate's corners: F2Z1 to F2Z4, say.

    Fz1 to Fz4 are four plates, unless they name a side or Kistler's Fx12 stands beside them.
    """
    seen = defaultdict(set)
    for label in labels:
        if match := _CORNER.fullmatch(label):
            seen[match[1], match[4]].add(f"{match[2]}{match[3]}".lower())
    return {
        (start, end)
        for (start, end), corners in seen.items()
        if {"z1", "z2", "z3", "z4"} <= corners
        if "x12" in corners or re.search(r"\d", start) or side_in(start + end)
    }


def _unnamed_loads(track: Track, labels: Sequence[str]) -> dict[str, SensorColumns]:
    """Columns such as `Force` or `pressure_01`, or the only column of a file without headings."""
    columns = [i for i in range(len(labels)) if i not in track.clock_columns]
    if len(columns) == 1 and (not labels[columns[0]] or "force" in labels[columns[0]].casefold()):
        insole = {"total", "insole", "foot"}.intersection(words(labels[columns[0]]))
        return {"": {"total" if insole else "vertical": columns}}
    parts = {i: [word for word in words(labels[i]) if not word.isdecimal()] for i in columns}
    total = ForceLabel("right", "total")
    if totals := [i for i in columns if parse_force(" ".join(["right", *parts[i]])) == total]:
        insole = {"total", "insole", "foot"}.intersection(parts[totals[0]])
        return {str(i): {"total" if insole else "vertical": [i]} for i in totals}
    cells = [i for i in columns if parts[i] in (["pressure"], ["fsr"], ["cell"], ["sensel"])]
    return {"": {"cell": cells}} if len(cells) >= _MIN_CELLS else {}


def _orient(feed: Feed, sensor: SensorColumns, up: str, side: str) -> dict[str, tuple[str, int]]:
    """Role axis to the sensor's axis and its sign."""
    track, on_plate = feed.track, feed.kind is StreamKind.PLATES
    up = "vertical" if "vertical" in sensor else "z" if up == "vertical" else up
    if up not in sensor:
        return {}
    vertical = summed(track, sensor[up])
    sign = upward(vertical, on_plate=on_plate)
    others = {axis: summed(track, columns) for axis, columns in sensor.items() if axis != up}
    if _is_raw(track, sensor[up]) and others.keys() & set("xyz"):
        others = {}  # in volts or counts, each axis has a gain of its own
    return {"vertical": (up, sign), **horizontal_axes(sign * vertical, others, side)}


def _sides(
    feed: Feed, sensors: dict[str, SensorColumns], up: str, settings: RecordingSettings
) -> dict[str, str]:
    """Side to sensor. Where the file does not say, the first stands in, with a doubt."""
    track, names = feed.track, list(sensors)
    titles = {
        name: feed.title_of(each.get(up, min(each.values()))[0]) for name, each in sensors.items()
    }
    named = {side: side for side in SIDES if side in sensors}
    unnamed = [name for name in names if name not in SIDES]
    feed.notes += [
        f"{titles[side]} is the {side} foot's, by the name of its file or stream"
        for side in named
        if not side_in(track.layout.labels[min(sensors[side].values())[0]])
    ]
    if any(name.startswith(SIDES) for name in unnamed):
        feed.doubts.append(f"several sets of forces name the same foot: {_MAP_REMEDY}")
    elif len(named) == 1 and len(unnamed) == 1:
        return {side: named.get(side, unnamed[0]) for side in SIDES}
    if named or not names:
        return named
    if len(names) == 2 and settings.right_plate:
        right, left = names if settings.right_plate == 1 else names[::-1]
        feed.notes.append(f"by recording.right_plate, {titles[right]} is under the right foot")
        return {"right": right, "left": left}
    if track.right_handed and len(names) == 2:
        pushed = {side_of(_orient(feed, sensors[name], up, "right")) or "": name for name in names}
        if pushed.keys() == set(SIDES):
            feed.notes.append(
                f"the plate of {titles[pushed['right']]} pushes its foot to the left, so it is the "
                "right belt; recording.right_plate overrides this"
            )
            return pushed
    if sorted(names) == ["1 ground", "ground"]:
        feed.notes.append(
            "ground_force is the right foot and 1_ground_force the left, as in OpenSim"
        )
        return {"right": "ground", "left": "1 ground"}
    cause = f"nothing names the foot of {titles[names[0]]}, so it is counted as the right"
    if len(names) == 1:
        feed.notes.append(cause)
    elif len(names) == 2:
        other = titles[names[1]]
        feed.doubts.append(f"{cause}: set recording.right_plate=1 if it is, or 2 if {other} is")
    else:
        feed.doubts.append(f"{len(names)} sensors carry a load, and {cause}: {_MAP_REMEDY}")
    return dict(zip(SIDES, names, strict=False))


def _is_raw(track: Track, columns: list[int]) -> bool:
    unit = track.layout.units[columns[0]]
    return unit == "counts" or bool(unit and not find_unit(VERTICAL_FORCES[0], unit))


def _narrowed(
    track: Track, sensors: dict[str, SensorColumns]
) -> tuple[Track, dict[str, SensorColumns]]:
    """A table with more cells than a stream may have, as one summed column for each axis."""
    keys = [(name, axis) for name, sensor in sensors.items() for axis in sensor]
    firsts = [sensors[name][axis][0] for name, axis in keys]
    layout = replace(
        track.layout,
        labels=tuple(track.layout.labels[first] for first in firsts),
        units=tuple(track.layout.units[first] for first in firsts),
    )
    values = np.column_stack([summed(track, sensors[name][axis]) for name, axis in keys])
    narrow = {
        name: {axis: [keys.index((name, axis))] for axis in each} for name, each in sensors.items()
    }
    return replace(track, layout=layout, values=values, clock_columns=(), origins=()), narrow


def _has_role_names(track: Track, channels: Mapping[str, list[int]]) -> bool:
    """Our own role names state their directions."""
    return all(track.layout.labels[columns[0]] in FORCES for columns in channels.values())


def _states_units(track: Track, channels: Mapping[str, list[int]]) -> bool:
    stated = {track.layout.units[column] for columns in channels.values() for column in columns}
    return all(find_unit(VERTICAL_FORCES[0], unit) for unit in stated)
