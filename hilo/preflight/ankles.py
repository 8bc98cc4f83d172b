"""Checks the ankles' units, signs, sides and delay against how every walker's ankle moves.

It bends slowly up through stance, and then pushes off: the fastest motion of the stride.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilo.arrays import Floats
from hilo.channels import ANKLE_ANGLES, ANKLE_VELOCITIES, BINS, StreamKind
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.forces import Walking, sign_overrides
from hilo.signals.mapping import ChannelMap
from hilo.signals.quality import is_ordinary
from hilo.streams import Chunk, StreamSettings

_ANKLES = StreamKind.ANKLES
# Textbook level walking: percent of the leg's own stride, and degrees of plantarflexion.
_ORDINARY_PCT = (0, 6, 12, 20, 30, 40, 47, 51, 55, 60, 64, 70, 76, 82, 88, 94)
_ORDINARY_DEG = (0, 5, 1, -4, -7, -9.5, -10, -7.5, 1, 14, 18, 13, 5, 0.5, -1, -0.5)
_RANGE_RAD = (0.1, 1.6)  # walking has about 0.5; degrees and radians differ 57 times
_VELOCITY_RANGE = (0.6, 1.6)  # over the angle's own derivative
_SHIFTS = np.arange(-50, 50) / 100
_MIN_MATCH = 0.6  # a correlation
_CLEAR_SIGN = 0.08  # by this much one direction must match better than the other
MAX_SHIFT, SURE_SHIFT = 0.06, 0.10  # of a stride: a warning, and a problem


def ordinary_angle_rad(phase: Floats) -> Floats:
    """`phase` is in strides after the leg's own heel strike."""
    corners = np.interp(
        100 * phase[..., None] + (-2, 0, 2), _ORDINARY_PCT, _ORDINARY_DEG, period=100
    )
    return np.asarray(np.radians(corners.mean(axis=-1)))


@dataclass(frozen=True)
class PushOff:
    is_turned: bool  # dorsiflexion is positive
    shift: float  # from its usual time, in strides; positive is late

    @property
    def is_other_leg(self) -> bool:
        return abs(self.shift) >= 0.5 - SURE_SHIFT

    @property
    def delay(self) -> float:
        return self.shift % 1 - 0.5 if self.is_other_leg else self.shift


def read_push_off(angle: Floats, role: str) -> PushOff | None:
    """From a stride's bins. None unless one direction and shift make them an ankle's.

    The match is the mean of two correlations with ordinary walking: the angle's and its slope's.
    """
    phase = (np.arange(BINS) + 0.5) / BINS - ANKLE_ANGLES.index(role) / 2
    ordinary = ordinary_angle_rad(phase - _SHIFTS[:, None])
    matches = (
        np.corrcoef(angle, ordinary)[0, 1:] + np.corrcoef(_slope(angle), _slope(ordinary))[0, 1:]
    ) / 2
    best = int(np.abs(matches).argmax())
    if abs(matches[best]) < _MIN_MATCH or abs(matches.max() + matches.min()) < _CLEAR_SIGN:
        return None
    return PushOff(bool(matches[best] < 0), float(_SHIFTS[best]))


def check_ankles(
    mapping: ChannelMap,
    samples: Chunk,
    stream: StreamSettings,
    gait: Walking | None,
    findings: Findings,
) -> bool | None:
    """Returns whether their right is the left of `gait`, if that can be told."""
    if gait is None:  # a standing ankle's encoder may rightly be constant
        findings.skipped.append("the ankles' units, signs, sides and delay: they need strides")
        return None
    times_s = samples.times_s - stream.delay_s
    phase = (np.arange(BINS) + 0.5) / BINS
    at_s = np.array([stride.start_s + phase * stride.duration_s for stride in gait.strides])
    rows = mapping.rows(samples.values, mapping.roles)
    usual = {}
    for role, row in zip(mapping.roles, rows, strict=True):
        known = is_ordinary(row)
        if known.mean() >= 0.9:
            usual[role] = np.median(np.interp(at_s, times_s[known], row[known]), axis=0)
    if dead := [role for role in mapping.roles if role not in usual or not np.ptp(usual[role])]:
        cause = f"constant or missing values in {', '.join(dead)}"
        _add(findings, Code.CHANNEL_DEAD, cause, "Check the encoder, and streams.ankles.channels.")
        return None
    angles = {role: usual[role] for role in ANKLE_ANGLES if role in usual}
    if not _check_range(angles, findings):
        return None
    found = {role: push for role in angles if (push := read_push_off(angles[role], role))}
    if unlike := [role for role in angles if role not in found]:
        cause = f"unlike an ankle in walking, so sign and side are unchecked: {', '.join(unlike)}"
        remedy = "Check that it is the ankle's angle, and that it rises as the toes point down."
        _add(findings, Code.ANKLE_PATTERN, cause, remedy, grave=False)
    stride_s = statistics.median(stride.duration_s for stride in gait.strides)
    turned = [role for role, push in found.items() if push.is_turned]
    turned += _check_velocities(usual, list(found), turned, stride_s, findings)
    if turned:
        cause = f"positive in dorsiflexion, not plantarflexion: {', '.join(turned)}"
        _add(findings, Code.ANKLE_SIGN, cause, f"Set {sign_overrides(_ANKLES, stream, turned)}.")
    if not found:
        return None
    return _check_timing(list(found.values()), stride_s, stream.delay_s, findings)


