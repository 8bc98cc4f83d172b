"""Finds when the leg is moving."""

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats

WINDOW_S = 4.0
THRESHOLD_RAD_S = 0.5


def in_bout(gyro: Floats, rate_hz: float) -> NDArray[np.bool_]:
    """Which of (3, samples) lie in any 4 s whose mean angular speed passes the threshold."""
    count = gyro.shape[1]
    size = min(count, round(WINDOW_S * rate_hz))
    travel = np.concatenate([[0.0], np.sqrt((gyro * gyro).sum(axis=0)).cumsum()])
    opens = travel[size:] - travel[:-size] > THRESHOLD_RAD_S * size
    if opens.all() or not opens.any():
        return np.full(count, opens[0])
    edges = np.zeros(count + 1, dtype=int)
    edges[: len(opens)] += opens
    edges[size:] -= opens
    return edges[:-1].cumsum() > 0
