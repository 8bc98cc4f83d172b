"""Scores the conditions that were walked again, under other settings.

Other rankings would have led to other candidates, and nobody walked those. So every generation
keeps the conditions it had, and the answer is chosen among them.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from estimators.model import Model
from experiments.analysis.replay.resense import Resensed, resense
from experiments.storage.assembly import build_search
from experiments.storage.config import SessionConfig
from experiments.storage.stored import StoredSession
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.observations import Observation
from hilo.search.ranking import Ranking, rank_generation
from hilo.search.recommendation import Recommendation
from hilo.session.average import StrideAverage
from hilo.session.events import BaselineMeasured, ScoredStride
from hilo.session.history import ConditionEntry, History
from hilo.session.meter import Meter
from hilo.session.records import PhaseWalked, Verdict
from hilo.session.settings import ProtocolSettings

_SAME_STRIKE_S = 0.1  # other filters move a heel strike, but by less than this


@dataclass(frozen=True, slots=True)
class Rescored:
    entry: ConditionEntry
    observation: Observation
    score: int | None = None
    rank: int | None = None


@dataclass(frozen=True, slots=True)
class Rescoring:
    conditions: list[Rescored]
    strides: int
    interpolated: Recommendation  # from the surrogate over the same walked conditions


def rescore(
    stored: StoredSession, config: SessionConfig, models: Mapping[SensorSet, Model]
) -> Rescoring:
    history = stored.history
    strides, baselines = _strides(resense(stored, config, models))
    meter = Meter(config.protocol, config.calorimetry, history)
    controller = config.controller.build()
    zero = controller.scaled(controller.generic, 0.0)
    walks = {
        epoch: (baseline, meter.baseline(baseline, zero, epoch, _baseline_end_s(history, epoch)))
        for epoch, baseline in baselines.items()
    }
    again = {
        entry.start.condition: _observe(history, config.protocol, meter, entry, strides, walks)
        for entry in history.conditions
        if entry.end.verdict not in (Verdict.ABANDONED, Verdict.SKIPPED)
    }
    conditions = [
        Rescored(entry, again.get(entry.start.condition, entry.end.observation))
        for entry in history.results
    ]
    if all(each.observation.cost is None for each in conditions):
        raise InputError(
            "No condition can be measured from this session's raw signals with these settings. "
            "Check that its signals-*.xdf files are whole, or ask for fewer strides."
        )
    for generation in {each.entry.start.generation for each in conditions}:
        places = [
            i for i, each in enumerate(conditions) if each.entry.start.generation == generation
        ]
        ranking = _rank([conditions[i].observation for i in places], config)
        for index, score, rank in zip(places, ranking.scores, ranking.ranks, strict=True):
            conditions[index] = replace(conditions[index], score=score, rank=rank)
    fresh = [*again.values(), *(each.observation for _, each in walks.values())]
    return Rescoring(
        conditions, len(strides), _recommend(stored, config, fresh, [*models.values()][:1])
    )


def _strides(stream: Iterable[Resensed]) -> tuple[list[ScoredStride], dict[int, BaselineMeasured]]:
    strides, baselines = [], {}
    for each in stream:
        strides.append(each.scored)
        if each.baseline:
            baselines[each.epoch] = each.baseline
    return sorted(strides, key=lambda stride: stride.end_s), baselines


def _baseline_end_s(history: History, epoch: int) -> float:
    return next(each.end_s for each in history.evidence.observations if each.epoch == epoch)


def _observe(
    history: History,
    protocol: ProtocolSettings,
    meter: Meter,
    entry: ConditionEntry,
    strides: Sequence[ScoredStride],
    baselines: Mapping[int, tuple[BaselineMeasured, PhaseWalked]],
) -> Observation:
    was = entry.end.observation
    unread = replace(was, cost=None, source=protocol.cost, second_cost=None)
    walked = [each.stride for each in history.strides if each.condition == entry.start.condition]
    broken_off = was.uncomfortable and was.cost is None
    if broken_off or not walked or was.epoch not in baselines:
        return unread
    average = StrideAverage(protocol, was.start_s)
    average.applied_s = entry.end.applied_s
    first, last = (
        bisect_left(strides, end_s, key=lambda stride: stride.end_s)
        for end_s in (walked[0].end_s - _SAME_STRIKE_S, walked[-1].end_s + _SAME_STRIKE_S)
    )
    for stride in strides[first:last]:
        average.add(stride)
    breathed = (meter.steady if entry.is_bout else meter.fitted)(was.start_s, was.end_s)
    measured, baseline = baselines[was.epoch]
    cost = meter.cost(meter.read(average, was.end_s, breathed), baseline.levels)
    seen = replace(unread, strides=len(average.counted))
    if cost is None:
        return seen
    second_cost = meter.second_cost(average, measured)
    return replace(
        seen, cost=cost.value, standard_error=cost.standard_error, second_cost=second_cost
    )


def _rank(observations: Sequence[Observation], config: SessionConfig) -> Ranking:
    threshold_pct = config.search.threshold_pct
    return rank_generation(
        [each.cost if each.is_measured else None for each in observations],
        [each.uncomfortable for each in observations],
        threshold_pct,
        config.protocol.tie(threshold_pct),
    )


def _recommend(
    stored: StoredSession,
    config: SessionConfig,
    fresh: Iterable[Observation],
    models: Sequence[Model],
) -> Recommendation:
    """From the session's evidence, with every cost replaced by its new one or by none."""
    by_start = {each.start_s: each for each in fresh}
    observations = []
    for was in stored.history.evidence.observations:
        now = by_start.get(was.start_s) if was.cost is not None else None
        if now:
            observations.append(replace(now, assistance=was.assistance, uncomfortable=False))
        else:
            observations.append(replace(was, cost=None, source=config.protocol.cost))
    # CMA-ES's mean belongs to the search that really ran, so only the surrogate can answer here.
    settings = config.search.model_copy(update={"recommend": "surrogate"})
    search = build_search(
        config.model_copy(update={"search": settings}), stored.earlier, models, stored.prior
    )
    return search.recommend(replace(stored.history.evidence, observations=observations))
