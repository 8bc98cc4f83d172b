"""Finds the thigh's axes from a sensor in any orientation: x forwards, y up, z to the right.

Cho and Slade search for two angles, about the phone's z and then its y axis, which cannot undo a
tilt about x. Here the axes are solved for directly, so no fixed rotation changes the result.
"""

import math

import numpy as np

from hilo.arrays import Floats

# In walking the thigh swings forwards faster than it goes back, which tells right from left.
# In running and cycling it hardly does: within this margin the last verdict stands.
AMBIGUOUS_ASYMMETRY = 0.1


def asymmetry(sagittal: Floats, weights: Floats | float = 1.0) -> Floats:
    """From 1 if all rotation along the last axis is positive, to -1 if all is negative."""
    signed = sagittal * np.abs(sagittal) * weights
    return np.asarray(signed.sum(axis=-1) / np.maximum(np.abs(signed).sum(axis=-1), 1e-12))


def thigh_axes(gravity: Floats, gyro: Floats, weights: Floats, last_z: Floats | None) -> Floats:
    """Rows x, y and z in the sensor's frame. z is the level axis that `gyro` turns about most."""
    y = gravity / math.hypot(*gravity)
    level = gyro - y[:, None] * (y @ gyro)
    # Less the vertical, so that it is never chosen even if nothing turns about a level axis.
    z = np.linalg.eigh((level * weights) @ level.T - y[:, None] * y)[1][:, -1]
    evidence = float(asymmetry(z @ gyro, weights))
    if last_z is not None and abs(evidence) < AMBIGUOUS_ASYMMETRY:
        evidence = float(z @ last_z)
    z = z if evidence >= 0 else -z
    (a, b, c), (d, e, f) = y.tolist(), z.tolist()  # np.cross would take a tenth of all the time
    return np.array([[b * f - c * e, c * d - a * f, a * e - b * d], y, z])
