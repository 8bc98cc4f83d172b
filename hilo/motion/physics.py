"""What a file's numbers prove about their own units. Each answer is None unless it is certain."""

from collections.abc import Iterable

import numpy as np

from hilo.arrays import Floats

_BLOCK_S = 2.0
_GRAVITY = {"g": 1.0, "m/s^2": 9.81, "mg": 1000.0}
_VIGOROUS_G = 0.2  # the SD of acceleration in slow walking, or more
# A body that is shaken so hard turns at 0.3 to 12 rad/s. The units differ by a factor of 57.
_TURNING = {"rad/s": (0.3, 12.0), "deg/s": (17.0, 700.0)}
_MIN_BLOCKS = 2
_MAX_STEP_IF_SECONDS = 0.15  # in milliseconds, a shorter step would be over 6 kHz


def is_in_seconds(times: Floats) -> bool:
    steps = np.diff(times[np.isfinite(times)])
    return bool((steps > 0).any() and np.median(steps[steps > 0]) < _MAX_STEP_IF_SECONDS)


def gravity_unit(triple: Floats, rate_hz: float) -> str | None:
    """The unit in which the mean of (samples, 3) keeps the size of gravity."""
    sizes = np.linalg.norm(_blocks(triple, rate_hz).mean(axis=1), axis=1)
    for unit, gravity in _GRAVITY.items():
        if sizes.size and np.mean(np.abs(sizes / gravity - 1) < 0.3) > 0.8:
            return unit
    return None


def turning_unit(chunks: Iterable[Floats], rate_hz: float) -> str | None:
    """Of the gyroscope in (samples, gyro and accel), from the first spell of movement."""
    for chunk in chunks:
        gyro, accel = np.split(_blocks(chunk, rate_hz), 2, axis=2)
        shaking = np.sqrt(accel.var(axis=1).sum(axis=1))
        gyro = gyro[shaking > _VIGOROUS_G * np.linalg.norm(accel.mean(axis=1), axis=1)]
        if len(gyro) >= _MIN_BLOCKS:
            speed = np.median(np.sqrt((gyro**2).sum(axis=2).mean(axis=1)))
            if np.median(np.linalg.norm(gyro.mean(axis=1), axis=1)) > 0.6 * speed:
                return None  # it keeps its direction, as a magnetometer does and no limb can
            return next(
                (unit for unit, (low, high) in _TURNING.items() if low < speed < high), None
            )
    return None


def _blocks(rows: Floats, rate_hz: float) -> Floats:
    rows = rows[(np.abs(rows) < 1e9).all(axis=1)]
    size = max(4, min(round(_BLOCK_S * rate_hz), len(rows)))
    return rows[: len(rows) // size * size].reshape(-1, size, rows.shape[1])