def _check_range(angles: dict[str, Floats], findings: Findings) -> bool:
    ranges = {role: float(np.ptp(angle)) for role, angle in angles.items()}
    wrong = {role: rad for role, rad in ranges.items() if not _RANGE_RAD[0] < rad < _RANGE_RAD[1]}
    if wrong:
        moves = " and ".join(f"{role} moves {np.degrees(rad):.3g}°" for role, rad in wrong.items())
        likely = "deg" if max(wrong.values()) > 1 else "rad"
        remedy = f"Check the encoder, and streams.ankles.units: the angle may be in {likely}."
        _add(findings, Code.UNIT, f"{moves} in a stride, where walking has about 30°", remedy)
    return not wrong


def _check_velocities(
    usual: dict[str, Floats],
    angles: Sequence[str],
    turned: Sequence[str],
    stride_s: float,
    findings: Findings,
) -> list[str]:
    """Each must be its angle's derivative. Returns those that point the wrong way."""
    wrong_way = []
    for angle, velocity in zip(ANKLE_ANGLES, ANKLE_VELOCITIES, strict=True):
        if angle not in angles or velocity not in usual:
            continue
        derived = _slope(usual[angle]) * BINS / stride_s
        match = np.corrcoef(derived, usual[velocity])[0, 1]
        size = usual[velocity].std() / derived.std()
        if abs(match) < _MIN_MATCH:
            remedy = "Map that leg's velocity, or remove it: hilo then derives it."
            _add(findings, Code.CHANNEL_MAP, f"{velocity} does not follow {angle}", remedy)
        elif not _VELOCITY_RANGE[0] < size < _VELOCITY_RANGE[1]:
            cause = f"{velocity} is {size:.2g} times the rate at which {angle} changes"
            remedy = f"Correct streams.ankles.units.{velocity}, or remove it: hilo then derives it."
            _add(findings, Code.UNIT, cause, remedy)
        elif (match < 0) != (angle in turned):
            wrong_way.append(velocity)
    return wrong_way


def _check_timing(
    pushes: Sequence[PushOff], stride_s: float, delay_s: float, findings: Findings
) -> bool | None:
    if abs((pushes[0].shift - pushes[-1].shift + 0.5) % 1 - 0.5) > 0.25:
        remedy = "Map a different leg to each side, under streams.ankles.channels."
        _add(findings, Code.CHANNEL_MAP, "both push off at once", remedy)
        return None
    delay = min((push.delay for push in pushes), key=abs)  # a stream's delay moves both legs
    late_s = delay * stride_s
    if abs(delay) <= MAX_SHIFT:
        findings.passed.append(f"ankles: push-off comes {late_s:+.2f} s from its usual time")
    else:
        cause = f"push-off comes {abs(late_s):.2f} s too {'late' if delay > 0 else 'early'}"
        remedy = (
            "Set each stream's delay_s to its vendor's latency; here streams.ankles.delay_s="
            f"{delay_s + late_s:.2f} would fit, give or take 0.05."
        )
        _add(findings, Code.ANKLE_TIMING, cause, remedy, grave=abs(delay) > SURE_SHIFT)
    return all(push.is_other_leg for push in pushes)


def _slope(curves: Floats) -> Floats:
    """For each bin, round the stride."""
    return (np.roll(curves, -1, axis=-1) - np.roll(curves, 1, axis=-1)) / 2


def _add(findings: Findings, code: Code, cause: str, remedy: str, *, grave: bool = True) -> None:
    findings.add(Finding(code, f"Ankles: {cause}.", remedy, _ANKLES), grave=grave)
