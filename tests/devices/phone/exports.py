"""Writes samples as apps save them."""

import numpy as np

HEADINGS = ["time (s)"] + [
    f"{sensor}_{axis} ({unit})"
    for sensor, unit in (("gyro", "rad/s"), ("accel", "m/s^2"))
    for axis in "xyz"
]


def write_table(path, times_s, values, headings=HEADINGS, separator=",", decimal=".", **saving):
    rows = np.column_stack([times_s, values]).tolist()
    lines = [separator.join(f"{value:.6f}" for value in row).replace(".", decimal) for row in rows]
    if headings:
        lines.insert(0, separator.join(f'"{heading}"' for heading in headings))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines).replace("nan", "") + "\n", **{"encoding": "utf-8", **saving})
    return path


def write_phyphox(folder, times_s, values, ios=False, events=(), **style):
    """`events` are starts, each an experiment time and a system time."""
    sensors = (
        ("Gyroscope", "Gyroscope", "rad/s", values[:, :3]),
        ("Accelerometer", "Acceleration", "m/s^2", values[:, 3:]),
        ("Linear Accelerometer", "Linear Acceleration", "m/s^2", values[:, 3:] * 0),
        ("Magnetometer", "Magnetic field", "\N{MICRO SIGN}T", values[:, 3:] * 4),
    )
    for file, quantity, unit, columns in sensors:
        names = [axis.upper() if ios else f"{quantity} {axis}" for axis in "xyz"]
        headings = ["Time (s)", *(f"{name} ({unit})" for name in names)]
        write_table(folder / f"{file}.csv", times_s, columns, headings, **style)
    (folder / "Location.csv").write_text('"Time (s)","Latitude"\n')
    if events:
        rows = [f'"START",{at_s:.9E},{system_s:.3f},"date UTC+02:00"' for at_s, system_s in events]
        (folder / "meta").mkdir()
        heading = '"event","experiment time","system time","system time text"'
        (folder / "meta" / "time.csv").write_text("\n".join([heading, *rows]) + "\n")
    return folder
