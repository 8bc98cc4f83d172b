"""Builds what turns a session's samples into scored strides."""

from collections.abc import Mapping
from dataclasses import dataclass

from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import SensorSet, StreamKind
from hilo.session import events as ev
from hilo.session.scorer import Scorer
from hilo.settings import Participant
from hilo.signals.mapping import ChannelMap
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_stride_source
from hilo.streams import StreamLayout, StreamsSettings
from hilo.strides import Estimator, Preprocessed, StrideSource


@dataclass(frozen=True)
class Sensing:
    """How samples become watts."""

    estimators: Mapping[SensorSet, Estimator]
    streams: StreamsSettings
    strides: StrideSettings
    calorimetry: CalorimetrySettings
    participant: Participant

    def source(
        self, sensors: SensorSet, layouts: Mapping[StreamKind, StreamLayout]
    ) -> StrideSource:
        estimator = self.estimators[sensors]
        return make_stride_source(
            estimator.segmentation,
            sensors,
            self.streams,
            layouts,
            self.strides,
            self.participant.mass_kg,
            estimator.preprocessing if isinstance(estimator, Preprocessed) else None,
        )

    def breath_map(self, layouts: Mapping[StreamKind, StreamLayout]) -> ChannelMap | None:
        layout = layouts.get(StreamKind.BREATHS)
        return ChannelMap(StreamKind.BREATHS, self.streams.breaths, layout) if layout else None

    def scorer(self, sensors: SensorSet, known: ev.BaselineMeasured | None) -> Scorer:
        return Scorer(self.estimators[sensors], self.participant, known)
