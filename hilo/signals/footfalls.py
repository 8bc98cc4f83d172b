"""Cuts the force stream into strides between right heel strikes."""

import math
import statistics
from collections import deque
from dataclasses import replace

import numpy as np

from hilo.arrays import Floats
from hilo.channels import BINS, VERTICAL_FORCES, StreamKind
from hilo.errors import InputError
from hilo.signals.buffer import SampleBuffer
from hilo.signals.forces import ForceBinner
from hilo.signals.mapping import ChannelMap
from hilo.signals.settings import StrideSettings
from hilo.signals.strikes import MAX_RISE_S, StrikeDetector
from hilo.signals.timebase import TimingError, fit_time_base, lags_s
from hilo.signals.units import GRAVITY_M_S2
from hilo.streams import Chunk, StreamLayout, StreamSettings
from hilo.strides import Stride

RIGHT = VERTICAL_FORCES[0]
_RISE_S = 0.03
_WEIGHT_RANGE = (0.6, 1.6)  # wide: the wearer also carries a device, and insoles read low


class Footfalls:
    """Strides of the force channels alone, each with the sample number of its closing strike."""

    def __init__(
        self,
        kind: StreamKind,
        stream: StreamSettings,
        layout: StreamLayout,
        settings: StrideSettings,
        mass_kg: float | None,
    ) -> None:
        self._kind, self._settings = kind, settings
        self._map = ChannelMap(kind, stream, layout)
        self.roles = self._map.roles
        if RIGHT not in self.roles:
            raise InputError(
                f"Strides are cut at right heel strikes: add {RIGHT} to streams.{kind}.channels."
            )
        if mass_kg is None and not self._map.calibrated:
            raise InputError(
                f"{layout.name!r} is not in a unit of force, so it is scaled to body weight. "
                "Set participant.mass_kg."
            )
        self._weight_n = None if mass_kg is None else mass_kg * GRAVITY_M_S2
        self._verticals = [role for role in VERTICAL_FORCES if role in self.roles]
        self.buffer = SampleBuffer(layout, stream.delay_s)
        self._detector = StrikeDetector(layout.rate_hz, in_newtons=self._map.calibrated)
        self._binner = ForceBinner(
            self.roles,
            layout.rate_hz,
            settings.force_lowpass_hz,
            on_belts=kind is StreamKind.PLATES,
        )
        self.look_ahead_s = settings.look_ahead_s
        self._margin = self.buffer.samples_in(settings.look_ahead_s)
        self._kept = self.buffer.samples_in(
            settings.max_duration_s + 2 * settings.look_ahead_s + MAX_RISE_S + 1
        )
        self._scanned = 0
        self._waiting: deque[float] = deque()  # strikes whose look-ahead has not all come
        self._opening: tuple[float, float] | None = None  # a strike's position and time
        self._durations_s: deque[float] = deque(maxlen=5)
        self._lag_s = 0.0

    @property
    def last_strike_s(self) -> float | None:
        return self._opening[1] if self._opening else None

    def push(self, chunk: Chunk) -> list[tuple[Stride, float]]:
        self.buffer.keep_last(self._kept)
        self.buffer.append(chunk)
        self._scan()
        return self._close(self.buffer.end - self._margin - 1)

    def finish(self) -> list[tuple[Stride, float]]:
        return self._close(math.inf)

    def _scan(self) -> None:
        block = self._detector.block
        blocks = (self.buffer.end - self._scanned) // block
        if blocks:
            values = self.buffer.values(self._scanned, self._scanned + blocks * block)
            self._scanned += blocks * block
            feet = self._map.rows(values, [RIGHT] if self._map.calibrated else self._verticals)
            with np.errstate(invalid="ignore", over="ignore"):
                self._waiting += self._detector.feed(*feet)

    def _close(self, up_to: float) -> list[tuple[Stride, float]]:
        strides = []
        while self._waiting and self._waiting[0] <= up_to:
            strike = self._waiting.popleft()
            time_s = self._rough_time_s(strike)
            if self._opening is not None:
                strides.append((self._cut(*self._opening, strike, time_s), strike))
            self._opening = (strike, time_s)
        return strides

    def _window(self, start: float, end: float) -> tuple[int, int]:
        return max(0, int(start) - self._margin), min(self.buffer.end, int(end) + self._margin + 1)

    def _rough_time_s(self, strike: float) -> float:
        """A finite time even where there is no time base, for the record of a rejected stride."""
        first, end = self._window(strike, strike)
        lags = np.sort(lags_s(self.buffer.times_s(first, end), self.buffer.rate_hz))
        if math.isfinite(lag_s := float(lags[len(lags) // 4])):
            self._lag_s = lag_s - first / self.buffer.rate_hz
        return self._lag_s + strike / self.buffer.rate_hz

    def _cut(self, start: float, start_s: float, end: float, end_s: float) -> Stride:
        duration_s = (end - start) / self.buffer.rate_hz
        reason = self._duration_problem(duration_s)
        if reason is None:
            try:
                return self._measure(start, end)
            except TimingError as error:
                reason = f"{self._kind}: {error}"
        start_s = start_s if start_s < end_s else end_s - duration_s
        return Stride(start_s, end_s, self.roles, np.full((len(self.roles), BINS), np.nan), reason)

    def _duration_problem(self, duration_s: float) -> str | None:
        if duration_s > self._settings.max_duration_s:
            return f"too long ({duration_s:.2f} s): a pause, or a heel strike was hidden"
        if duration_s < self._settings.min_duration_s:
            return f"too short ({duration_s:.2f} s): a stumble, or both feet on one sensor"
        return None

    def _measure(self, start: float, end: float) -> Stride:
        first, stop = self._window(start, end)
        start, end = start - first, end - first
        times_s = self.buffer.times_s(first, stop)
        base = fit_time_base(times_s, self.buffer.rate_hz, self._settings.jitter_s)
        # A gap from swing into stance looks like a strike, so the rise must be whole too.
        base.require(start, end + self.buffer.samples_in(_RISE_S))
        forces = self._binner(
            self._map.rows(self.buffer.values(first, stop), self.roles), start, end
        )
        stride = Stride(
            base.time_s(start), base.time_s(end), self.roles, forces.bins, None, forces.problems
        )
        stumble = self._stumble(stride.duration_s)
        return replace(stride, rejected=forces.rejected or stumble or self._weigh(forces.bins))

    def _stumble(self, duration_s: float) -> str | None:
        recent = self._durations_s
        usual_s = statistics.median(recent) if len(recent) >= 3 else duration_s
        recent.append(duration_s)
        if abs(duration_s / usual_s - 1) > self._settings.max_duration_change:
            return f"stumble: the stride time jumped ({usual_s:.2f} to {duration_s:.2f} s)"
        return None

    def _weigh(self, bins: Floats) -> str | None:
        """Over a stride the feet carry body weight: check forces by it, or scale pressures."""
        if self._weight_n is None:
            return None
        load = float(bins[[self.roles.index(role) for role in self._verticals]].mean())
        weights = 2 * load / self._weight_n
        if not self._map.calibrated and weights > 0:
            bins /= weights
        elif not _WEIGHT_RANGE[0] <= weights <= _WEIGHT_RANGE[1]:
            return (
                f"the vertical force is far from body weight ({weights:.2f} times): "
                f"check streams.{self._kind}.unit and participant.mass_kg"
            )
        return None
