"""A walker's strides, and the continuous waveforms that their bins stand for."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hilo.arrays import Floats
from hilo.channels import EMG, FORCES, VERTICAL_FORCES
from hilo.profile import Assistance

GRAVITY_M_S2 = 9.81
UNASSISTED_W_PER_KG = 4.8
CHANNELS = FORCES + EMG
FORCE_ROWS = slice(0, len(FORCES))
EMG_ROWS = slice(len(FORCES), len(CHANNELS))
VERTICAL_ROWS = [CHANNELS.index(role) for role in VERTICAL_FORCES]

_ENVELOPE_HZ = 6.0
_MAX_EMPHASIS = 2.0
_EMG_FLOOR = 0.005  # a live electrode is never silent


@dataclass(frozen=True, slots=True)
class GaitCycle:
    duration_s: float
    bins: Floats  # (CHANNELS, bins): forces in N, EMG over its peak in the baseline walk
    watts: float  # the true cost, which only the breaths show
    thigh_swing: float  # amplitude, over that of ordinary walking
    ankles_rad: Floats | None = None  # (right and left, BINS), plantarflexion positive
    belt_speed: float = 1.0  # over that of the baseline walk


class Walker(Protocol):
    @property
    def mass_kg(self) -> float: ...

    @property
    def tau_s(self) -> float:
        """How slowly the breaths follow the cost."""

    @property
    def breath_noise(self) -> float: ...

    def stride(self, assistance: Assistance, time_s: float) -> GaitCycle:
        """The stride that starts now."""

    def excess_cost_pct(self, assistance: Assistance, time_s: float) -> float: ...


def thigh_swing(w_per_kg: float) -> float:
    """As it goes with cost across walking speeds. That assistance does the same is assumed."""
    return float((w_per_kg / 4.8) ** 0.97)


class Waveforms:
    """One stride as a parabola per bin, so continuous, with exactly the bins' means."""

    def __init__(self, cycle: GaitCycle, start_s: float, previous: "Waveforms | None") -> None:
        self.cycle = cycle
        self.start_s = start_s
        self.end_s = start_s + cycle.duration_s
        means = cycle.bins.copy()
        means[EMG_ROWS] = _emphasised(means[EMG_ROWS], cycle.duration_s)
        left = _edges(means)
        right = np.roll(left, -1, axis=1)
        if previous is not None:
            limit = 3 * np.abs(means[:, 0])
            left[:, 0] = np.clip(previous._last, -limit, limit)
        self._last: Floats = right[:, -1]
        terms = [left, 6 * means - 4 * left - 2 * right, 3 * (left + right) - 6 * means]
        self._terms = np.stack([term.T for term in terms])

    def phase(self, times_s: Floats) -> Floats:
        return (times_s - self.start_s) / self.cycle.duration_s

    def at(self, times_s: Floats, rows: slice | list[int]) -> Floats:
        """Shaped (times, rows)."""
        count = self._terms.shape[1]
        position = self.phase(times_s) * count
        bins = np.clip(position.astype(int), 0, count - 1)
        within = (position - bins)[:, None]
        constant, slope, curvature = self._terms[:, :, rows].take(bins, axis=1)
        return np.asarray(constant + within * (slope + within * curvature))


def _edges(means: Floats) -> Floats:
    """The value at each bin's start, limited so that a foot in the air carries no force."""
    before = np.roll(means, 1, axis=1)
    smooth = (7 * (before + means) - np.roll(means, 2, axis=1) - np.roll(means, -1, axis=1)) / 12
    limit = 3 * np.minimum(np.abs(before), np.abs(means))
    lowest = np.where((before >= 0) & (means >= 0), 0.0, -limit)
    return np.asarray(np.clip(smooth, lowest, limit))


def _emphasised(envelopes: Floats, duration_s: float) -> Floats:
    """The bins were smoothed once already: undo in advance what smoothing them again takes."""
    count = envelopes.shape[1]
    harmonics_hz = np.fft.rfftfreq(count, duration_s / count)
    gain = np.minimum(1 + (harmonics_hz / _ENVELOPE_HZ) ** 8, _MAX_EMPHASIS)
    sharper = np.maximum(np.fft.irfft(np.fft.rfft(envelopes) * gain, count), _EMG_FLOOR)
    return np.asarray(sharper)
