"""Decides which of a condition's strides count, and averages them."""

import math
import statistics
from collections.abc import Sequence

from hilo.calorimetry.fits import Power
from hilo.session.events import ScoredStride
from hilo.session.records import StrideUse
from hilo.session.settings import ProtocolSettings

_SETTLE_AFTER_RAMP = 2  # strides, however long the ramp to the profile took
_OUTLIER_FRACTION = 0.15  # from the median; real strides scatter by 2 to 3 %


class StrideAverage:
    def __init__(self, protocol: ProtocolSettings, start_s: float) -> None:
        self._protocol = protocol
        self.start_s = start_s
        self.applied_s: float | None = None
        self.watts: list[float] = []
        self.rejected = 0
        self.unfamiliar = 0
        self._since_start = 0
        self._since_applied = 0

    def add(self, stride: ScoredStride) -> StrideUse:
        self._since_start += 1
        self._since_applied += self.applied_s is not None and stride.start_s >= self.applied_s
        if stride.rejected is not None or stride.watts is None:
            self.rejected += 1
            return StrideUse.REJECTED
        settle = self._protocol.settle_strides
        if self._since_start <= settle or self._since_applied <= min(settle, _SETTLE_AFTER_RAMP):
            return StrideUse.SETTLING
        if self.is_full:
            return StrideUse.IDLE
        self.watts.append(stride.watts)
        self.unfamiliar += stride.unfamiliar is not None
        return StrideUse.COUNTED

    @property
    def is_full(self) -> bool:
        return len(self.watts) == self._protocol.max_strides

    def power(self) -> Power | None:
        """None until there are enough good strides."""
        enough = self.is_full or len(self.watts) >= self._protocol.min_strides
        return mean_power(self.watts) if enough else None


def mean_power(watts: Sequence[float]) -> Power:
    """The mean and its standard error, without strays that slipped past the signal checks."""
    median = statistics.median(watts)
    kept = [value for value in watts if abs(value - median) <= _OUTLIER_FRACTION * median]
    if len(kept) <= len(watts) / 2:
        kept = list(watts)
    mean = math.fsum(kept) / len(kept)
    variance = math.fsum((value - mean) ** 2 for value in kept) / max(len(kept) - 1, 1)
    return Power(mean, math.sqrt(variance / len(kept)))
