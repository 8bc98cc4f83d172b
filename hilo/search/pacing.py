"""How the walking is spent: its order, the length of conditions, and when enough is known."""

import numpy as np

from hilo.arrays import Floats
from hilo.search.region import first_lowest
from hilo.search.surrogate import Surrogate

CHECKS = 2  # conditions in a generation
CHECK_S = 50.0  # about one lag of the breaths, and then some
_CHECK_NOISE_SD = 0.08  # of the difference between two such conditions, by mask
_CHECK_WHILE_MISLED = (0.01, 0.9)
_LONGEST_S = 70.0  # breaths are modelled across conditions, so none needs calorimetry's 120 s
_FULL_DISTRUST = 0.6
_MOST_COMPARED = 64
_HEAD_START_S = 3600.0  # a mask alone needs about this long to match a sound estimator


def walking_order(efforts: Floats, current: float) -> list[int]:
    """Up through every other effort and down through the rest, or the reverse.

    Rising order has smaller steps still, but a drift in cost would then read as an effect of
    effort. Here no step skips more than one effort, and both halves cover the whole range.
    """
    left, rising = efforts.astype(float), []
    for _ in efforts:
        rising.append(first_lowest(left))
        left[rising[-1]] = np.inf
    if first_lowest(np.abs(efforts[[rising[0], rising[-1]]] - current)):
        rising.reverse()
    # Pairs go out and back alternately (ABBA), so neither half has the higher efforts.
    out = [index for place, index in enumerate(rising) if place % 4 in (0, 3)]
    back = [index for place, index in enumerate(rising) if place % 4 in (1, 2)]
    return out + back[::-1]


def condition_length_s(usual_s: float, misled: float) -> float:
    """As trust falls, conditions lengthen towards what the mask needs. In whole 5 s steps."""
    extra_s = min(misled / _FULL_DISTRUST, 1.0) * max(_LONGEST_S - usual_s, 0.0)
    return usual_s + 5.0 * int(extra_s / 5 + 1e-6)


def most_telling_pair(surrogate: Surrogate, walked: Floats) -> tuple[Floats, float]:
    """The two of these rows whose comparison by mask would soonest expose a misled estimator, and
    how long to walk each. There are none once the question is settled.
    """
    least, most = _CHECK_WHILE_MISLED
    rows = walked[-_MOST_COMPARED:]
    if not least < surrogate.misled < most or len(rows) < CHECKS:
        return rows[:0], CHECK_S
    telling = np.triu(surrogate.telling(rows, _CHECK_NOISE_SD), 1)
    return rows[list(divmod(first_lowest(-telling.ravel()), len(rows)))], CHECK_S


def expected_left_s(
    regret_pct: float, misled: float, walked_s: float, most_s: float, tolerance_pct: float
) -> float:
    """Walking until the gain from going on to `most_s` is under the tolerance; 0 if it is now.

    Regret grows with the square of a mask's error, so it falls as 1 / time. A sound estimator has
    given a head start, which is why a mask then adds little. With times that include it, going on
    from t gains regret x walked x (1 / t - 1 / most).
    """
    head_start_s = _HEAD_START_S * (1 - misled)
    walked_s, most_s = walked_s + head_start_s, most_s + head_start_s
    enough_s = 1 / (1 / most_s + tolerance_pct / max(regret_pct * walked_s, 1e-9))
    return max(enough_s - walked_s, 0.0)
