"""The baseline walk: the scale of each muscle, and the yardstick for later strides."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from hilo.arrays import Floats
from hilo.channels import is_emg
from hilo.errors import InputError
from hilo.signals.baseline_checks import check_channels, check_stride, is_new_gait
from hilo.signals.quality import MISSING
from hilo.strides import Stride

# Slade et al. divide by the largest value of the whole walk, which one artefact can set and which
# grows with the walk's length. In their data a typical stride peaks at about this much of it.
TYPICAL_PEAK = 0.7
_MIN_CLEAN_SHARE = 0.5
_MAX_HELD_SHARE = 1 / 8  # of the muscles that the model reads


def emg_peaks(bins: Floats) -> Floats:
    """What each channel of a baseline's (strides, channels, bins) is divided by."""
    return np.asarray(np.median(bins, axis=0).max(axis=-1) / TYPICAL_PEAK)


class Baseline(BaseModel):
    """Plain numbers only, so that it survives the journal exactly."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    strides: int
    duration_s: float
    channels: tuple[str, ...]
    scales: tuple[float, ...]  # each channel's divisor; 1 unless it is EMG
    mean_bins: tuple[tuple[float, ...], ...]  # scaled
    dead: dict[str, str]  # channels that had no usable baseline, and why
    belt_speed: float | None = None
    effort: float | None = None  # the mean of `hilo.effort` over its strides, where that is a cost

    @classmethod
    def from_strides(cls, strides: Sequence[Stride], channels: Sequence[str]) -> Self:
        """`channels` are those that the model reads: each must be sound in most strides."""
        strides = [stride for stride in strides if not stride.rejected]
        if not strides:
            raise InputError(
                "The baseline walk has no good strides. Check the sensors; walk again."
            )
        roles = strides[0].channels
        if absent := [role for role in channels if role not in roles]:
            raise InputError(
                f"The model reads {', '.join(absent)}, which no stream provides. "
                "Map them under streams, or choose a model for the channels that you have."
            )
        problems = [_problems(stride) for stride in strides]
        bins = np.stack([stride.bins for stride in strides])
        scales, means, dead = [], [], {}
        for row, role in enumerate(roles):
            clean = bins[[role not in found for found in problems], row]
            scale, mean = 1.0, np.zeros(bins.shape[2])
            if len(clean) < _MIN_CLEAN_SHARE * len(strides):
                dead[role] = Counter(p[role] for p in problems if role in p).most_common(1)[0][0]
            elif is_emg(role) and not emg_peaks(clean) > 0:
                dead[role] = "flat"
            else:
                scale = float(emg_peaks(clean)) if is_emg(role) else 1.0
                mean = _without_artefacts(clean, role).mean(axis=0) / scale
            scales.append(scale)
            means.append(tuple(mean.tolist()))
        if needed := [f"{role} ({dead[role]})" for role in channels if role in dead]:
            raise InputError(
                f"The model reads channels that were unusable in the baseline walk: "
                f"{', '.join(needed)}. Fix those sensors and walk again, or choose a model "
                "that does without them."
            )
        speeds = [each.belt_speed for each in strides if each.belt_speed is not None]
        return cls(
            strides=len(strides),
            duration_s=float(np.mean([stride.duration_s for stride in strides])),
            channels=roles,
            scales=tuple(scales),
            mean_bins=tuple(means),
            dead=dead,
            belt_speed=float(np.median(speeds)) if speeds else None,
        )

    def __eq__(self, other: object) -> bool:
        """By its fields alone: pydantic would compare the cached `mean_stride` too."""
        return isinstance(other, Baseline) and self.model_dump() == other.model_dump()

    @cached_property
    def mean_stride(self) -> Stride:
        """With EMG scaled. A dead channel is all zeros."""
        bins = np.array(self.mean_bins)
        return Stride(0.0, self.duration_s, self.channels, bins, None, self.dead, self.belt_speed)

    def apply(
        self, stride: Stride, channels: Sequence[str], recent: Sequence[Stride] = ()
    ) -> Stride:
        """Scale the EMG, and reject the stride if it or any of `channels` looks faulty.

        The `recent` strides, whatever became of them, tell a steady new gait from a fault.
        """
        scales = dict(zip(self.channels, self.scales, strict=True))
        divisors = np.array([scales.get(role, 1.0) for role in stride.channels])
        stride = replace(stride, bins=stride.bins / divisors[:, None])
        if stride.rejected:
            return stride
        checked = self._check(stride, channels, new_gait=False)
        if checked.rejected and is_new_gait(stride, recent, self.mean_stride):
            return self._check(stride, channels, new_gait=True)
        return checked

    def _check(self, stride: Stride, channels: Sequence[str], *, new_gait: bool) -> Stride:
        usual = self.mean_stride
        problems = {
            role: f"no baseline ({self.dead.get(role, 'not recorded')})"
            for role in stride.channels
            if role in self.dead or role not in self.channels
        } | _problems(stride)
        sound = [role for role in stride.channels if role not in problems]
        faulty, doubtful = check_channels(stride, usual, sound, new_gait=new_gait)
        stride = replace(stride, channel_problems=problems | faulty | doubtful)
        held = [role for role in channels if role in doubtful]
        if len(held) > _MAX_HELD_SHARE * sum(map(is_emg, channels)):
            return replace(stride, rejected=_first_problem(stride, channels))
        trusted = [role for role in channels if role not in held]
        stride = _held_at_baseline(stride, usual, held) if held else stride
        reason = _first_problem(stride, trusted) or check_stride(
            stride, usual, trusted, new_gait=new_gait
        )
        return replace(stride, rejected=reason) if reason else stride


def _first_problem(stride: Stride, channels: Sequence[str]) -> str | None:
    problems = stride.channel_problems
    reasons = [f"{role}: {problems[role]}" for role in channels if role in problems]
    more = f" (and {len(reasons) - 1} more)" if len(reasons) > 1 else ""
    return reasons[0] + more if reasons else None


def _held_at_baseline(stride: Stride, usual: Stride, roles: Sequence[str]) -> Stride:
    """Movement artefacts come and go with the assistance, the baseline walk included, so rejecting
    them would stall real sessions. A muscle held at its baseline cannot favour any condition.
    """
    bins, problems = stride.bins.copy(), dict(stride.channel_problems)
    for role, usual_bins in zip(roles, usual.select(roles), strict=True):
        bins[stride.channels.index(role)] = usual_bins
        problems[role] += "; held at its baseline"
    return replace(stride, bins=bins, channel_problems=problems)


def _problems(stride: Stride) -> dict[str, str]:
    missing = np.flatnonzero(~np.isfinite(stride.bins).all(axis=1))
    return {stride.channels[row]: MISSING for row in missing} | dict(stride.channel_problems)


def _without_artefacts(bins: Floats, role: str) -> Floats:
    """One knock on an electrode can be twenty times a stride's usual activity."""
    levels = np.abs(bins).mean(axis=1)
    return bins[levels <= 3 * np.median(levels)] if is_emg(role) else bins
