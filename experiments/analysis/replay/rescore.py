"""Scores the conditions that were walked again, under other settings.

Other rankings would have led to other candidates, and nobody walked those. So every generation
keeps the conditions it had, and the answer is chosen among them.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from experiments.analysis.replay.resense import Resensed, resense
from experiments.storage.assembly import build_search
from experiments.storage.config import SessionConfig
from experiments.storage.history import ConditionEntry
from experiments.storage.stored import StoredSession
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.observations import CostSource, Evidence, Observation
from hilo.search.ranking import Ranking, rank_generation
from hilo.search.recommendation import Recommendation
from hilo.session.events import ScoredStride
from hilo.session.meter import Meter
from hilo.session.tally import StrideAverage
from hilo.strides import Estimator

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
    stored: StoredSession, config: SessionConfig, models: Mapping[SensorSet, Estimator]
) -> Rescoring:
    history = stored.history
    strides, baselines_w = _strides(resense(stored, config, models))
    measured = [
        Rescored(entry, _observe(stored, config, entry, strides, baselines_w))
        for entry in history.conditions
        if entry.is_result or entry.superseded
    ]
    conditions = [each for each in measured if each.entry.is_result]
    if not any(each.observation.cost for each in conditions):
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
    costs = [replace(each.observation, uncomfortable=False) for each in measured]
    marks = [each for each in history.evidence.observations if each.uncomfortable]
    evidence = replace(history.evidence, observations=[*(c for c in costs if c.cost), *marks])
    return Rescoring(conditions, len(strides), _recommend(stored, config, evidence))


def _strides(stream: Iterable[Resensed]) -> tuple[list[ScoredStride], dict[int, float]]:
    strides, baselines_w = [], {}
    for each in stream:
        strides.append(each.scored)
        if each.baseline_w:
            baselines_w[each.epoch] = each.baseline_w
    return sorted(strides, key=lambda stride: stride.end_s), baselines_w


def _observe(
    stored: StoredSession,
    config: SessionConfig,
    entry: ConditionEntry,
    strides: Sequence[ScoredStride],
    baselines_w: Mapping[int, float],
) -> Observation:
    was, history = entry.end.observation, stored.history
    walked = [each.stride for each in history.strides if each.condition == entry.start.condition]
    broken_off = was.uncomfortable and was.cost is None
    if broken_off or not walked or was.epoch not in baselines_w:
        return replace(was, cost=None)
    tally = StrideAverage(config.protocol, was.start_s)
    tally.applied_s = entry.end.applied_s
    first, last = (
        bisect_left(strides, end_s, key=lambda stride: stride.end_s)
        for end_s in (walked[0].end_s - _SAME_STRIKE_S, walked[-1].end_s + _SAME_STRIKE_S)
    )
    for stride in strides[first:last]:
        tally.add(stride)
    meter = Meter(config.protocol, config.calorimetry, history.evidence.breaths)
    meter.epoch = was.epoch
    baseline = history.baseline_strides[was.epoch]
    meter.set_baseline(baselines_w[was.epoch], baseline[0].start_s, baseline[-1].end_s)
    by_mask = config.protocol.cost is CostSource.CALORIMETRY
    power = meter.fitted(was.start_s, was.end_s) if by_mask else tally.power()
    seen = meter.observe(was.assistance, tally, was.end_s, power)
    return replace(seen, uncomfortable=was.uncomfortable)


def _rank(observations: Sequence[Observation], config: SessionConfig) -> Ranking:
    return rank_generation(
        [each.cost for each in observations],
        [each.uncomfortable for each in observations],
        config.search.threshold_pct,
    )


def _recommend(stored: StoredSession, config: SessionConfig, evidence: Evidence) -> Recommendation:
    # CMA-ES's mean belongs to the search that really ran, so only the surrogate can answer here.
    search = config.search.model_copy(update={"recommend": "surrogate"})
    return build_search(config.model_copy(update={"search": search}), stored.prior).recommend(
        evidence
    )
