"""The session engine: raw samples and inputs in, one `Step` out.

Merging silent steps into the step after them changes nothing. So the journal keeps only the
others, each with its sample counts, and replay decides exactly as the lab did.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from hilo.calorimetry.gas import watts_from_gas
from hilo.channels import StreamKind
from hilo.observations import CostSource
from hilo.session import events as ev
from hilo.session.machine import Session
from hilo.session.records import Record
from hilo.session.scorer import Scorer
from hilo.session.sensing import Freshness, Sensing
from hilo.session.step import Step
from hilo.signals.mapping import ChannelMap
from hilo.streams import Chunk, StreamLayout
from hilo.strides import Stride, StrideSource

_MAX_COST_SAMPLES = 100_000  # kept while no stride comes: two seconds at the highest rate


class SignalChain:
    """One part's samples, on their way to events. It follows the session's sensors and epoch."""

    def __init__(self, session: Session, sensing: Sensing) -> None:
        self.seen: dict[StreamKind, int] = {}
        self.last_stride: Stride | None = None
        self._session = session
        self._sensing = sensing
        self._layouts: Mapping[StreamKind, StreamLayout] = {}
        self._breath_map: ChannelMap | None = None
        self._cost_map: ChannelMap | None = None
        self._cost_samples: deque[tuple[float, float]] = deque(maxlen=_MAX_COST_SAMPLES)
        self._source: StrideSource | None = None
        self._scorer: Scorer | None = None

    def open(self, layouts: Mapping[StreamKind, StreamLayout]) -> None:
        """Refuses streams that the settings cannot read."""
        self._layouts, self.seen = layouts, dict.fromkeys(layouts, 0)
        for sensors in self._sensing.estimators:
            if set(sensors.kinds) <= layouts.keys():
                self._sensing.source(sensors, layouts)
        self._breath_map = self._sensing.breath_map(layouts)
        if CostSource.STREAM in self._session.protocol.terms and StreamKind.COST in layouts:
            settings = self._sensing.streams.cost
            self._cost_map = ChannelMap(StreamKind.COST, settings, layouts[StreamKind.COST])

    def restart(self) -> None:
        known = self._session.meter.measured_baseline
        self._scorer = self._sensing.scorer(self._session.monitor.sensors, known)
        self.restart_source()

    def restart_source(self) -> None:
        """No strides are cut while a stream is out of step: the session is held, and what a source
        makes of streams that are many seconds apart depends on how their samples arrived.
        """
        monitor = self._session.monitor
        in_step = monitor.stream_problems.keys().isdisjoint(monitor.sensors.kinds)
        self._source = self._sensing.source(monitor.sensors, self._layouts) if in_step else None

    def take(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        for kind, chunk in chunks.items():
            self.seen[kind] += len(chunk.times_s)
        if self._cost_map and (costs := chunks.get(StreamKind.COST)):
            samples = np.column_stack([costs.times_s, self._cost_map.apply(costs.values)[:, 0]])
            # Any value that large is a marker for "missing", and its square would overflow.
            self._cost_samples += map(tuple, samples[(np.abs(samples) < 1e30).all(axis=1)].tolist())
        return self._source.push(chunks) if self._source and chunks else []

    def breaths(self, chunks: Mapping[StreamKind, Chunk]) -> list[ev.BreathTaken]:
        if self._breath_map is None or (chunk := chunks.get(StreamKind.BREATHS)) is None:
            return []
        breaths, rows = [], self._breath_map.apply(chunk.values).tolist()
        for time_s, row in zip(chunk.times_s.tolist(), rows, strict=True):
            breath = dict(zip(self._breath_map.roles, row, strict=True))
            watts = breath.get("watts")
            if watts is None:
                equation = self._sensing.calorimetry.equation
                watts = float(watts_from_gas(breath["vo2"], breath["vco2"], equation))
            if math.isfinite(time_s) and math.isfinite(watts):
                breaths.append(
                    ev.BreathTaken(time_s - self._sensing.streams.breaths.delay_s, watts)
                )
        return breaths

    def cost(self) -> ev.CostRead | None:
        """Asked for with each stride, so that a stream of any rate takes little of the journal."""
        if not (count := len(self._cost_samples)):
            return None
        time_s, value = (math.fsum(each) / count for each in zip(*self._cost_samples, strict=True))
        self._cost_samples.clear()
        return ev.CostRead(time_s - self._sensing.streams.cost.delay_s, value)

    def score(self, stride: Stride) -> ev.ScoredStride:
        assert self._scorer is not None
        scored, self.last_stride = self._scorer.score(stride)
        return scored

    def measure_baseline(
        self, starts_s: Collection[float], must_be_steady: bool = False
    ) -> ev.BaselineMeasured | ev.BaselineFailed:
        assert self._scorer is not None
        return self._scorer.measure_baseline(lambda each: each.start_s in starts_s, must_be_steady)

    def absent(self) -> list[StreamKind]:
        """Streams that a model of the session reads, but that this part does without."""
        needed = {kind for sensors in self._sensing.estimators for kind in sensors.kinds}
        return [kind for kind in StreamKind if kind in needed and kind not in self._layouts]


class Engine:
    """Like its session, it lives for one part."""

    def __init__(self, session: Session, sensing: Sensing) -> None:
        self.session = session
        self.signals = SignalChain(session, sensing)
        self._freshness: dict[StreamKind, Freshness] = {}
        self._sensed: list[ev.Sensed] = []
        self._records: list[Record] = []

    @property
    def last_stride(self) -> Stride | None:
        return self.signals.last_stride

    def step(
        self, now_s: float, chunks: Mapping[StreamKind, Chunk], inputs: Sequence[ev.Input] = ()
    ) -> Step:
        """The first step holds `Opened` and no samples."""
        self._sensed, self._records = [], []
        session, signals = self.session, self.signals
        strides, epoch = signals.take(chunks), session.history.epoch
        for event in inputs:  # first, so that a stop is never queued behind a backlog of strides
            self._records += session.handle(now_s, event)
            if isinstance(event, ev.Opened):
                self._open(now_s, event.layouts)
        if session.history.epoch != epoch:
            strides = []
            signals.restart()
        for kind, freshness in self._freshness.items():
            if kind in chunks:
                freshness.see(chunks[kind].times_s)
            if freshness.has_changed(now_s):
                self._sense(now_s, ev.StreamStatus(kind, freshness.problem))
                if kind in session.monitor.sensors.kinds:
                    strides = []
                    signals.restart_source()
        for breath in signals.breaths(chunks):
            self._sense(now_s, breath)
        if strides and (cost := signals.cost()):
            self._sense(now_s, cost)
        for stride in strides:
            self._sense(now_s, signals.score(stride))
            if session.baseline_is_due:
                starts_s = set(session.baseline_starts_s)
                self._sense(
                    now_s, signals.measure_baseline(starts_s, session.baseline_must_be_steady)
                )
        self._records += session.tick(now_s)
        return Step(
            now_s, dict(signals.seen), tuple(inputs), tuple(self._sensed), tuple(self._records)
        )

    def decide_again(self, step: Step) -> Step:
        """From a journalled step's own events, for a replay that lacks its samples."""
        records: list[Record] = []
        for event in (*step.inputs, *step.sensed):
            records += self.session.handle(step.time_s, event)
        records += self.session.tick(step.time_s)
        return Step(step.time_s, step.seen, step.inputs, step.sensed, tuple(records))

    def _open(self, now_s: float, layouts: Mapping[StreamKind, StreamLayout]) -> None:
        self.signals.open(layouts)
        stale_s = self.session.protocol.stale_s
        self._freshness = {kind: Freshness(stale_s, now_s) for kind in layouts if kind.is_regular}
        for kind in self.signals.absent():
            self._sense(now_s, ev.StreamStatus(kind, "it was left out of this part"))
        self.signals.restart()

    def _sense(self, now_s: float, event: ev.Sensed) -> None:
        self._sensed.append(event)
        self._records += self.session.handle(now_s, event)
