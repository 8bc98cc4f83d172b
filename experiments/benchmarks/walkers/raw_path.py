"""Walks given conditions in the virtual lab, and reads them as a session would."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from devices.exo.settings import ExoskeletonSettings
from devices.virtual.cohort import STRIDE_S
from devices.virtual.rigs import open_virtual_rig
from devices.virtual.settings import WalkerSettings
from devices.virtual.streams import virtual_streams
from hilo.arrays import Floats
from hilo.channels import SensorSet
from hilo.errors import DeviceError
from hilo.profile import ZERO_TORQUE, Assistance
from hilo.session.average import StrideAverage
from hilo.session.events import BaselineFailed
from hilo.session.scorer import Scorer
from hilo.session.settings import ProtocolSettings
from hilo.settings import Participant
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_stride_source
from hilo.strides import Estimator, Stride

_PROTOCOL = ProtocolSettings()
_SETTLING_S = (_PROTOCOL.settle_strides + 1) * STRIDE_S  # and the stride that spans the change


@dataclass(frozen=True, slots=True)
class StrideEstimates:
    watts: list[Floats]  # of each condition's good strides
    rejected_pct: float


@dataclass(frozen=True, slots=True)
class Itinerary:
    walker: WalkerSettings
    seed: int
    participant: Participant
    conditions: Sequence[Assistance]
    strides: int  # in each condition, once gait has settled
    baseline_strides: int = 36

    @property
    def starts_s(self) -> Floats:
        """Of each condition after the baseline walk, and then the end of the last."""
        steps = np.arange(len(self.conditions) + 1)
        return self.baseline_strides * STRIDE_S + steps * (self.strides * STRIDE_S + _SETTLING_S)


def read_walk(
    walk: Itinerary, estimators: Mapping[SensorSet, Estimator]
) -> dict[SensorSet, StrideEstimates]:
    """Every sensor set sees the same strides."""
    strides = _cut_strides(walk, estimators)
    return {
        sensors: _score(walk, strides[sensors], estimator)
        for sensors, estimator in estimators.items()
    }


def _cut_strides(
    walk: Itinerary, estimators: Mapping[SensorSet, Estimator]
) -> dict[SensorSet, list[Stride]]:
    mass_kg = walk.participant.mass_kg
    assert mass_kg is not None
    streams = virtual_streams({kind for sensors in estimators for kind in sensors.kinds})
    strides: dict[SensorSet, list[Stride]] = defaultdict(list)
    rig = open_virtual_rig(
        "direct", walk.walker, [], walk.seed, mass_kg, streams, ExoskeletonSettings()
    )
    with closing(rig):
        sources = {
            sensors: make_stride_source(
                estimator.segmentation, sensors, streams, rig.layouts, StrideSettings(), mass_kg
            )
            for sensors, estimator in estimators.items()
        }
        for until_s, following in zip(walk.starts_s, [*walk.conditions, ZERO_TORQUE], strict=True):
            while rig.now_s() < until_s:
                for _ in range(5):  # the link needs every tick; the strides do not
                    rig.wait()
                    rig.link.poll(rig.now_s())
                chunks = rig.pull()
                for sensors, source in sources.items():
                    own = {kind: chunks[kind] for kind in sensors.kinds if kind in chunks}
                    strides[sensors] += source.push(own)
            rig.link.apply(following, rig.now_s())
    return strides


def _score(walk: Itinerary, strides: Sequence[Stride], estimator: Estimator) -> StrideEstimates:
    starts_s = walk.starts_s
    scorer = Scorer(estimator, walk.participant)
    baseline = [stride for stride in strides if stride.end_s <= starts_s[0]]
    for stride in baseline:
        scorer.score(stride)
    if isinstance(result := scorer.measure_baseline(lambda _: True), BaselineFailed):
        raise DeviceError(f"The virtual walker's baseline walk failed: {result.reason}")
    averages = [StrideAverage(_PROTOCOL, start_s) for start_s in starts_s[:-1]]
    for average in averages:
        average.applied_s = average.start_s  # there is no ramp here
    for stride in strides[len(baseline) :]:
        scored, _ = scorer.score(stride)
        index = int(starts_s.searchsorted(stride.end_s)) - 1
        if index < len(averages) and stride.start_s >= starts_s[index]:
            averages[index].add(scored)
    rejected_pct = 100 * sum(each.rejected for each in averages) / (len(strides) - len(baseline))
    return StrideEstimates([np.array(each.watts) for each in averages], rejected_pct)
