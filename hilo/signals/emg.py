"""One stride of EMG: band-passed, rectified, smoothed, binned, and checked channel by channel."""

import numpy as np

from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.filters import ZeroPhaseFilter, bin_means, block_means, block_position
from hilo.signals.heel_strike import Companion
from hilo.signals.quality import MAINS_HZ, MISSING, blank_missing, clipped, frozen, mains_amplitudes
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamLayout, StreamSettings

MIN_RAW_RATE_HZ = 400
_ENVELOPE_RATE_HZ = 250  # rectified EMG is averaged down to this before its low-pass filter
_SETTLE_S = 0.03
_FROZEN_S = 0.1
_MAX_CLIPPED = 0.005  # of a stride's samples, on either rail
_MAX_HUM = 0.6  # its amplitude over the mean envelope


class Muscles(Companion):
    def __init__(
        self, stream: StreamSettings, layout: StreamLayout, settings: StrideSettings
    ) -> None:
        super().__init__(StreamKind.EMG, stream, layout, settings, settings.look_ahead_s)
        self._rate_hz = rate_hz = layout.rate_hz
        self._is_envelope = stream.envelope
        if stream.envelope:
            return
        if rate_hz < MIN_RAW_RATE_HZ:
            raise InputError(
                f"EMG at {rate_hz:g} Hz is too slow to be raw, which takes {MIN_RAW_RATE_HZ} Hz. "
                "Raise the rate, or set streams.emg.envelope=true if it is an envelope."
            )
        self._step = int(rate_hz // _ENVELOPE_RATE_HZ)
        self._bandpass = ZeroPhaseFilter(rate_hz, settings.emg_highpass_hz, settings.emg_lowpass_hz)
        self._lowpass = ZeroPhaseFilter(rate_hz / self._step, None, settings.envelope_lowpass_hz)

    def _bin(
        self, rows: Floats, start: float, end: float, period_s: float
    ) -> tuple[Floats, dict[str, str]]:
        missing = blank_missing(rows)
        inside = rows[:, int(start) : int(end) + 1]
        top, bottom = inside.max(axis=1), inside.min(axis=1)
        faults = {MISSING: missing, "flat": top == bottom}
        if self._is_envelope:
            bins = bin_means(rows, start, end)
        else:
            bins, hum = self._from_raw(rows, start, end, period_s)
            faults["flat"] |= frozen(inside, round(_FROZEN_S * self._rate_hz))
            faults["saturated"] = clipped(inside, _MAX_CLIPPED, top)
            faults["saturated"] |= clipped(inside, _MAX_CLIPPED, bottom)
            for mains_hz, amplitude in zip(MAINS_HZ, hum.T, strict=True):
                faults[f"mains hum at {mains_hz} Hz"] = amplitude > _MAX_HUM * bins.mean(axis=1)
        bins[missing] = np.nan
        problems: dict[str, str] = {}
        for fault, found in faults.items():
            for row in found.nonzero()[0]:
                problems.setdefault(self.roles[row], fault)
        return bins, problems

    def _from_raw(
        self, rows: Floats, start: float, end: float, period_s: float
    ) -> tuple[Floats, Floats]:
        step = self._step
        band = self._bandpass(rows)
        settle = round(_SETTLE_S * self._rate_hz / step)
        first, last = int(start) // step, int(end) // step
        coarse = block_means(band[:, first * step : last * step], step).copy()
        envelope = self._lowpass(block_means(np.abs(band, out=band), step), settle)
        bins = bin_means(envelope, block_position(start, step), block_position(end, step))
        # Hum is steady while a muscle is not, so it is measured mostly between the bursts.
        level = envelope[:, first:last]
        quiet = 0.2 * np.abs(level).mean(axis=1, keepdims=True) + 1e-30
        weights = (quiet / np.maximum(level, quiet)) ** 2
        return bins, mains_amplitudes(coarse, weights, period_s * step)
