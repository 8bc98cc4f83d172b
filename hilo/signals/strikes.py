"""Finds heel strikes in one foot's vertical force, whatever its scale, offset and drift."""

import math
import statistics
from collections import deque

from hilo.arrays import Floats
from hilo.signals.filters import block_means

# Fractions of the way from the recent floor to the recent peak.
UNLOADED = 0.25
_LOADED = 0.45
_STRIKE = 0.03

MAX_FLOOR_PER_PEAK = 0.4  # above it the foot is only shifting its weight
LIGHTEST_STEP_N = 100.0  # only keeps the noise of an empty belt from counting as steps
_WORKING_RATE_HZ = 100
_BLOCK_S = 0.05
_MEMORY_S = 2.5
_MIN_SWING_S = 0.05
MAX_RISE_S = 0.3


class StrikeDetector:
    """Hysteresis says that a contact began; the strike is then traced back to the rise's foot.

    Feed it whole blocks, so that it sees the same numbers however samples arrive.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step = max(1, int(rate_hz // _WORKING_RATE_HZ))
        working_hz = rate_hz / self._step
        self._per_block = max(1, round(_BLOCK_S * working_hz))
        self.block = self._step * self._per_block
        blocks = round(_MEMORY_S * working_hz / self._per_block)
        self._lows: deque[float] = deque(maxlen=blocks)
        self._highs: deque[float] = deque(maxlen=blocks)
        self._recent: deque[float] = deque(maxlen=round(MAX_RISE_S * working_hz) + 1)
        self._min_swing = max(1, round(_MIN_SWING_S * working_hz))
        self._seen = 0
        self._loaded = False

    def feed(self, force: Floats, min_spans: list[float]) -> list[float]:
        """Strikes as fractional sample numbers. A block's force must span its `min_spans`."""
        values = block_means(force, self._step).tolist()
        strikes = []
        for number, min_span in enumerate(min_spans):
            block = values[number * self._per_block : (number + 1) * self._per_block]
            strikes += self._scan(block, min_span)
        return strikes

    def _scan(self, block: list[float], min_span: float) -> list[float]:
        if not math.isfinite(sum(block)):  # the stride is rejected later; hold still until then
            block = [self._recent[-1] if self._recent else 0.0] * len(block)
        self._lows.append(min(block))
        self._highs.append(max(block))
        floor, peak = min(self._lows), max(self._highs)
        span = peak - floor
        was_lifted = floor < MAX_FLOOR_PER_PEAK * peak
        low, high = floor + UNLOADED * span, floor + _LOADED * span
        strikes = []
        for value in block:
            self._recent.append(value)
            self._seen += 1
            if self._loaded:
                self._loaded = value >= low
            elif value > high and span > min_span:
                self._loaded = True
                if was_lifted and (strike := self._trace_back(low, span)) is not None:
                    strikes.append(strike)
        return strikes

    def _trace_back(self, low: float, span: float) -> float | None:
        recent = list(self._recent)
        swing = [value for value in recent if value < low]
        if len(swing) < self._min_swing:
            return None
        level = statistics.median_low(swing) + _STRIKE * span
        below = max(place for place, value in enumerate(recent) if value <= level)
        crossing = below + (level - recent[below]) / (recent[below + 1] - recent[below])
        return (self._seen - len(recent) + crossing) * self._step + (self._step - 1) / 2
