"""Cuts and scores a stored session's strides afresh, under settings or a model that may differ."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from experiments.analysis.replay.raw import opening, steps_with_samples
from experiments.storage.assembly import build_sensing
from experiments.storage.config import SessionConfig
from experiments.storage.stored import StoredSession
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.session.events import BaselineFailed, BaselineMeasured, ScoredStride
from hilo.session.history import History
from hilo.session.records import PhaseStarted
from hilo.session.scorer import Scorer
from hilo.strides import Context, Estimator, Stride


@dataclass(frozen=True, slots=True)
class Resensed:
    scored: ScoredStride
    stride: Stride  # EMG is scaled once `context.baseline` is known
    context: Context
    epoch: int
    baseline: BaselineMeasured | None


def resense(
    stored: StoredSession,
    config: SessionConfig | None = None,
    models: Mapping[SensorSet, Estimator] | None = None,
) -> Iterator[Resensed]:
    """Each epoch's baseline is the walk that the session used, and so are its sensors if `models`
    has them; otherwise they are those of the first model.
    """
    sensing = build_sensing(config or stored.config, models or stored.models)
    source = scorer = baseline = epoch = None
    layouts = stored.history.layouts
    for step, chunks in steps_with_samples(stored):
        if source and scorer and chunks and epoch is not None:
            for stride in source.push(chunks):
                context = scorer.context
                yield Resensed(*scorer.score(stride), context, epoch, baseline)
        if scorer and chunks and any(isinstance(each, BaselineMeasured) for each in step.sensed):
            baseline = _measure(scorer, stored.history, epoch)
        opened = opening(step)
        layouts = opened.layouts if opened else layouts
        for phase in step.records:
            if isinstance(phase, PhaseStarted) and (opened or phase.epoch != epoch):
                baseline, epoch = baseline if phase.epoch == epoch else None, phase.epoch
                known = phase.sensors in sensing.estimators
                sensors = phase.sensors if known else next(iter(sensing.estimators))
                present = set(sensors.kinds) <= layouts.keys()
                source = sensing.source(sensors, layouts) if present else None
                scorer = sensing.scorer(sensors, baseline)


def _measure(scorer: Scorer, history: History, epoch: int | None) -> BaselineMeasured:
    walked = history.baseline_strides.get(epoch, []) if epoch is not None else []
    starts_s = [stride.start_s for stride in walked]

    def belongs(stride: Stride) -> bool:
        middle_s = (stride.start_s + stride.end_s) / 2
        index = bisect_right(starts_s, middle_s) - 1
        return index >= 0 and middle_s < walked[index].end_s

    result = scorer.measure_baseline(belongs)
    if isinstance(result, BaselineFailed):
        raise InputError(f"With these settings the baseline walk is unusable: {result.reason}")
    return result
