"""Judges from its latest timestamps whether a stream is keeping up with the session's clock."""

import math

from hilo.arrays import Floats

START_GRACE_S = 3.0
_TAIL = 5  # the median of a few timestamps shrugs off a single wild one


class Freshness:
    def __init__(self, stale_s: float, opened_s: float) -> None:
        self._stale_s = stale_s
        self._opened_s = opened_s
        self._tail: list[float] = []
        self.problem: str | None = None

    def see(self, times_s: Floats) -> None:
        self._tail = (self._tail + times_s[-_TAIL:].tolist())[-_TAIL:]

    def has_changed(self, now_s: float) -> bool:
        """Update `problem`. Clearing takes half the lag that raising does, so it cannot flicker."""
        finite = sorted(filter(math.isfinite, self._tail))
        lag_s = now_s - finite[len(finite) // 2] if finite else math.inf
        if self.problem is not None:
            if abs(lag_s) > self._stale_s / 2:
                return False
            self.problem = None
            return True
        if abs(lag_s) <= self._stale_s or now_s - self._opened_s < START_GRACE_S:
            return False
        if not finite:
            self.problem = "no usable samples have arrived; check that its program is streaming"
        elif lag_s > 0:
            self.problem = f"the newest sample is {lag_s:.1f} s old; check its program and clock"
        else:
            self.problem = f"samples are stamped {-lag_s:.1f} s ahead; check its program's clock"
        return True
