"""What each instrument reads from a stride, in the channels and units of its stream."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from devices.virtual.gait import (
    CHANNELS,
    EMG_ROWS,
    GRAVITY_M_S2,
    VERTICAL_ROWS,
    Waveforms,
)
from devices.virtual.streams import LAYOUTS, PLATE_ROLES, PLATE_SIGNS
from hilo.arrays import Floats
from hilo.channels import BINS, EMG, StreamKind

Instrument: TypeAlias = Callable[[Waveforms, Floats], Floats]

_PLATE_NOISE_N = 1.0
_INSOLE_NOISE_N = 1.5
_CARRIER_SAMPLES = 2**14
_CARRIER_BAND_HZ = (45.0, 330.0)
_GYROSCOPE_NOISE_RAD_S = 0.05
_ACCELEROMETER_NOISE_M_S2 = 0.3
_ENCODER_NOISE_DEG = (0.05, 3.0)  # of the angle, and per second of the velocity
_SEAM_STRIDES = 0.05
_BELT_KM_H, _BELT_NOISE_KM_H = 4.5, 0.01
_PEAK_SWING_PHASE = 0.72
# Amplitude (rad/s) and phase of five harmonics about x (forwards), y (up the thigh) and z (to the
# right), fitted to the level walking of 29 people in the OpenMetabolics data.
_THIGH = np.array(
    [
        [(0.34, 1.14), (0.25, 0.92), (0.19, 1.50), (0.10, 1.43), (0.05, -2.84)],
        [(0.60, 1.75), (0.31, 0.79), (0.25, 0.18), (0.26, -0.60), (0.31, -0.68)],
        [(2.08, -0.43), (0.91, 0.00), (0.54, -0.71), (0.22, 2.41), (0.24, 1.11)],
    ]
)


class Plates:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._rows = [CHANNELS.index(role) for role in PLATE_ROLES]

    def __call__(self, stride: Waveforms, times_s: Floats) -> Floats:
        forces_n = stride.at(times_s, self._rows) * PLATE_SIGNS
        return forces_n + self._rng.normal(0, _PLATE_NOISE_N, forces_n.shape)


class Insoles:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def __call__(self, stride: Waveforms, times_s: Floats) -> Floats:
        right_n, left_n = stride.at(times_s, VERTICAL_ROWS).T
        phase = stride.phase(times_s)
        cells = []
        for force_n, since_strike in ((left_n, (phase + 0.6) % 1 - 0.1), (right_n, phase)):
            forefoot = np.clip((since_strike - 0.1) / 0.35, 0, 1)
            cells += [force_n * (1 - forefoot), force_n * forefoot]
        noise_n = self._rng.normal(0, _INSOLE_NOISE_N, (len(times_s), len(cells)))
        return np.asarray(np.stack(cells, axis=1) + noise_n)


class Electrodes:
    """Each envelope modulates band-limited noise, at an amplitude of that electrode's own."""

    def __init__(self, rng: np.random.Generator) -> None:
        peaks_v = np.geomspace(1e-4, 4e-4, len(EMG))[np.arange(len(EMG)) * 7 % len(EMG)]
        shifts = rng.integers(_CARRIER_SAMPLES, size=len(EMG))
        self._carriers = (
            np.stack([np.roll(_carrier(), shift) for shift in shifts], axis=1) * peaks_v
        )
        self._sample = 0

    def __call__(self, stride: Waveforms, times_s: Floats) -> Floats:
        samples = np.arange(self._sample, self._sample + len(times_s))
        self._sample += len(times_s)
        return stride.at(times_s, EMG_ROWS) * self._carriers.take(samples, axis=0, mode="wrap")


class ThighImu:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def __call__(self, stride: Waveforms, times_s: Floats) -> Floats:
        orders = np.arange(1, _THIGH.shape[1] + 1)
        turn = 2 * np.pi * (stride.phase(times_s) - _PEAK_SWING_PHASE)
        angles = turn[:, None, None] * orders + _THIGH[..., 1]
        amplitudes = stride.cycle.thigh_swing * _THIGH[..., 0]
        gyroscope = (amplitudes * np.cos(angles)).sum(axis=2)
        radians_s = 2 * np.pi * orders / stride.cycle.duration_s
        flexion = (amplitudes[2] / radians_s * np.sin(angles[:, 2])).sum(axis=1)
        gravity = GRAVITY_M_S2 * np.stack([np.sin(flexion), np.cos(flexion), 0 * flexion], axis=1)
        noise = np.repeat([_GYROSCOPE_NOISE_RAD_S, _ACCELEROMETER_NOISE_M_S2], 3)
        return self._rng.normal(np.hstack([gyroscope, gravity]), noise)


class AnkleEncoders:
    """The smooth curve with the bins' means. Where two strides meet, the step is spread out."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._last_rad: Floats | None = None

    def __call__(self, stride: Waveforms, times_s: Floats) -> Floats:
        assert stride.cycle.ankles_rad is not None
        orders = np.arange(BINS // 2)
        terms = np.fft.rfft(stride.cycle.ankles_rad).T[orders] / BINS
        terms[1:] *= 2
        terms *= (np.exp(-1j * np.pi * orders / BINS) / np.sinc(orders / BINS))[:, None]
        phase = stride.phase(times_s)[:, None]
        waves, ends_rad = np.exp(2j * np.pi * phase * orders), terms.sum(axis=0).real
        step_rad = 0 * ends_rad if self._last_rad is None else self._last_rad - ends_rad
        self._last_rad = ends_rad
        seam_rad = step_rad * np.exp(-((phase / _SEAM_STRIDES) ** 2))
        angle = (waves @ terms).real + seam_rad
        slope = (
            (2j * np.pi * orders * waves) @ terms
        ).real - 2 * phase / _SEAM_STRIDES**2 * seam_rad
        degrees = -np.degrees(np.hstack([angle, slope / stride.cycle.duration_s]))
        return self._rng.normal(degrees, np.repeat(_ENCODER_NOISE_DEG, 2))


def _belt(rng: np.random.Generator) -> Instrument:
    return lambda stride, times_s: rng.normal(
        _BELT_KM_H * stride.cycle.belt_speed, _BELT_NOISE_KM_H, (len(times_s), 1)
    )


INSTRUMENTS: dict[StreamKind, Callable[[np.random.Generator], Instrument]] = {
    StreamKind.PLATES: Plates,
    StreamKind.EMG: Electrodes,
    StreamKind.INSOLES: Insoles,
    StreamKind.IMU: ThighImu,
    StreamKind.ANKLES: AnkleEncoders,
    StreamKind.BELT: _belt,
}


@cache
def _carrier() -> Floats:
    """Periodic noise whose rectified, smoothed value is 1 throughout.

    Real strides already hold the scatter of real EMG's envelope; plain noise would add it twice.
    """
    frequencies_hz = np.fft.rfftfreq(_CARRIER_SAMPLES, 1 / LAYOUTS[StreamKind.EMG].rate_hz)
    low_hz, high_hz = _CARRIER_BAND_HZ
    band = (frequencies_hz > low_hz) & (frequencies_hz < high_hz)
    slow = np.exp(-((frequencies_hz / 20) ** 2))
    carrier = np.random.default_rng(0).normal(size=_CARRIER_SAMPLES)
    for _ in range(12):
        carrier = np.fft.irfft(np.fft.rfft(carrier) * band)
        carrier /= np.fft.irfft(np.fft.rfft(np.abs(carrier)) * slow)
    return carrier
