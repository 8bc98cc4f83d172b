"""The paper's features of one accelerometer. It names them; the definitions are ours."""

import numpy as np

from estimators.wearables.base import AXES
from estimators.wearables.spectra import filtered, power_spectrum
from hilo.arrays import Floats

BAND_SPLIT_HZ = 0.75  # under the stride rate of all but the slowest walking
_PER_AXIS = (
    "mean_absolute",
    "interquartile_range",
    "distance_to_next_axis",
    "median",
    "variance",
    "standard_deviation",
    "zero_crossings_per_s",
    "main_frequency_hz",
    "low_band_power",
    "high_band_power",
)
NAMES = ("intensity", *(f"{name}_{axis}" for name in _PER_AXIS for axis in AXES))
_NOISE_M_S2 = 1e-9  # rounding error has crossings and a main frequency too


def sensor_features(windows: Floats, rate_hz: float) -> Floats:
    """(windows, 3, samples) to (windows, NAMES).

    The median and the distances between axes describe posture, so they are of the static part.
    """
    moving = filtered(windows, rate_hz, 0.1, 10.0)
    moving[np.abs(moving) < _NOISE_M_S2] = 0.0
    static = filtered(windows, rate_hz, high_hz=1.0)
    mean_absolute = np.abs(moving).mean(axis=2)
    lower, upper = np.percentile(moving, [25, 75], axis=2)
    hertz, power = power_spectrum(moving, rate_hz)
    return np.column_stack(
        [
            mean_absolute.sum(axis=1),
            mean_absolute,
            upper - lower,
            (static - np.roll(static, -1, axis=1)).mean(axis=2),
            np.median(static, axis=2),
            moving.var(axis=2),
            moving.std(axis=2),
            np.diff(moving > 0, axis=2).sum(axis=2) * rate_hz / windows.shape[2],
            np.where(power.any(axis=2), hertz[power.argmax(axis=2)], 0.0),
            power[..., hertz <= BAND_SPLIT_HZ].sum(axis=2),
            power[..., hertz > BAND_SPLIT_HZ].sum(axis=2),
        ]
    )


def all_features(windows: Floats, rate_hz: float) -> Floats:
    """Of (windows, 3 channels a sensor, samples): one sensor's features after another's."""
    sensors = np.split(windows, windows.shape[1] // 3, axis=1)
    return np.column_stack([sensor_features(sensor, rate_hz) for sensor in sensors])
