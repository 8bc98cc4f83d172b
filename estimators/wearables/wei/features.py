"""Features of (windows, 6, samples): the gyroscope's three axes, then the accelerometer's."""

from itertools import combinations

import numpy as np

from estimators.wearables.spectra import filtered, power_spectrum
from hilo.arrays import Floats
from hilo.motion.resting import Body

STATISTICS = 42
INTENSITIES = 3
REGRESSORS = INTENSITIES + 15
# A watch's x axis runs along the forearm. Mirroring reverses it, and rotation about the other two.
_MIRROR = np.array([1.0, -1.0, -1.0, -1.0, 1.0, 1.0])[:, None]


def mirrored(windows: Floats) -> Floats:
    """What the other wrist would have recorded."""
    return np.asarray(windows * _MIRROR)


def statistics(windows: Floats) -> Floats:
    """Median, mean, maximum, minimum, range, standard deviation and RMS of each axis."""
    return np.column_stack(
        [
            np.median(windows, axis=2),
            windows.mean(axis=2),
            windows.max(axis=2),
            windows.min(axis=2),
            np.ptp(windows, axis=2),
            windows.std(axis=2),
            np.sqrt((windows**2).mean(axis=2)),
        ]
    )


def intensities(windows: Floats, rate_hz: float) -> Floats:
    """Km, RMSSD and dominant frequency of the acceleration: the paper's equations 1 to 3.

    Its "L2 normalization" is not defined. We divide a window by the RMS of its magnitude, which
    keeps its shape and does not depend on its length.
    """
    accel = windows[:, 3:]
    size = np.sqrt((accel**2).sum(axis=1).mean(axis=1))
    accel = accel / np.maximum(size, 1e-9)[:, None, None]
    km = np.sqrt(accel.var(axis=2, ddof=1).sum(axis=1))
    rmssd = np.sqrt((np.diff(accel, axis=2) ** 2).sum(axis=1).mean(axis=1))
    hertz, power = power_spectrum(filtered(accel, rate_hz, 0.3, 8.0), rate_hz)
    return np.column_stack([km, rmssd, hertz[power.sum(axis=1).argmax(axis=1)]])


def demographics(body: Body) -> Floats:
    """Age, sex, mass, height and BMI, then the product of each pair."""
    bmi = body.mass_kg / body.height_m**2
    single = [body.age_y, float(body.is_male), body.mass_kg, body.height_m, bmi]
    return np.array([*single, *(a * b for a, b in combinations(single, 2))])
