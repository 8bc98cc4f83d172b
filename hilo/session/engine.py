"""The session engine: raw samples and inputs in, one `Step` out.

Merging silent steps into the step after them changes nothing. So the journal keeps only the
others, each with its sample counts, and replay decides exactly as the lab did.
"""

import math
from collections.abc import Mapping, Sequence

from hilo.calorimetry.gas import watts_from_gas
from hilo.channels import StreamKind
from hilo.session import events as ev
from hilo.session.freshness import Freshness
from hilo.session.machine import Session
from hilo.session.records import Record
from hilo.session.scorer import Scorer
from hilo.session.sensing import Sensing as Sensing
from hilo.session.step import Step
from hilo.signals.mapping import ChannelMap
from hilo.streams import Chunk, StreamLayout
from hilo.strides import Stride, StrideSource


class Engine:
    def __init__(self, session: Session, sensing: Sensing) -> None:
        self.session = session
        self.last_stride: Stride | None = None
        self._sensing = sensing
        self._baseline: ev.BaselineMeasured | None = None
        self._layouts: Mapping[StreamKind, StreamLayout] = {}
        self._seen: dict[StreamKind, int] = {}
        self._freshness: dict[StreamKind, Freshness] = {}
        self._breath_map: ChannelMap | None = None
        self._source: StrideSource | None = None
        self._scorer: Scorer | None = None
        self._sensed: list[ev.Sensed] = []
        self._records: list[Record] = []

    def step(
        self, now_s: float, chunks: Mapping[StreamKind, Chunk], inputs: Sequence[ev.Input] = ()
    ) -> Step:
        """A part's first step holds `Opened` and no samples."""
        self._sensed, self._records = [], []
        strides = self._take(chunks)
        epoch = self.session.meter.epoch
        for event in inputs:  # first, so that a stop is never queued behind a backlog of strides
            self._records += self.session.handle(now_s, event)
            if isinstance(event, ev.Opened):
                self._open(now_s, event.layouts)
        if self.session.meter.epoch != epoch:
            strides = []
            self._restart_sensing()
        for kind, freshness in self._freshness.items():
            if freshness.has_changed(now_s):
                self._sense(now_s, ev.StreamStatus(kind, freshness.problem))
                if kind in self.session.monitor.sensors.kinds:
                    strides = []
                    self._restart_source()
        if breaths := chunks.get(StreamKind.BREATHS):
            self._on_breaths(now_s, breaths)
        for stride in strides:
            self._on_stride(now_s, stride)
        self._records += self.session.tick(now_s)
        return Step(
            now_s, dict(self._seen), tuple(inputs), tuple(self._sensed), tuple(self._records)
        )

    def restore(self, step: Step) -> Step:
        """Take a journalled step without its samples. Only `Opened` may follow restored steps."""
        records: list[Record] = []
        for event in (*step.inputs, *step.sensed):
            records += self.session.handle(step.time_s, event)
            if isinstance(event, ev.BaselineMeasured):
                self._baseline = event
        records += self.session.tick(step.time_s)
        return Step(step.time_s, step.seen, step.inputs, step.sensed, tuple(records))

    def check_layouts(self, layouts: Mapping[StreamKind, StreamLayout]) -> None:
        """Refuse, before anyone walks, streams that the settings cannot read."""
        for sensors in self._sensing.estimators:
            if set(sensors.kinds) <= layouts.keys():
                self._sensing.source(sensors, layouts)
        self._sensing.breath_map(layouts)

    def _open(self, now_s: float, layouts: Mapping[StreamKind, StreamLayout]) -> None:
        self._layouts = layouts
        self._seen = dict.fromkeys(layouts, 0)
        self._freshness = {
            kind: Freshness(self.session.protocol.stale_s, now_s)
            for kind in layouts
            if kind.is_regular
        }
        self._breath_map = self._sensing.breath_map(layouts)
        for kind in StreamKind:
            needed = any(kind in sensors.kinds for sensors in self._sensing.estimators)
            if needed and kind not in layouts:
                self._sense(now_s, ev.StreamStatus(kind, "it was left out of this part"))
        self._restart_sensing()

    def _restart_sensing(self) -> None:
        known = None if self.session.meter.baseline_w is None else self._baseline
        self._scorer = self._sensing.scorer(self.session.monitor.sensors, known)
        self._restart_source()

    def _restart_source(self) -> None:
        """No strides are cut while a stream is out of step: the session is held, and what a source
        makes of streams that are many seconds apart depends on how their samples arrived.
        """
        monitor = self.session.monitor
        in_step = monitor.stream_problems.keys().isdisjoint(monitor.sensors.kinds)
        self._source = self._sensing.source(monitor.sensors, self._layouts) if in_step else None

    def _take(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        for kind, chunk in chunks.items():
            self._seen[kind] += len(chunk.times_s)
            if kind in self._freshness:
                self._freshness[kind].see(chunk.times_s)
        return self._source.push(chunks) if self._source and chunks else []

    def _sense(self, now_s: float, event: ev.Sensed) -> None:
        self._sensed.append(event)
        self._records += self.session.handle(now_s, event)

    def _on_stride(self, now_s: float, stride: Stride) -> None:
        assert self._scorer is not None
        scored, self.last_stride = self._scorer.score(stride)
        self._sense(now_s, scored)
        if self.session.baseline_is_due:
            starts_s = set(self.session.baseline_starts_s)
            result = self._scorer.measure_baseline(lambda each: each.start_s in starts_s)
            if isinstance(result, ev.BaselineMeasured):
                self._baseline = result
            self._sense(now_s, result)

    def _on_breaths(self, now_s: float, chunk: Chunk) -> None:
        assert self._breath_map is not None
        rows = self._breath_map.apply(chunk.values).tolist()
        for time_s, row in zip(chunk.times_s.tolist(), rows, strict=True):
            breath = dict(zip(self._breath_map.roles, row, strict=True))
            watts = breath.get("watts")
            if watts is None:
                equation = self._sensing.calorimetry.equation
                watts = float(watts_from_gas(breath["vo2"], breath["vco2"], equation))
            if math.isfinite(time_s) and math.isfinite(watts):
                time_s -= self._sensing.streams.breaths.delay_s
                self._sense(now_s, ev.BreathTaken(time_s, watts))
