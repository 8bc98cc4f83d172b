"""`hilo inspect` for phones and IMUs."""

from pathlib import Path
from typing import Any

import numpy as np

from devices.files.phone.files import open_recordings
from devices.files.settings import Hints
from experiments.outcome import Outcome, printable
from hilo.errors import InputError
from hilo.motion.cutting import cut, sensors_for
from hilo.motion.resampling import Sensor


def inspect_imu(path: Path, hints: Hints) -> Outcome:
    with open_recordings([path], hints) as (recording,):
        streams = [_describe(sensor) for sensor in recording.sensors]
        try:
            sensors = sensors_for(recording.name, recording.sensors)
            strides = (
                each for piece in cut(recording.name, sensors, None) for each in piece.strides
            )
            durations_s, missing = [each.duration_s for each in strides if not each.rejected], []
        except InputError as error:
            durations_s, missing = [], [str(error)]
    median_s = float(np.median(durations_s)) if durations_s else None
    lines = [f"{path}: IMU recording"] + [
        f"  {each['name']}: {each['samples']} samples at {each['rate_hz']:.4g} Hz, "
        f"over {each['duration_s']:.0f} s"
        for each in streams
    ]
    found = f"{len(durations_s)} strides" + (f", median {median_s:.2f} s" if median_s else "")
    lines.append(f"For the pocket estimator: {missing[0]}" if missing else f"As a thigh: {found}")
    data = {
        "file": path,
        "format": "imu",
        "streams": streams,
        "strides": None if missing else len(durations_s),
        "median_stride_s": median_s,
        "notes": recording.notes,
        "missing": missing,
    }
    return Outcome(data, printable("\n".join(lines + [f"Note: {n}." for n in recording.notes])))


def _describe(sensor: Sensor) -> dict[str, Any]:
    samples, last_s = 0, sensor.first_s
    for chunk in sensor.chunks():
        samples, last_s = samples + len(chunk.times_s), chunk.times_s.max(initial=last_s)
    return {
        "name": ", ".join(sensor.roles),
        "samples": samples,
        "rate_hz": sensor.rate_hz,
        "duration_s": last_s - sensor.first_s,
    }
