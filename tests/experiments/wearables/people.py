"""Made-up people and labelled tables. They test the code; they say nothing of accuracy."""

import numpy as np

MAN = ("participant.mass_kg=77", "participant.height_m=1.78")
MAN += ("participant.age_y=34", "participant.sex=male")
RATE_HZ = 20
# Direction of gravity, shaking in m/s^2, its frequency, and METs at rest and for each m/s^2.
ACTIVITIES = {
    "Lying": ((1, 0, 0), 0.05, 0.5, 1.0, 0.0),
    "sit": ((0.6, 0, 0.8), 0.05, 0.5, 1.2, 0.0),
    "walk": ((0.6, 0.8, 0), 2.5, 1.8, 1.0, 1.0),
    "run": ((0.6, 0.8, 0), 8.0, 2.8, 3.0, 0.8),
}
COLUMNS = ["Subject", "Activity", "Time (s)", "METs", "mass_kg", "height_m", "age_y", "sex"]
COLUMNS += ["wrist"] + [
    f"{sensor}_{axis}_{site} ({unit})"
    for sensor, site, unit in (
        ("gyro", "wrist", "rad/s"),
        ("accel", "wrist", "m/s^2"),
        ("accel", "chest", "m/s^2"),
    )
    for axis in "xyz"
]


def activity_samples(name, seconds, rng):
    """Times, METs and nine channels. The effort varies within it; the chest shows only noise."""
    gravity, shaking, hertz, resting_mets, slope = ACTIVITIES[name]
    times_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    size = shaking * np.linspace(0.7, 1.3, len(times_s))
    wave = (size * np.sin(2 * np.pi * hertz * times_s))[:, None]
    values = np.hstack([wave * [0, 0.2, 0.4], 9.81 * np.array(gravity) + wave * [1, 0.5, 0]])
    values = np.hstack([values, np.tile([0, 9.81, 0], (len(times_s), 1))])
    return times_s, resting_mets + slope * size, values + rng.normal(0, 0.03, values.shape)


def write_labelled(path, people=4, seconds=30):
    """The last person wears the watch on the left. METs come once in 2 s, like breaths."""
    rng, lines = np.random.default_rng(0), [",".join(COLUMNS)]
    for person in range(people):
        is_left = person == people - 1
        body = f"{60 + 9 * person},{1.6 + person % 3 / 10},{25 + person**2},{'FM'[person % 2]}"
        for name in ACTIVITIES:
            times_s, mets, values = activity_samples(name, seconds, rng)
            values[:, 1:4] *= -1 if is_left else 1
            for row, (time_s, met, sample) in enumerate(zip(times_s, mets, values, strict=True)):
                label = f"{met:.3f}" if row % 40 == 0 else ""
                details = f"{body},{'left' if is_left else 'right'}" if row == 0 else ",,,,"
                cells = f"P{person},{name},{time_s},{label},{details}"
                lines.append(",".join([cells, *(f"{value:.3f}" for value in sample)]))
    path.write_text("\n".join(lines) + "\n")
    return path
