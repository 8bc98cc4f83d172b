"""Finds heel strikes in one foot's vertical force, whatever its scale, offset and drift.

Hysteresis says that the force rose, and the strike is traced back to the foot of that rise. A rise
is a heel strike only if a swing came before it. These rise too, and are told apart by their shape:

    vibration of an empty plate     is never low, nor high, for long
    push-off in brisk walking       comes soon, from a trough that is sharp or above the swing level
    both feet on one belt           has round troughs and brief peaks, where a swing is flat
    a shift of weight in standing   starts from a high level that has lasted longer than any swing
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from hilo.arrays import Floats
from hilo.signals.filters import block_means

# Fractions of the way from the recent floor to the recent peak.
UNLOADED = 0.25
_LOADED = 0.45
_STRIKE = 0.03
_NEAR_FLOOR = 0.1
_FLAT = 0.05

_FLAT_SHARE = 0.65  # of a swing's samples lie within _FLAT of its median; of a round trough's, 0.45
_HIGH_FLOOR = 0.4  # of the peak: a sensor that rests high, or a foot that is not lifted
LIGHTEST_STEP_N = 100.0
_LIGHTEST_STEP_PER_OTHER = 0.3  # of the other foot's load, where the unit is not a force

_WORKING_RATE_HZ = 100
_BLOCK_S = 0.05
_MEMORY_S = 2.5
MAX_RISE_S = 0.3
_MIN_TRACED_S = 0.05  # of swing, to read its level from
_MIN_OFF_S = 0.1
_MIN_SWING_S = 0.2
_MIN_STANCE_S = 0.35
_MAX_STANCE_S = 1.4
_PUSH_OFF_S = 0.8  # it rises at 40 % of the stride
_MIN_CONTACT_S = 0.1
_LOW_SHARE = 0.2  # of the other foot's load: an idle sensor
_WALKING_RIPPLE = 0.15  # of the load; quiet standing has far less


@dataclass(frozen=True, slots=True)
class _Rise:
    strike: float  # a fractional sample number
    before: list[float]  # the force, going back in time from the strike
    due: int  # when to judge it


class StrikeDetector:
    """Feed it whole blocks, so that it sees the same numbers however samples arrive."""

    def __init__(self, rate_hz: float, *, in_newtons: bool) -> None:
        self._in_newtons = in_newtons
        self._step = max(1, int(rate_hz // _WORKING_RATE_HZ))
        self._rate_hz = rate_hz / self._step
        self._per_block = self._count(_BLOCK_S)
        self.block = self._step * self._per_block
        blocks = round(_MEMORY_S * self._rate_hz / self._per_block)
        self._lows: deque[float] = deque(maxlen=blocks)
        self._highs: deque[float] = deque(maxlen=blocks)
        self._other_lows: deque[float] = deque(maxlen=blocks)
        self._recent: deque[float] = deque(maxlen=self._count(_MAX_STANCE_S))
        self._seen = 0
        self._loaded = False
        self._rise: _Rise | None = None
        self._contact_at = self._strike_at = -math.inf

    def feed(self, force: Floats, other_foot: Floats | None = None) -> list[float]:
        """Strikes as fractional sample numbers. `other_foot` gives an unknown unit its scale."""
        blocks = block_means(force, self._step).reshape(-1, self._per_block).tolist()
        strikes = []
        for block, lightest in zip(blocks, self._lightest(other_foot, len(blocks)), strict=True):
            strikes += self._scan(block, lightest)
        return strikes

    def _count(self, seconds: float) -> int:
        return max(1, round(seconds * self._rate_hz))

    def _lightest(self, other_foot: Floats | None, blocks: int) -> list[float]:
        """For each block, the least that the force must span."""
        if self._in_newtons or other_foot is None:
            return [LIGHTEST_STEP_N if self._in_newtons else 0.0] * blocks
        spans = []
        for load in np.nan_to_num(other_foot.reshape(blocks, -1).max(axis=1), posinf=0).tolist():
            self._other_lows.append(load)
            has_swung = len(self._other_lows) * self._per_block > self._count(_MAX_STANCE_S)
            spans.append(_LIGHTEST_STEP_PER_OTHER * (load - has_swung * min(self._other_lows)))
        return spans

    def _scan(self, block: list[float], lightest: float) -> list[float]:
        if not math.isfinite(sum(block)):  # the stride is rejected later; hold still until then
            block = [self._recent[-1] if self._recent else 0.0] * len(block)
        self._lows.append(min(block))
        self._highs.append(max(block))
        floor, peak = min(self._lows), max(self._highs)
        span = peak - floor
        low, high = floor + UNLOADED * span, floor + _LOADED * span
        strikes = []
        for value in block:
            self._recent.append(value)
            self._seen += 1
            if self._loaded and value < low:
                self._loaded, self._rise = False, None
            elif not self._loaded and value > high and span > lightest:
                self._loaded, self._rise = True, self._trace_back(low, span)
            if self._rise and self._seen >= self._rise.due:
                if self._follows_swing(self._rise.before, floor, peak):
                    strikes.append(self._rise.strike)
                    self._strike_at = self._seen
                self._rise = None
        return strikes

    @property
    def _is_walking(self) -> bool:
        return self._seen - self._strike_at < self._count(_MEMORY_S)

    def _trace_back(self, low: float, span: float) -> _Rise | None:
        history = list(self._recent)
        recent = history[-self._count(MAX_RISE_S) - 1 :]
        swing = [value for value in recent if value < low]
        if len(swing) < self._count(_MIN_TRACED_S):
            return None
        level = statistics.median_low(swing) + _STRIKE * span
        below = max(place for place, value in enumerate(recent) if value <= level)
        if self._seen - len(recent) + below < self._contact_at:
            return None  # push-off, traced back to the strike that began its own stance
        crossing = below + (level - recent[below]) / (recent[below + 1] - recent[below])
        strike = (self._seen - len(recent) + crossing) * self._step + (self._step - 1) / 2
        # In a walk the span is known to be a foot's. A first contact must last, to show that it is.
        due = self._seen + (0 if self._is_walking else self._count(_MIN_CONTACT_S))
        return _Rise(strike, history[below - len(recent) :: -1], due)

    def _follows_swing(self, before: list[float], floor: float, peak: float) -> bool:
        span = peak - floor
        off = list(takewhile(lambda value: value <= floor + _LOADED * span, before))
        swing = [value for value in off if value < floor + UNLOADED * span]
        earlier = before[len(off) :]
        if not swing or (earlier and len(off) < self._count(_MIN_OFF_S)):
            return False
        level = statistics.median_low(swing)
        near_level = sum(abs(value - level) <= _FLAT * span for value in swing)
        is_flat = near_level > _FLAT_SHARE * len(swing)
        is_long = len(swing) >= self._count(_MIN_SWING_S)
        is_soon = self._seen - self._contact_at < self._count(_PUSH_OFF_S)
        if is_soon and not ((is_long or is_flat) and level < floor + _NEAR_FLOOR * span):
            return False
        self._contact_at = self._seen
        if floor < _HIGH_FLOOR * peak:
            return (is_flat and is_long) or self._is_walking or abs(level) < _NEAR_FLOOR * peak
        stance = earlier[: self._count(_MIN_STANCE_S)]
        return is_flat and is_long and min(stance, default=level) > level + _NEAR_FLOOR * span


def why_no_strides(verticals: Floats, *, in_newtons: bool, on_belts: bool = True) -> str:
    """Why a stretch holds no strides. `verticals` is (feet, samples), the right foot first."""
    if not np.isfinite(verticals).any(axis=1).all():
        return "a vertical force has no values: check the channel map"
    lows, highs = np.nanpercentile(
        np.where(np.isinf(verticals), np.nan, verticals), [2, 98], axis=1
    )
    lightest = LIGHTEST_STEP_N if in_newtons else 0.0
    if (highs + lows < _LOW_SHARE * (highs - lows)).all() and -lows.min() < 2 * highs.max():
        return "the sensors carry no load, only noise or vibration: check the channel map"
    if -lows.min() > max(highs.max(), lightest):
        return "the vertical force is negative under load: set its sign to -1 under signs"
    if highs.max() <= lightest:
        return "the sensors carry no load: check the channel map and the unit"
    main = int(highs.argmax())
    alone = all(high < _LOW_SHARE * highs[main] for high in np.delete(highs, main))
    if lows[main] < _HIGH_FLOOR * highs[main]:
        if main > 0 and alone:
            return "the right foot's sensor carries no load: check it and the channel map"
        inverted = ", or set the sign to -1 if a load lowers the reading" * (not in_newtons)
        return f"there are fewer than two right heel strikes: record a longer walk{inverted}"
    if on_belts and alone and highs[main] - lows[main] > _WALKING_RIPPLE * highs[main]:
        return (
            "both feet are on one belt, so its force never falls to zero: "
            "walk with one foot on each belt, or use insoles"
        )
    return "no foot leaves the ground: the person is standing, or these are not the feet's loads"
