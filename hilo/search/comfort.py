"""Keeps the search away from what the wearer found uncomfortable."""

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.search.space import PUBLISHED_SPAN, TORQUE

NEIGHBOURHOOD = 0.15  # of the published ranges


def comfortable(rows: Floats, marked: Floats) -> NDArray[np.bool_]:
    """Which rows are neither close to a marked one, nor a stronger version of it."""
    offsets = (rows[:, None, :] - marked[None, :, :]) / PUBLISHED_SPAN
    offsets[..., TORQUE::4] = np.minimum(offsets[..., TORQUE::4], 0)
    distances = np.sqrt((offsets**2).sum(axis=2) / 2)
    return np.asarray((distances >= NEIGHBOURHOOD).all(axis=1))
