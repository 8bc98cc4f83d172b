"""`strides.csv`, `conditions.csv` and `best.json`: views of the journal, for other programs."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import count
from typing import Any

from experiments.storage.folder import SessionFolder, read_small, replace_file
from experiments.storage.history import ConditionEntry, History, StrideEntry
from experiments.tables import write_csv
from hilo.profile import PARAMETERS, Assistance

PROFILE_COLUMNS = tuple(f"{side}_{name}" for side in ("left", "right") for name in PARAMETERS)
STRIDE_COLUMNS = (
    *("stride", "start_s", "end_s", "phase", "epoch", "condition", "use"),
    *("watts", "rejected", "unfamiliar"),
)
CONDITION_COLUMNS = (
    *("condition", "generation", "position", "label", "verdict", "start_s", "end_s"),
    *PROFILE_COLUMNS,
    *("cost", "cost_se", "score", "rank", "estimate_w", "estimate_se_w"),
    *("calorimetry_w", "calorimetry_se_w", "strides", "rejected_strides", "unfamiliar_strides"),
    *("sensors", "epoch", "reason"),
)


def profile_cells(assistance: Assistance) -> dict[str, float]:
    values = (*assistance.left.values(), *assistance.right.values())
    return dict(zip(PROFILE_COLUMNS, values, strict=True))


def stride_rows(strides: Iterable[StrideEntry]) -> Iterator[dict[str, Any]]:
    for number, entry in enumerate(strides, start=1):
        stride = entry.stride
        yield {
            "stride": number,
            "start_s": stride.start_s,
            "end_s": stride.end_s,
            "phase": entry.phase.value,
            "epoch": entry.epoch,
            "condition": entry.condition,
            "use": entry.use.value,
            "watts": stride.watts,
            "rejected": stride.rejected,
            "unfamiliar": stride.unfamiliar,
        }


def condition_rows(conditions: Iterable[ConditionEntry]) -> Iterator[dict[str, Any]]:
    for entry in conditions:
        start, end, seen = entry.start, entry.end, entry.end.observation
        yield {
            "condition": start.condition,
            "generation": start.generation,
            "position": start.position,
            "label": start.label,
            "verdict": "superseded" if entry.superseded else end.verdict.value,
            "start_s": seen.start_s,
            "end_s": seen.end_s,
            **profile_cells(seen.assistance),
            "cost": seen.cost,
            "cost_se": None if seen.cost is None else seen.standard_error,
            "score": entry.score,
            "rank": entry.rank,
            "estimate_w": end.estimate and end.estimate.watts,
            "estimate_se_w": end.estimate and end.estimate.standard_error_w,
            "calorimetry_w": end.calorimetry and end.calorimetry.watts,
            "calorimetry_se_w": end.calorimetry and end.calorimetry.standard_error_w,
            "strides": seen.strides,
            "rejected_strides": end.rejected_strides,
            "unfamiliar_strides": end.unfamiliar_strides,
            "sensors": entry.sensors.value,
            "epoch": seen.epoch,
            "reason": end.reason,
        }


def keep_longer_exports(folder: SessionFolder, history: History) -> None:
    """If the journal has lost its end, the tables are all that is left of it: set them aside."""
    strides = folder.file("strides.csv")
    if strides.exists() and read_small(strides).count(b"\n") > len(history.strides) + 1:
        number = next(n for n in count(1) if not folder.file(f"strides.kept-{n}.csv").exists())
        for path in (folder.file("conditions.csv"), folder.file("best.json"), strides):
            if path.exists():
                path.rename(path.with_suffix(f".kept-{number}{path.suffix}"))


def write_exports(folder: SessionFolder, history: History) -> None:
    """Safe beside a running session: it copies the lists before reading them."""
    write_csv(folder.file("strides.csv"), STRIDE_COLUMNS, stride_rows(history.strides[:]))
    conditions = condition_rows(history.conditions[:])
    write_csv(folder.file("conditions.csv"), CONDITION_COLUMNS, conditions)
    if best := history.best:
        content = {"best": best.assistance.by_name(), **asdict(best)}
        replace_file(folder.file("best.json"), json.dumps(content, indent=2).encode() + b"\n")
    else:
        folder.file("best.json").unlink(missing_ok=True)
