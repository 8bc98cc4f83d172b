"""Checks the EMG: each channel's raw samples, and when in the stride the muscles fire."""

import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from hilo.arrays import Floats
from hilo.channels import BINS, SIDES, StreamKind, is_emg
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.forces import Walking
from hilo.preflight.setup import Setup
from hilo.signals.quality import MAINS_HZ, MISSING, is_silent
from hilo.signals.recorded import RecordedStream, cut_at, is_envelope
from hilo.signals.settings import StrideSettings
from hilo.strides import Stride

_EMG = StreamKind.EMG
_WINDOW_S, _MARGIN_S = 1.1, 0.25  # a stride, as the session judges it
_PLAUSIBLE_MV = (0.001, 5.0)  # the standard deviation of the median muscle, at rest or at work
_RECONNECT = "Check that the sensor is on, charged and paired, and its channel in the map."
_FAULTS = {
    MISSING: (Code.CHANNEL_DEAD, _RECONNECT),
    "flat": (Code.CHANNEL_DEAD, _RECONNECT),
    "saturated": (Code.CHANNEL_CLIPPED, "Lower the gain, and fix the electrode to the skin again."),
    **{
        f"mains hum at {mains_hz} Hz": (
            Code.EMG_HUM,
            "Clean the skin, renew the electrode and its reference, and keep it from mains cables.",
        )
        for mains_hz in MAINS_HZ
    },
}
# The middle of each muscle's main burst, in strides after its own leg's heel strike. The rectus
# femoris is left out: it is often silent in walking.
_BURSTS = {
    **dict.fromkeys(["mgas", "lgas", "msol", "lsol", "sol"], 0.45),
    "ta": 0.0,
    **dict.fromkeys(["vasm", "vasl"], 0.06),
    **dict.fromkeys(["bf", "st", "sm"], 0.94),
}
_PHASES = {
    f"emg_{muscle}_{side}": phase + offset
    for side, offset in zip(SIDES, (0.0, 0.5), strict=True)
    for muscle, phase in _BURSTS.items()
}
_SHARPNESS = 3.0  # a burst about a fifth of a stride wide
_SHIFTS = np.arange(-50, 50) / 100
_MIN_MUSCLES = 4
_MIN_MATCH = 0.4  # mean correlation; below it no shift explains the muscles
_CONTRARY, _CLEAR = -0.1, 0.85
MAX_SHIFT = 0.11  # of a stride; the people of two labs span -0.07 to 0.10
SURE_SHIFT = 0.14


def check_electrodes(
    emg: RecordedStream,
    config: Setup,
    findings: Findings,
    *,
    read: Collection[str],
    walking: bool,
) -> list[str]:
    """Returns the sound roles. Only a fault in one that the model will `read` is a problem."""
    mapping, samples = emg.mapping, emg.samples
    if not _is_as_declared(emg, findings):
        return []
    groups: dict[tuple[str, bool, bool], list[str]] = {}
    faults = _faults(emg, config.strides)
    for role, (fault, lasting) in faults.items():
        groups.setdefault((fault, lasting, role in read), []).append(role)
    for (fault, lasting, is_read), roles in groups.items():
        code, remedy = _FAULTS[fault]
        # Hum is judged against the muscle's own activity, and a resting muscle has next to none.
        grave = lasting and is_read and (walking or code is not Code.EMG_HUM)
        cause = f"{', '.join(roles)}{'' if is_read else ', which the model does not read'}: {fault}"
        cause += "." if lasting else ", now and then."
        findings.add(Finding(code, cause, remedy, _EMG), grave=grave)
    sound = [role for role in mapping.roles if role not in faults]
    if sound:
        findings.passed.append(f"emg: {len(sound)} channels are live, unclipped and free of hum")
    if sound and mapping.calibrated and not config.streams.emg.envelope:
        _check_unit(mapping.rows(samples.values, sound), findings)
    return sound


def _is_as_declared(emg: RecordedStream, findings: Findings) -> bool:
    values, mapping, declared = emg.samples.values, emg.mapping, emg.settings.envelope
    columns = [column for role in mapping.roles for column in mapping.columns[role]]
    with np.errstate(invalid="ignore"):
        has_signal = (np.ptp(values[:, columns], axis=0) > 0).any()
    if not has_signal or is_envelope(values, emg.layout.rate_hz, columns) == declared:
        return True
    cause = "The EMG looks raw" if declared else "The EMG looks already rectified"
    finding = Finding(
        Code.EMG_ENVELOPE,
        f"{cause}, but streams.emg.envelope is {str(declared).lower()}.",
        f"Set streams.emg.envelope={str(not declared).lower()}, or change what its program sends.",
        _EMG,
    )
    # An envelope at rest is noise about a level, as raw EMG with an offset is.
    is_sure = not declared or bool(np.median((values[:, columns] < 0).mean(axis=0)) > 0.25)
    if is_sure:
        findings.add(finding)
    return not is_sure


