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
    return {
        "rate_hz": header["analogs"]["frame_rate"],
        "start_s": header["points"]["first_frame"] / (header["points"]["frame_rate"] or 1.0),
        "analogs": analogs.T.astype(np.float32),
        "labels": _texts(parameters, "ANALOG", "LABELS", len(analogs)),
        "units": units,
        "forces": np.array([axis for each in platforms for axis in each["force"]], np.float32).T,
        "force_units": _force_units(parameters, platforms, units),
        "event_times_s": 60 * minutes + seconds,
        "event_contexts": _texts(parameters, "EVENT", "CONTEXTS", len(seconds)),
        "event_labels": _texts(parameters, "EVENT", "LABELS", len(seconds)),
    }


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
