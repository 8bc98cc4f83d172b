"""`hilo replay DIR key=value`: which settings may change, and what the change did."""

from collections.abc import Sequence
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any

from estimators.model import Model
from experiments.analysis.replay.rescore import Rescored, rescore
from experiments.outcome import Outcome
from experiments.report.wording import describe_assistance
from experiments.storage.config import SessionConfig, UserSettings, changed_settings
from experiments.storage.exports import profile_cells
from experiments.storage.models import choose_models
from experiments.storage.stored import StoredSession
from experiments.tables import write_csv
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.observations import CostSource, Observation

_SCORING = (
    *("sensors", "estimator.*", "strides.*", "streams.*", "calorimetry.*", "participant.*"),
    *("protocol.cost", "protocol.*_strides", "search.threshold_pct", "search.fuse_breaths"),
    *("protocol.weights.*", "protocol.muscle_weights.*", "protocol.stream.*"),
)


def what_if(stored: StoredSession, given: UserSettings, out: Path | None) -> Outcome:
    before = stored.config.model_dump(mode="json")
    names_estimator = any(word.lstrip("+").startswith("estimator") for word in given.overrides)
    base = before | {"estimator": before["estimator"] | {"model": None}}  # never a stored path
    config = given.over(base)
    changed = [key for key, _, _ in changed_settings(base, config.model_dump(mode="json"))]
    if idle := [key for key in changed if not any(fnmatch(key, each) for each in _SCORING)]:
        raise InputError(
            f"{idle[0]} would change what was walked, which a replay cannot know. It can re-score "
            f"with {', '.join(_SCORING)}."
        )
    cost, terms = config.protocol.cost, config.protocol.terms
    if CostSource.CALORIMETRY in terms and not stored.history.evidence.breaths:
        raise InputError(f"protocol.cost={cost} needs breaths, and this session has none.")
    if CostSource.STREAM in terms and not stored.history.readings:
        raise InputError(f"protocol.cost={cost} needs a cost stream, and this session read none.")
    if not stored.history.results:
        raise InputError(f"{stored.folder.path} holds no walked condition to re-score.")
    other_model = names_estimator or any(key.startswith("estimator.") for key in changed)
    rescoring = rescore(stored, config, _models(stored, config, other_model))
    rows = [_row(each) for each in rescoring.conditions]
    if out:
        write_csv(out / "rescored.csv", list(rows[0]), rows)
    was = _cheapest([each.entry.end.observation for each in rescoring.conditions])
    now = _cheapest([each.observation for each in rescoring.conditions])
    generations = _generations(rescoring.conditions)
    data = {
        "identical": all(row["cost"] == row["cost_before"] for row in rows)
        and not any(each["changed"] for each in generations),
        "rescored": True,
        "changed_settings": changed,
        "strides": rescoring.strides,
        "recorded_s": stored.history.time_s,
        "generations": generations,
        "conditions": rows,
        "best_walked_before": was and was.assistance.by_name(),
        "best_walked": now and now.assistance.by_name(),
        "best_before": stored.history.best and stored.history.best.assistance.by_name(),
        "best": rescoring.interpolated.assistance.by_name(),
    }
    lines = [f"Re-scored the {len(rows)} conditions that were walked. Ranks, in walking order:"]
    for each in generations:
        after = f"-> {_ranks(each['ranks'])}" if each["changed"] else "(unchanged)"
        lines.append(f"  generation {each['generation']}: {_ranks(each['ranks_before'])}  {after}")
    if lost := sum(row["cost"] is None and row["cost_before"] is not None for row in rows):
        lines.append(f"{lost} conditions (-) now lack enough good strides, or their raw signals.")
    answers = (
        ("Cheapest walked, before", was),
        ("Cheapest walked, now", now),
        ("Answer, before", stored.history.best),
        ("Answer, now", rescoring.interpolated),
    )
    describe = partial(describe_assistance, controller=config.controller.build())
    lines += [f"{name + ':':<25}{describe(a.assistance)}" for name, a in answers if a]
    lines.append(
        "The new answer is interpolated between walked conditions. A live session would have "
        "proposed other conditions, whose costs nobody knows."
    )
    return Outcome(data, "\n".join(lines))


def _models(
    stored: StoredSession, config: SessionConfig, other_model: bool
) -> dict[SensorSet, Model]:
    if not other_model and config.sensors == stored.config.sensors:
        return stored.models
    if not other_model and config.sensors in stored.models:
        return {config.sensors: stored.models[config.sensors]}
    layouts = stored.history.layouts
    models = choose_models(config, layouts)
    if config.sensors != stored.config.sensors:
        return dict([next(iter(models.items()))])
    # After a switch of sensors: the same kind of model if there is one, otherwise what was used.
    for sensors in {phase.sensors for _, phase in stored.history.phases} - {config.sensors}:
        try:
            switched = config.model_copy(update={"sensors": sensors})
            models[sensors] = choose_models(switched, layouts)[sensors]
        except InputError:
            models[sensors] = stored.models[sensors]
    return models


def _row(each: Rescored) -> dict[str, Any]:
    entry = each.entry
    return {
        "condition": entry.start.condition,
        "generation": entry.start.generation,
        **profile_cells(each.observation.assistance),
        "cost_before": entry.end.observation.cost,
        "cost": each.observation.cost,
        "strides_before": entry.end.observation.strides,
        "strides": each.observation.strides,
        "rank_before": entry.rank,
        "rank": each.rank,
    }


def _generations(conditions: Sequence[Rescored]) -> list[dict[str, Any]]:
    generations = []
    for number in dict.fromkeys(each.entry.start.generation for each in conditions):
        members = [each for each in conditions if each.entry.start.generation == number]
        before, now = [each.entry.rank for each in members], [each.rank for each in members]
        changed = before != now and any(before)  # an unfinished generation was never ranked
        generations.append(
            {"generation": number, "ranks_before": before, "ranks": now, "changed": changed}
        )
    return generations


def _cheapest(observations: Sequence[Observation]) -> Observation | None:
    measured = [each for each in observations if each.is_measured]
    return min(measured, key=lambda each: each.cost or 0.0, default=None)


def _ranks(ranks: Sequence[int | None]) -> str:
    return " ".join("-" if rank is None else str(rank) for rank in ranks)
