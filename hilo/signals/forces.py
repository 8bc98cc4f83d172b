"""One stride of ground reaction forces: filtered, binned, zeroed and checked for clean steps."""

import statistics
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.channels import BINS, SIDES, VERTICAL_FORCES
from hilo.signals.filters import ZeroPhaseFilter, bin_means, block_means, block_position
from hilo.signals.quality import MISSING, blank_missing, clipped
from hilo.signals.strikes import UNLOADED

_WORKING_RATE_HZ = 500
_NEIGHBOURS = np.arange(BINS)[:, None] + np.arange(-2, 3)  # each bin, and two on either side
# Fractions of the stride's largest vertical force.
_MIN_STEP = 0.35
_MAX_SWING_RISE = 0.04
_MAX_SWING_SPREAD = 0.07
_MAX_CLIPPED = 0.1  # of a stride's samples


@dataclass(slots=True)
class ForceStride:
    bins: Floats
    rejected: str | None = None
    problems: dict[str, str] = field(default_factory=dict)


class ForceBinner:
    """Remembers each belt's recent unloaded level, which tells drift from a foot."""

    def __init__(
        self, roles: tuple[str, ...], rate_hz: float, lowpass_hz: float, *, on_belts: bool
    ) -> None:
        self._roles = roles
        self._on_belts = on_belts
        self._step = max(1, int(rate_hz // _WORKING_RATE_HZ))
        self._lowpass = ZeroPhaseFilter(rate_hz / self._step, None, lowpass_hz)
        self._vertical = {
            side: roles.index(role)
            for side, role in zip(SIDES, VERTICAL_FORCES, strict=True)
            if role in roles
        }
        self._floors: dict[str, deque[float]] = {side: deque(maxlen=5) for side in SIDES}
        self._strike_hidden = False

    def __call__(self, rows: Floats, start: float, end: float) -> ForceStride:
        """`rows` is (roles, samples) with a margin on each side; it is overwritten."""
        missing = blank_missing(rows)
        smooth = self._lowpass(block_means(rows, self._step))
        stride = ForceStride(
            bin_means(smooth, block_position(start, self._step), block_position(end, self._step))
        )
        stride.problems = self._channel_problems(rows[:, int(start) : int(end) + 1], missing)
        lost = [self._roles[row] for row in self._vertical.values() if missing[row]]
        stride.rejected = f"{lost[0]}: {MISSING}" if lost else self._zero_feet(stride.bins)
        stride.bins[missing] = np.nan
        return stride

    def _channel_problems(self, rows: Floats, missing: NDArray[np.bool_]) -> dict[str, str]:
        problems = {}
        top = rows.max(axis=1)
        flat, saturated = top == rows.min(axis=1), clipped(rows, _MAX_CLIPPED, top)
        for row, role in enumerate(self._roles):
            if missing[row]:
                problems[role] = MISSING
            elif flat[row]:
                problems[role] = "flat"
            elif role in VERTICAL_FORCES and self._on_belts and saturated[row]:
                problems[role] = "saturated"
        return problems

    def _zero_feet(self, bins: Floats) -> str | None:
        """Remove each foot's swing level from all its axes, and say what was wrong with a step."""
        span = float(np.ptp(bins[list(self._vertical.values())], axis=1).max())
        reasons = {side: self._zero_foot(bins, side, span) for side in self._vertical}
        # A foot on the right belt during right swing blurs the strike that opens the next stride.
        after_crossover = self._strike_hidden
        self._strike_hidden = self._on_belts and reasons["right"] is not None
        fallback = (
            "follows a crossover step, which hid its heel strike" if after_crossover else None
        )
        return next(filter(None, reasons.values()), fallback)

    def _zero_foot(self, bins: Floats, side: str, span: float) -> str | None:
        vertical = bins[self._vertical[side]]
        if np.ptp(vertical) < _MIN_STEP * span:
            cause = "both feet are on one belt" if self._on_belts else "its insole may be dead"
            return f"no step of the {side} foot: {cause}"
        swing = _swing_bins(vertical)
        if not swing.any():
            cause = "crossover step or stumble" if self._on_belts else "stumble"
            return f"{cause}: the {side} foot's force shows no swing"
        rows = [row for row, role in enumerate(self._roles) if role.endswith(side)]
        levels = sorted(vertical[swing].tolist())
        floor, spread = statistics.median(levels), levels[-1] - levels[0]
        for row in rows:
            bins[row] -= statistics.median(bins[row][swing].tolist())
        floors = self._floors[side]
        rise = floor - statistics.median(floors) if floors else 0.0
        floors.append(floor)
        if self._on_belts and (rise > _MAX_SWING_RISE * span or spread > _MAX_SWING_SPREAD * span):
            return f"crossover step: the {side} belt is loaded while its foot swings"
        return None


def _swing_bins(vertical: Floats) -> NDArray[np.bool_]:
    """Bins that are unloaded and clear of both toe-off and heel strike."""
    unloaded = vertical < vertical.min() + UNLOADED * np.ptp(vertical)
    return np.asarray(unloaded.take(_NEIGHBOURS, mode="wrap").all(axis=1))
