"""Run as a program: writes the arrays of the C3D file it is given to standard output.

A damaged file can crash or hang ezc3d's native code, so it gets a process of its own.
"""

import io
import os
import sys
from pathlib import Path
from typing import Any

import ezc3d
import numpy as np

_OTHER_FORCE_UNITS = ("kn", "lb", "lbs", "lbf", "kgf")
# For each type of platform: how many channels it has, and which of them, once calibrated, add up
# to the force along x, y and z. Writers order the twelve of type 6 by corner or by axis.
_KISTLER = ([0, 1], [2, 3], [4, 5, 6, 7])
_BY_CORNER = tuple(list(range(axis, 12, 3)) for axis in range(3))
_BY_AXIS = tuple(list(range(4 * axis, 4 * axis + 4)) for axis in range(3))
_PLATFORMS: dict[int, tuple[int, list[tuple[list[int], ...]]]] = {
    **{kind: (6, [([0], [1], [2])]) for kind in (1, 2, 4)},
    3: (8, [_KISTLER]),
    5: (8, [([0], [1], [2])]),
    6: (12, [_BY_CORNER, _BY_AXIS]),
    7: (8, [_KISTLER]),
}
_BASE_BYTES = 4 << 30
_BYTES_PER_FILE_BYTE = 200


def main(path: Path) -> None:
    if sys.platform == "linux":
        import resource

        limit = _BASE_BYTES + _BYTES_PER_FILE_BYTE * path.stat().st_size
        if resource.getrlimit(resource.RLIMIT_AS)[1] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # whatever the library prints must not mix with the arrays
        packed = io.BytesIO()
        np.savez(packed, **_arrays(_load(path)))
        output.write(packed.getbuffer())


def _load(path: Path) -> Any:
    try:
        return ezc3d.c3d(str(path), extract_forceplat_data=True)
    except (RuntimeError, ValueError, IndexError):  # some kinds of platform are beyond ezc3d
        return ezc3d.c3d(str(path))


def _arrays(file: Any) -> dict[str, Any]:
    parameters, header = file["parameters"], file["header"]
    analogs, platforms = file["data"]["analogs"][0], file["data"].get("platform", [])
    times = np.asarray(_value(parameters, "EVENT", "TIMES"), dtype=float)
    minutes, seconds = times.reshape(2, -1) if len(times) == 2 else np.zeros((2, 0))
    units = _texts(parameters, "ANALOG", "UNITS", len(analogs))
    rate_hz = header["analogs"]["frame_rate"] or next(iter(_value(parameters, "ANALOG", "RATE")), 0)
    count = int(next(iter(_value(parameters, "FORCE_PLATFORM", "USED")), 0))
    types = [int(kind) for kind in _value(parameters, "FORCE_PLATFORM", "TYPE")][:count]
    platforms = platforms or [_platform(parameters, analogs, *each) for each in enumerate(types)]
    unread = [kind for kind, each in zip(types, platforms, strict=False) if each is None]
    platforms = [] if unread else platforms
    return {
        "rate_hz": rate_hz,
        "start_s": header["analogs"]["first_frame"] / (rate_hz or 1.0),
        "unread_types": np.array(unread, dtype=int),
        "analogs": analogs.T.astype(np.float32),
        "labels": _texts(parameters, "ANALOG", "LABELS", len(analogs)),
        "units": units,
        "forces": np.array([axis for each in platforms for axis in each["force"]], np.float32).T,
        "force_units": _force_units(parameters, platforms, units),
        "event_times_s": 60 * minutes + seconds,
        "event_contexts": _texts(parameters, "EVENT", "CONTEXTS", len(seconds)),
        "event_labels": _texts(parameters, "EVENT", "LABELS", len(seconds)),
    }


def _platform(parameters: Any, analogs: Any, index: int, kind: int) -> Any:
    """A platform's force in the lab's frame, where ezc3d cannot give it. None if we cannot."""
    described = {
        key: np.asarray(_value(parameters, "FORCE_PLATFORM", key), dtype=float)
        for key in ("CHANNEL", "CAL_MATRIX", "CORNERS")
    }
    try:
        count, orders = _PLATFORMS[kind]
        channels = described["CHANNEL"].reshape(len(described["CHANNEL"]), -1)[:count, index]
        signals = analogs[channels.astype(int) - 1]
        if kind > 3 and (matrices := described["CAL_MATRIX"]).any():
            matrix = matrices.reshape(*matrices.shape[:2], -1)[:, :, index]
            signals = (matrix if matrix.shape[1] >= count else matrix.T)[:count, :count] @ signals
        # In the right order the four vertical sensors add up, so the largest sum is largest.
        sums = (np.array([signals[rows].sum(axis=0) for rows in order]) for order in orders)
        force = max(sums, key=lambda each: each.std(axis=1).max())
        corners = described["CORNERS"].reshape(3, 4, -1)[:, :, index]
    except (KeyError, IndexError, ValueError):
        return None
    x, y = corners[:, 0] - corners[:, 1], corners[:, 0] - corners[:, 3]
    axes = np.column_stack([x, np.cross(np.cross(x, y), x), np.cross(x, y)])
    lengths = np.linalg.norm(axes, axis=0)
    return {"force": axes / lengths @ force if lengths.all() else force, "unit_force": "N"}


def _force_units(parameters: Any, platforms: Any, analog_units: Any) -> Any:
    """ezc3d says newtons even where a platform's channels state another unit of force."""
    units = [each["unit_force"] for each in platforms]
    for index in range(len(platforms)):
        channels = np.asarray(_value(parameters, "FORCE_PLATFORM", "CHANNEL"))
        stated = analog_units[int(channels.reshape(len(channels), -1)[0, index]) - 1]
        if stated.casefold() in _OTHER_FORCE_UNITS:
            units[index] = stated
    return np.array(units, dtype=str)


def _value(parameters: Any, group: str, key: str) -> Any:
    return parameters.get(group, {}).get(key, {}).get("value", [])


def _texts(parameters: Any, group: str, key: str, count: int) -> Any:
    values = _value(parameters, group, key)
    texts = [str(value).encode(errors="replace").decode().strip() for value in values]
    return np.array((texts + [""] * count)[:count], dtype=str)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
