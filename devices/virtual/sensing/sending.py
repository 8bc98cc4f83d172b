"""One instrument's stream: its own sample clock, its outlets, and the samples not yet sent."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devices.lsl.matching import Source, successor
from devices.virtual.cohort import Breathing
from devices.virtual.faults import Fault
from devices.virtual.gait import Walker, Waveforms
from devices.virtual.sensing.injection import SampleBlock, cross_over, damage
from devices.virtual.sensing.instruments import INSTRUMENTS
from devices.virtual.streams import DELAYS_S, LAYOUTS, tagged
from hilo.arrays import Floats
from hilo.calorimetry.gas import watts_from_gas
from hilo.channels import StreamKind
from hilo.streams import Chunk, StreamLayout, StreamSettings

_RESTING_BPM, _BPM_PER_W_PER_KG, _HEART_LAG_S, _HEART_NOISE_BPM = 50.0, 12.0, 5.0, 1.5
_EXCHANGE_RATIO = 0.85
_OUTAGES = ("outlet_dies", "outlet_restarts")


class _Sampler:
    def __init__(
        self, kind: StreamKind, faults: Sequence[Fault], rng: np.random.Generator, start_s: float
    ) -> None:
        self._instrument = INSTRUMENTS[kind](rng)
        self._rate_hz = LAYOUTS[kind].rate_hz
        self._rate_errors = [fault for fault in faults if fault.kind == "rate_error"]
        self._next_s = start_s + rng.uniform(0.1, 0.9) / self._rate_hz

    def __call__(self, stride: Waveforms) -> tuple[Floats, Floats]:
        errors = [f for f in self._rate_errors if f.touches(stride.start_s, stride.end_s)]
        rate_hz = self._rate_hz * (1 + errors[-1].magnitude / 100 if errors else 1)
        count = math.ceil((stride.end_s - self._next_s) * rate_hz)
        times_s = self._next_s + np.arange(count) / rate_hz
        self._next_s += count / rate_hz
        return times_s, self._instrument(stride, times_s)


class _Mask:
    def __init__(self, walker: Walker, rng: np.random.Generator) -> None:
        self._walker, self._rng = walker, rng
        self._breathing: Breathing | None = None

    def __call__(self, stride: Waveforms) -> tuple[Floats, Floats]:
        watts = stride.cycle.watts
        if self._breathing is None:
            self._breathing = Breathing(
                self._walker.tau_s, self._walker.breath_noise, self._rng, watts, stride.start_s
            )
        breaths = np.reshape(self._breathing.advance(stride.end_s, watts), (-1, 2))
        vo2_ml_min = breaths[:, 1] / watts_from_gas(1.0, _EXCHANGE_RATIO)
        return breaths[:, 0], np.outer(vo2_ml_min, [1.0, _EXCHANGE_RATIO])


class _HeartRate:
    """A lab's own cost: once a stride, a number that follows the true cost with a lag."""

    def __init__(self, walker: Walker, rng: np.random.Generator) -> None:
        self._mass_kg, self._rng = walker.mass_kg, rng
        self._bpm: float | None = None

    def __call__(self, stride: Waveforms) -> tuple[Floats, Floats]:
        steady_bpm = _RESTING_BPM + _BPM_PER_W_PER_KG * stride.cycle.watts / self._mass_kg
        left = math.exp(-stride.cycle.duration_s / _HEART_LAG_S)
        self._bpm = steady_bpm + left * ((self._bpm or steady_bpm) - steady_bpm)
        return np.array([stride.end_s]), self._rng.normal(self._bpm, _HEART_NOISE_BPM, (1, 1))


_LAGGED: dict[StreamKind, type[_Mask | _HeartRate]] = {
    StreamKind.BREATHS: _Mask,
    StreamKind.COST: _HeartRate,
}


class VirtualStream:
    """`outlets` are those on the network now, and `followed` the one that an inlet would read."""

    def __init__(
        self,
        kind: StreamKind,
        faults: Sequence[Fault],
        walker: Walker,
        rng: np.random.Generator,
        start_s: float,
        tag: str,
    ) -> None:
        self._kind = kind
        self._layout = tagged(LAYOUTS[kind], tag)
        self._faults = [fault for fault in faults if kind in fault.streams]
        self._measure = (
            _LAGGED[kind](walker, rng)
            if kind in _LAGGED
            else _Sampler(kind, self._faults, rng, start_s)
        )
        self._waiting: list[SampleBlock] = []
        self.outlets = self._outlets_at(start_s)
        self.followed = self._last_followed = next(iter(self.outlets), None)
        self._followed_layout = next(iter(self.outlets.values()), None)

    def record(self, stride: Waveforms) -> None:
        taken_s, values = self._measure(stride)
        sent_s = taken_s + DELAYS_S.get(self._kind, 0.0)
        block = SampleBlock(taken_s, sent_s, sent_s.copy(), values)
        for fault in self._faults:
            if fault.kind == "crossover" and fault.touches(stride.start_s, stride.end_s):
                cross_over(block, fault.magnitude)
        if self._faults:
            block = damage(block, self._kind, self._faults)
            block.sent_s = np.maximum.accumulate(block.sent_s)  # nothing overtakes
        if len(block.values):
            self._waiting.append(block)

    def take(self, now_s: float) -> Chunk | None:
        """What is sent by now. Samples are lost while an inlet moves to another outlet."""
        chunk = self._due(now_s)
        followed = self.followed
        if self._faults:
            self.outlets = self._outlets_at(now_s)
            self._follow()
        return chunk if followed == self.followed else None

    def _due(self, now_s: float) -> Chunk | None:
        stamps_s, values = [], []
        while self._waiting and self._waiting[0].sent_s[0] <= now_s:
            block = self._waiting.pop(0)
            count = int(block.sent_s.searchsorted(now_s, "right"))
            stamps_s.append(block.stamped_s[:count])
            values.append(block.values[:count])
            if count < len(block.values):
                parts = (block.taken_s, block.sent_s, block.stamped_s, block.values)
                self._waiting.insert(0, SampleBlock(*(part[count:] for part in parts)))
        if not values:
            return None
        return Chunk(np.concatenate(stamps_s), np.concatenate(values, dtype=self._layout.dtype))

    def _outlets_at(self, now_s: float) -> dict[Source, StreamLayout]:
        holding = {fault.kind for fault in self._faults if fault.holds_at(now_s)}
        restarts = sum(
            (fault.at_s <= now_s) + (fault.end_s <= now_s)
            for fault in self._faults
            if fault.kind in (*_OUTAGES, "wrong_channel_count")
        )
        layout = self._layout
        if "wrong_channel_count" in holding:
            layout = replace(layout, labels=layout.labels[:-1], units=layout.units[:-1])
        outlets = {} if holding.intersection(_OUTAGES) else {self._source(str(restarts)): layout}
        if "duplicate_name" in holding:
            outlets[self._source("twin")] = self._layout
        return outlets

    def _source(self, suffix: str) -> Source:
        source_id = f"{self._layout.name}-{suffix}"
        return Source(self._layout.name, source_id, "virtual", source_id)

    def _follow(self) -> None:
        if self.followed in self.outlets or self._last_followed is None:
            return
        wanted = StreamSettings(name=self._layout.name)
        source = successor(self._last_followed, wanted, list(self.outlets))
        readable = source is not None and self.outlets[source] == self._followed_layout
        self.followed = source if readable else None
        self._last_followed = self.followed or self._last_followed
