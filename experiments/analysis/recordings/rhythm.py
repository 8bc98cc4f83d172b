"""The length of the gait cycle where heel strikes cannot give it."""

import numpy as np

from devices.files.recordings.recording import Feed
from experiments.analysis.recordings.cutting import channel_map
from hilo.arrays import Floats
from hilo.signals.filters import ZeroPhaseFilter, block_means
from hilo.signals.settings import StrideSettings

_PROBED_S = 120
_WORKING_RATE_HZ = 100
_MIN_CORRELATION = 0.3


def cycle_samples(force: Floats) -> float:
    """The period of the strongest rhythm in one foot's force."""
    force = np.nan_to_num(force, posinf=0, neginf=0)
    spectrum = np.abs(np.fft.rfft(force))
    spectrum[:3] = 0  # offset and drift
    return len(force) / max(1, int(spectrum.argmax()))


def emg_stride_s(emg: Feed, settings: StrideSettings) -> float | None:
    """The lag at which the muscles' envelopes best repeat, if they do."""
    rate_hz, mapping = emg.track.layout.rate_hz, channel_map(emg)
    rows = mapping.rows(emg.track.values[: round(_PROBED_S * rate_hz)], mapping.roles)
    if rows.shape[1] < 2 * settings.max_duration_s * rate_hz:
        return None
    rows = np.where(np.abs(rows) < 1e15, rows, 0.0)
    if not emg.settings.envelope:
        rows = np.abs(np.diff(rows, axis=1))
    step = max(1, int(rate_hz // _WORKING_RATE_HZ))
    rate_hz /= step
    rows = ZeroPhaseFilter(rate_hz, None, settings.envelope_lowpass_hz)(block_means(rows, step))
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
    correlation = np.fft.irfft((np.abs(np.fft.rfft(rows, 2 * rows.shape[1])) ** 2).mean(axis=0))
    shortest = round(settings.min_duration_s * rate_hz)
    lag = shortest + int(
        correlation[shortest : round(settings.max_duration_s * rate_hz) + 1].argmax()
    )
    return lag / rate_hz if correlation[lag] > _MIN_CORRELATION else None
