"""Recomputes a session from its raw signals, and compares every step with the journal.

A part made by today's method is decided afresh from end to end. An earlier method is not kept, and
a plug-in optimizer is never run: there the decisions are followed, and what was measured under
them is recomputed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from experiments.analysis.replay.compare import first_difference
from experiments.analysis.replay.raw import opening, steps_with_samples
from experiments.storage.assembly import build_engine, has_plugin_optimizer
from experiments.storage.config import SessionConfig
from experiments.storage.stored import StoredSession
from hilo.channels import StreamKind
from hilo.observations import CostSource
from hilo.search.ranking import rank_generation
from hilo.session import events as ev
from hilo.session import records as rec
from hilo.session.average import mean_power
from hilo.session.engine import Engine
from hilo.session.history import History
from hilo.session.step import Step
from hilo.streams import Chunk

MEASUREMENTS = ("strides", "estimates", "rankings")
DECISIONS = ("rejections", "candidates", "commands", "answers")


@dataclass(frozen=True, slots=True)
class ReplayedPart:
    part: int
    method: int
    recomputed: tuple[str, ...]
    from_journal: tuple[str, ...]


@dataclass
class Verification:
    difference: str | None = None
    strides: int = 0  # recomputed from raw signals
    strides_without_signals: int = 0  # taken from the journal, as their samples are missing
    recorded_s: float = 0.0
    parts: list[ReplayedPart] = field(default_factory=list)


def verify(
    stored: StoredSession, watch: Callable[[Engine, Step], None] = lambda engine, step: None
) -> Verification:
    """`watch` sees each recomputed step."""
    result, engine, follows = Verification(), None, False
    for step, chunks in steps_with_samples(stored):
        if opened := opening(step):
            # As on resume, a part knows only what the journal says of those before it.
            earlier = stored.fold(before_part=opened.part) if engine else History()
            engine = build_engine(stored, earlier)
            follows = opened.method != ev.METHOD or has_plugin_optimizer(stored.config)
            kinds = (MEASUREMENTS, DECISIONS) if follows else (MEASUREMENTS + DECISIONS, ())
            result.parts.append(ReplayedPart(opened.part, opened.method, *kinds))
        assert engine is not None
        if not opened and step.time_s < (before_s := engine.session.history.time_s):
            result.difference = f"after {before_s:.2f} s, the journal's time runs backwards"
            break
        strides = sum(isinstance(event, ev.ScoredStride) for event in step.sensed)
        if chunks is None:
            result.strides_without_signals += strides
        else:
            result.strides += strides
            length_s = step.time_s - engine.session.history.time_s
            result.recorded_s += length_s if any(step.seen.values()) else 0.0
        if follows:
            recomputed = _follow(engine, stored.config, step, chunks)
        elif chunks is None:
            recomputed = engine.decide_again(step)
        else:
            recomputed = engine.step(step.time_s, chunks, step.inputs)
        result.difference = first_difference(step, recomputed)
        if result.difference:
            break
        watch(engine, recomputed)
    return result


def _follow(
    engine: Engine, config: SessionConfig, step: Step, chunks: Mapping[StreamKind, Chunk] | None
) -> Step:
    """The step as it was journalled, but with its measurements made again."""
    history = engine.session.history
    epoch = history.epoch
    engine.session.follow(step)
    records = tuple(_measured_again(history, config, record) for record in step.records)
    sensed = step.sensed if chunks is None else _sensed_again(engine, step, chunks, epoch)
    return replace(step, sensed=sensed, records=records)


def _sensed_again(
    engine: Engine, step: Step, chunks: Mapping[StreamKind, Chunk], epoch_before: int
) -> tuple[ev.Sensed, ...]:
    session, signals = engine.session, engine.signals
    strides = signals.take(chunks)
    if opened := opening(step):
        signals.open(opened.layouts)
    statuses = [event for event in step.sensed if isinstance(event, ev.StreamStatus)]
    if opened or session.history.epoch != epoch_before:
        strides = []
        signals.restart()
    elif any(status.kind in session.monitor.sensors.kinds for status in statuses):
        strides = []
        signals.restart_source()
    sensed: list[ev.Sensed] = [*statuses, *signals.breaths(chunks)]
    if strides and (cost := signals.cost()):
        sensed.append(cost)

    def journalled() -> ev.Sensed | None:
        return step.sensed[len(sensed)] if len(sensed) < len(step.sensed) else None

    for stride in strides:
        was = journalled()
        rejected = was.rejected if isinstance(was, ev.ScoredStride) else None
        scored = signals.score(replace(stride, rejected=rejected or stride.rejected))
        sensed.append(_in_terms_of(was, scored))
        if isinstance(was := journalled(), ev.BaselineMeasured):
            starts_s = _Nearby(session.baseline_starts_s)
            sensed.append(_in_terms_of(was, signals.measure_baseline(starts_s)))
        elif isinstance(was, ev.BaselineFailed):
            sensed.append(was)
    return tuple(sensed)


class _Nearby(list[float]):
    """The journal's times, which another processor matches only to rounding."""

    def __contains__(self, time_s: object) -> bool:
        return isinstance(time_s, float) and any(abs(time_s - each) < 1e-3 for each in self)


def _in_terms_of(was: ev.Sensed | None, now: ev.Sensed) -> ev.Sensed:
    """Only times and watts are compared: the checks, and their wording, may have moved on."""
    if isinstance(was, ev.ScoredStride) and isinstance(now, ev.ScoredStride):
        effort = None if was.effort is None else now.effort
        return replace(was, start_s=now.start_s, end_s=now.end_s, watts=now.watts, effort=effort)
    if isinstance(was, ev.BaselineMeasured) and isinstance(now, ev.BaselineMeasured):
        return replace(was, watts=now.watts)
    return now


def _measured_again(history: History, config: SessionConfig, record: rec.Record) -> rec.Record:
    if isinstance(record, rec.ConditionEnded) and record.estimate:
        watts = [
            entry.stride.watts
            for entry in history.strides
            if entry.condition == record.condition
            and entry.use is rec.StrideUse.COUNTED
            and entry.stride.watts is not None
        ]
        estimate, seen = mean_power(watts) if watts else None, record.observation
        entry, baseline = history.entry(record.condition), history.baselines.get(seen.epoch)
        is_estimated = seen.cost is not None and seen.source is CostSource.ESTIMATOR
        is_bout = entry is not None and entry.is_bout  # to which method 1 gave another cost
        if is_estimated and not is_bout and estimate and baseline and baseline.watts:
            seen = replace(seen, cost=estimate.watts / baseline.watts)
        return replace(record, estimate=estimate, observation=seen)
    if isinstance(record, rec.Ranked):
        ranked = history.observations_of(record.conditions)
        costs = record.ranking.costs or [each.cost if each.is_measured else None for each in ranked]
        threshold_pct = config.search.threshold_pct
        refused = [each.uncomfortable for each in ranked]
        again = rank_generation(costs, refused, threshold_pct, config.protocol.tie(threshold_pct))
        return replace(record, ranking=replace(again, costs=record.ranking.costs))
    return record
