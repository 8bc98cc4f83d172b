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
        self.counted: list[ScoredStride] = []
        self.rejected = 0
        self._since_start = 0
        self._since_applied = 0

    def add(self, stride: ScoredStride, use: StrideUse | None = None) -> StrideUse:
        """Give `use` where the journal has already decided it."""
        self._since_start += 1
        self._since_applied += self.applied_s is not None and stride.start_s >= self.applied_s
        use = use or self._use(stride)
        self.rejected += use is StrideUse.REJECTED
        if use is StrideUse.COUNTED:
            self.counted.append(stride)
        return use

    def _use(self, stride: ScoredStride) -> StrideUse:
        if stride.rejected is not None or stride.watts is None:
            return StrideUse.REJECTED
        settle = self._protocol.settle_strides
        if self._since_start <= settle or self._since_applied <= min(settle, _SETTLE_AFTER_RAMP):
            return StrideUse.SETTLING
        return StrideUse.IDLE if self.is_full else StrideUse.COUNTED

    @property
    def watts(self) -> list[float]:
        return [stride.watts for stride in self.counted if stride.watts is not None]

    @property
    def unfamiliar(self) -> int:
        return sum(stride.unfamiliar is not None for stride in self.counted)

    @property
    def is_full(self) -> bool:
        return len(self.counted) == self._protocol.max_strides

    @property
    def is_enough(self) -> bool:
        return self.is_full or len(self.counted) >= self._protocol.min_strides

    def power(self) -> Power | None:
        """None until there are enough good strides."""
        return mean_power(watts) if self.is_enough and (watts := self.watts) else None


def mean_power(watts: Sequence[float]) -> Power:
    """The mean and its standard error, without strays that slipped past the signal checks."""
    median = statistics.median(watts)
    kept = [value for value in watts if abs(value - median) <= _OUTLIER_FRACTION * median]
    if len(kept) <= len(watts) / 2:
        kept = list(watts)
    mean = math.fsum(kept) / len(kept)
    variance = math.fsum((value - mean) ** 2 for value in kept) / max(len(kept) - 1, 1)
    return Power(mean, math.sqrt(variance / len(kept)))
