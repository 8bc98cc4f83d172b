"""The order in which a generation is walked."""

import numpy as np

from hilo.arrays import Floats


def walking_order(torques: Floats, current_torque: float) -> list[int]:
    """Up through every other torque and down through the rest, or the reverse.

    Rising order has smaller steps still, but a drift in cost would then read as an effect of
    torque. Here no step skips more than one torque, and both halves cover the whole range.
    """
    rising = np.argsort(torques, kind="stable").tolist()
    if abs(torques[rising[-1]] - current_torque) < abs(torques[rising[0]] - current_torque):
        rising.reverse()
    # Pairs go out and back alternately (ABBA), so neither half has the higher torques.
    out = [index for place, index in enumerate(rising) if place % 4 in (0, 3)]
    back = [index for place, index in enumerate(rising) if place % 4 in (1, 2)]
    return out + back[::-1]
