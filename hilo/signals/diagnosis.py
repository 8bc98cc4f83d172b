"""Says why a stretch of vertical force holds no strides."""

import numpy as np

from hilo.arrays import Floats
from hilo.signals.strikes import LIGHTEST_STEP_N, MAX_FLOOR_PER_PEAK

_EMPTY_SHARE = 0.2  # of the other sensor's load
_WALKING_RIPPLE = 0.15  # of the load; quiet standing has far less


def why_no_strides(verticals: Floats, *, in_newtons: bool) -> str:
    """`verticals` is (feet, samples), mapped, with the right foot first."""
    if not np.isfinite(verticals).any(axis=1).all():
        return "a vertical force has no values: check the channel map"
    lows, highs = np.nanpercentile(
        np.where(np.isinf(verticals), np.nan, verticals), [2, 98], axis=1
    )
    lightest = LIGHTEST_STEP_N if in_newtons else 0.0
    if -lows.min() > max(highs.max(), lightest):
        return "the vertical force is negative under load: set its sign to -1 under signs"
    if highs.max() <= lightest:
        return "the sensors carry no load: check the channel map and the unit"
    main = int(highs.argmax())
    alone = all(high < _EMPTY_SHARE * highs[main] for high in np.delete(highs, main))
    if lows[main] < MAX_FLOOR_PER_PEAK * highs[main]:
        if main > 0 and alone:
            return "the right foot's sensor carries no load: check it and the channel map"
        return "there are fewer than two right heel strikes: record a longer walk"
    if alone and highs[main] - lows[main] > _WALKING_RIPPLE * highs[main]:
        return (
            "both feet are on one belt, so its force never falls to zero: "
            "walk with one foot on each belt, or use insoles"
        )
    return "the feet never leave the ground: the person is standing, or a plate needs zeroing"
