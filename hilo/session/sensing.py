"""Turns a session's samples into scored strides, and watches that they keep coming."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from hilo.arrays import Floats
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet, StreamKind
from hilo.effort import muscle_weights
from hilo.session import events as ev
from hilo.session.scorer import Scorer
from hilo.settings import Participant
from hilo.signals.mapping import ChannelMap
from hilo.signals.settings import StrideSettings
from hilo.signals.source import WithBeltSpeed, make_stride_source
from hilo.streams import StreamLayout, StreamsSettings
from hilo.strides import Estimator, Preprocessed, StrideSource

START_GRACE_S = 3.0
_TAIL = 5  # the median of a few timestamps shrugs off a single wild one


@dataclass(frozen=True)
class Sensing:
    """How samples become watts."""

    estimators: Mapping[SensorSet, Estimator]
    streams: StreamsSettings
    strides: StrideSettings
    calorimetry: CalorimetrySettings
    participant: Participant
    effort_weights: Mapping[str, float] | None = None  # None unless muscle effort is a cost

    def source(
        self, sensors: SensorSet, layouts: Mapping[StreamKind, StreamLayout]
    ) -> StrideSource:
        estimator = self.estimators[sensors]
        optional = {kind for other in self._second_sets(sensors) for kind in other.kinds}
        source = make_stride_source(
            estimator.segmentation,
            sensors,
            self.streams,
            layouts,
            self.strides,
            self.participant.mass_kg,
            estimator.preprocessing if isinstance(estimator, Preprocessed) else None,
            sorted((optional & layouts.keys()) - set(sensors.kinds)),
        )
        if self.effort_weights is not None:
            muscle_weights(source.channels, self.effort_weights)  # refuses before anyone walks
        belt = layouts.get(StreamKind.BELT)
        return WithBeltSpeed(source, self.streams.belt, belt) if belt else source

    def breath_map(self, layouts: Mapping[StreamKind, StreamLayout]) -> ChannelMap | None:
        layout = layouts.get(StreamKind.BREATHS)
        return ChannelMap(StreamKind.BREATHS, self.streams.breaths, layout) if layout else None

    def scorer(self, sensors: SensorSet, known: ev.BaselineMeasured | None) -> Scorer:
        seconds = [self.estimators[other] for other in self._second_sets(sensors)]
        return Scorer(
            self.estimators[sensors], self.participant, known, seconds, self.effort_weights
        )

    def _second_sets(self, sensors: SensorSet) -> list[SensorSet]:
        """Ankle motion and forces were learned in different studies, so each checks the other."""
        timing, on_ankles = sensors.kinds[0], StreamKind.ANKLES in sensors.kinds
        return [
            other
            for other in self.estimators
            if other.kinds[0] is timing and (StreamKind.ANKLES in other.kinds) != on_ankles
        ]


class Freshness:
    """Judges from its latest timestamps whether a stream keeps up with the session's clock."""

    def __init__(self, stale_s: float, opened_s: float) -> None:
        self._stale_s = stale_s
        self._opened_s = opened_s
        self._tail: list[float] = []
        self.problem: str | None = None

    def see(self, times_s: Floats) -> None:
        self._tail = (self._tail + times_s[-_TAIL:].tolist())[-_TAIL:]

    def has_changed(self, now_s: float) -> bool:
        """Update `problem`. Clearing takes half the lag that raising does, so it cannot flicker."""
        finite = sorted(filter(math.isfinite, self._tail))
        lag_s = now_s - finite[len(finite) // 2] if finite else math.inf
        if self.problem is not None:
            if abs(lag_s) > self._stale_s / 2:
                return False
            self.problem = None
            return True
        if abs(lag_s) <= self._stale_s or now_s - self._opened_s < START_GRACE_S:
            return False
        if not finite:
            self.problem = "no usable samples have arrived; check that its program is streaming"
        elif lag_s > 0:
            self.problem = f"the newest sample is {lag_s:.1f} s old; check its program and clock"
        else:
            self.problem = f"samples are stamped {-lag_s:.1f} s ahead; check its program's clock"
        return True
