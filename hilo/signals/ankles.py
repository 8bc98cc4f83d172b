"""One stride of ankle motion: binned, checked, and made whole where a lab measures only part."""

import numpy as np

from hilo.arrays import Floats
from hilo.channels import ANKLE_ANGLES, ANKLE_VELOCITIES, ANKLES, BINS, StreamKind
from hilo.errors import InputError
from hilo.signals.filters import bin_means
from hilo.signals.heel_strike import Companion
from hilo.signals.quality import MISSING, blank_missing, frozen
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamLayout, StreamSettings

MIN_RATE_HZ = 25  # push-off lasts 0.15 s
_MARGIN_S = 0.1  # nothing is filtered, so it need not be the forces' look-ahead
_RANGE_RAD = (0.03, 1.75)  # walking moves an ankle through about 0.5
_FROZEN_S = 0.4
# Between samples an ankle moves by at most its top speed, and by what slow telemetry held back.
_TOP_SPEED_RAD_S = 10.0
_HELD_BACK_RAD = 0.15
_JUMP_SHARE = 0.3  # of the range; smooth motion in too large a unit is no jump
_VELOCITY_GAIN = (0.3, 2.5)  # over the angle's derivative; a device's own filter lowers it


class Ankles(Companion):
    """Strides always have all of `ANKLES`. A velocity that is not sent is the angle's derivative,
    and a leg that is not sent is the other leg half a stride later.
    """

    def __init__(
        self, stream: StreamSettings, layout: StreamLayout, settings: StrideSettings
    ) -> None:
        super().__init__(StreamKind.ANKLES, stream, layout, settings, _MARGIN_S)
        self.roles = ANKLES
        for angle, velocity in zip(ANKLE_ANGLES, ANKLE_VELOCITIES, strict=True):
            if velocity in self._map.roles and angle not in self._map.roles:
                raise InputError(
                    f"{velocity} needs its angle: add {angle} to streams.ankles.channels."
                )
        if layout.rate_hz < MIN_RATE_HZ:
            raise InputError(
                f"Ankle angles at {layout.rate_hz:g} Hz are too slow to show push-off. "
                f"Send {layout.name!r} at {MIN_RATE_HZ} Hz or more."
            )

    def _bin(
        self, rows: Floats, start: float, end: float, period_s: float
    ) -> tuple[Floats, dict[str, str]]:
        sent = self._map.roles
        missing = dict(zip(sent, blank_missing(rows).tolist(), strict=True))
        slopes = np.gradient(rows, period_s, axis=1)
        measured, derived = bin_means(rows, start, end), bin_means(slopes, start, end)
        bins, problems = dict(zip(sent, measured, strict=True)), {}
        for angle, velocity in zip(ANKLE_ANGLES, ANKLE_VELOCITIES, strict=True):
            if angle not in sent:
                continue
            row = sent.index(angle)
            inside = rows[row, int(start) : int(end) + 2]
            if problem := MISSING if missing[angle] else _angle_problem(inside, period_s):
                problems[angle] = problem
            if velocity not in sent:
                bins[velocity] = derived[row]
            elif missing[velocity]:
                problem = MISSING
            elif not problem:
                problem = _velocity_problem(bins[velocity], derived[row])
            if problem:
                problems[velocity] = problem
        for right, left in (ANKLE_ANGLES, ANKLE_VELOCITIES):
            for role, other in ((right, left), (left, right)):
                if role not in bins:
                    bins[role] = np.roll(bins[other], BINS // 2)
                    if other in problems:
                        problems[role] = f"taken from {other}, which has a fault: {problems[other]}"
        return np.array([bins[role] for role in ANKLES]), problems


def _angle_problem(angle_rad: Floats, period_s: float) -> str | None:
    range_rad = float(np.ptp(angle_rad))
    if range_rad == 0 or frozen(angle_rad[None], round(_FROZEN_S / period_s))[0]:
        return "flat"
    jump_rad = float(np.abs(np.diff(angle_rad)).max())
    if jump_rad > max(_HELD_BACK_RAD + _TOP_SPEED_RAD_S * period_s, _JUMP_SHARE * range_rad):
        return f"jumps ({jump_rad:.2f} rad between samples): the encoder slips or wraps round"
    if range_rad > _RANGE_RAD[1]:
        return f"moves further than an ankle can ({range_rad:.1f} rad): is its unit degrees?"
    if range_rad < _RANGE_RAD[0]:
        return f"flat ({range_rad:.3f} rad of motion): it is stuck, or its unit is not degrees"
    return None


def _velocity_problem(velocity: Floats, derivative: Floats) -> str | None:
    gain = float(np.linalg.norm(velocity) / (np.linalg.norm(derivative) + 1e-12))
    if _VELOCITY_GAIN[0] <= gain <= _VELOCITY_GAIN[1] and velocity @ derivative > 0:
        return None
    return "does not follow its angle: check its unit, sign and side, or leave it unmapped"