def _faults(emg: RecordedStream, settings: StrideSettings) -> dict[str, tuple[str, bool]]:
    """Each faulty role's commonest fault, and whether it had one most of the time."""
    times_s = emg.samples.times_s - emg.settings.delay_s
    window_s = np.clip(_WINDOW_S, settings.min_duration_s + 0.01, settings.max_duration_s - 0.01)
    edges_s = np.arange(times_s[0] + _MARGIN_S, times_s[-1] - _MARGIN_S, window_s)
    windows = [each for each in cut_at(edges_s.tolist(), emg, settings) if not each.rejected]
    seen: dict[str, Counter[str]] = {role: Counter() for role in emg.mapping.roles}
    for window in windows:
        for role, fault in window.channel_problems.items():
            seen[role][fault] += 1
    return {
        role: (counts.most_common(1)[0][0], 2 * counts.total() >= len(windows))
        for role, counts in seen.items()
        if counts
    }


def _check_unit(rows_mv: Floats, findings: Findings) -> None:
    with np.errstate(invalid="ignore"):
        size_mv = float(np.median(rows_mv.std(axis=1)))
    if size_mv < _PLAUSIBLE_MV[0] or size_mv > _PLAUSIBLE_MV[1]:
        cause = f"The EMG is about {size_mv:.2g} mV, where muscles give 0.01 to 1 mV."
        remedy = "Correct streams.emg.unit. Estimates do not depend on it: EMG is rescaled."
        findings.add(Finding(Code.UNIT, cause, remedy, _EMG), grave=False)


@dataclass(frozen=True)
class Bursts:
    silent: list[str]  # as level through the stride as noise is
    shift: float | None  # of all muscles together, in strides; positive is late
    misplaced: list[str]  # those that fire clearly, and at the wrong time for their name
    is_jumbled: bool = False  # no one shift explains the muscles, and several are misplaced

    @property
    def is_other_leg(self) -> bool:
        return self.shift is not None and abs(self.shift) >= 0.5 - MAX_SHIFT


def read_bursts(strides: Sequence[Stride], roles: Sequence[str]) -> Bursts:
    muscles = [role for role in roles if is_emg(role)]
    usual = np.median([stride.select(muscles) for stride in strides], axis=0)
    silent = [role for role, is_so in zip(muscles, is_silent(usual), strict=True) if is_so]
    known = [role for role in muscles if role in _PHASES and role not in silent]
    if len(known) < _MIN_MUSCLES:
        return Bursts(silent, None, [])
    matches = np.array([_matches(usual[muscles.index(role)], _PHASES[role]) for role in known])
    best = int(matches.mean(axis=0).argmax())
    if matches[:, best].mean() < _MIN_MATCH:
        misplaced = _misplaced(known, matches, int(np.abs(_SHIFTS).argmin()))
        return Bursts(silent, None, misplaced, is_jumbled=len(misplaced) >= _MIN_MUSCLES)
    return Bursts(silent, float(_SHIFTS[best]), _misplaced(known, matches, best))


def _misplaced(roles: Sequence[str], matches: Floats, shift: int) -> list[str]:
    contrary = (matches[:, shift] < _CONTRARY) & (matches.max(axis=1) > _CLEAR)
    return [role for role, is_so in zip(roles, contrary, strict=True) if is_so]


def _matches(envelope: Floats, phase: float) -> Floats:
    """Its correlation with a burst at `phase`, for each shift."""
    middles = (np.arange(BINS) + 0.5) / BINS
    bursts = np.exp(_SHARPNESS * np.cos(2 * np.pi * (middles - phase - _SHIFTS[:, None])))
    return np.asarray(np.corrcoef(envelope, bursts)[0, 1:])


def check_bursts(
    bursts: Bursts, gait: Walking, delay_s: float, read: Collection[str], findings: Findings
) -> None:
    for is_read in (True, False):
        if roles := [role for role in bursts.silent if (role in read) == is_read]:
            unread = "" if is_read else ", which the model does not read"
            cause = f"{', '.join(roles)}{unread}: only noise, with no burst in the stride."
            remedy = "Check that the electrode is on the skin, over the belly of its muscle."
            findings.add(Finding(Code.CHANNEL_DEAD, cause, remedy, _EMG), grave=is_read)
    if bursts.misplaced:
        cause = f"{', '.join(bursts.misplaced)}: active when that muscle usually rests."
        remedy = "Check which sensor is on which muscle, and that no strap or cable knocks it."
        findings.add(Finding(Code.EMG_PATTERN, cause, remedy, _EMG), grave=bursts.is_jumbled)
    if bursts.shift is None:
        findings.skipped.append("EMG timing: too few muscles fire as they usually do")
        return
    stride_s = statistics.median(stride.duration_s for stride in gait.strides)
    shift = (bursts.shift % 1 - 0.5) if bursts.is_other_leg else bursts.shift
    shift_s = shift * stride_s
    if abs(shift) <= MAX_SHIFT:
        findings.passed.append(f"emg: bursts come {shift_s:+.2f} s from their usual time")
        return
    when = "late" if shift > 0 else "early"
    cause = f"The muscles fire {abs(shift_s):.2f} s too {when} for the heel strikes."
    remedy = (
        f"Set each stream's delay_s to its vendor's latency; here streams.emg.delay_s="
        f"{delay_s + shift_s:.2f} would fit, give or take 0.08."
    )
    findings.add(Finding(Code.EMG_TIMING, cause, remedy, _EMG), grave=abs(shift) > SURE_SHIFT)
