"""`strides.csv`, `conditions.csv` and `best.json`: views of the journal, for other programs."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from estimators.atomic import replace_file
from experiments.storage.config import SessionConfig
from experiments.storage.folder import read_small
from experiments.storage.stored import StoredSession
from experiments.tables import write_csv
from hilo.controller import LEGS
from hilo.errors import HiloError, InputError
from hilo.observations import CostSource
from hilo.profile import Assistance
from hilo.search.recommendation import Recommendation
from hilo.session.history import ConditionEntry, StrideEntry

STRIDE_COLUMNS = (
    *("stride", "start_s", "end_s", "phase", "epoch", "condition", "use"),
    *("watts", "rejected", "unfamiliar"),
)
_COST_COLUMNS = {
    CostSource.EMG: ("emg_effort", "emg_effort_se"),
    CostSource.STREAM: ("stream_value", "stream_value_se"),
}
_ANSWER_CODEC = TypeAdapter(Recommendation)


def stride_columns(config: SessionConfig) -> tuple[str, ...]:
    return STRIDE_COLUMNS + (("emg_effort",) if CostSource.EMG in config.protocol.terms else ())


def condition_columns(config: SessionConfig) -> tuple[str, ...]:
    return (
        *("condition", "generation", "position", "label", "verdict", "start_s", "end_s"),
        *config.controller.build().columns,
        *("cost", "cost_se", "score", "rank", "estimate_w", "estimate_se_w", "calorimetry_w"),
        *("calorimetry_se_w", "strides", "rejected_strides", "unfamiliar_strides"),
        *("sensors", "epoch", "reason", "suspect"),
        *(name for source in config.protocol.terms for name in _COST_COLUMNS.get(source, ())),
    )


def profile_cells(assistance: Assistance) -> dict[str, float]:
    return {
        f"{side}_{name}": value
        for side, leg in zip(LEGS, assistance.legs, strict=True)
        for name, value in leg.by_name().items()
    }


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
            "emg_effort": stride.effort,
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
            "suspect": seen.suspect,
            "emg_effort": end.effort and end.effort.value,
            "emg_effort_se": end.effort and end.effort.standard_error,
            "stream_value": end.stream and end.stream.value,
            "stream_value_se": end.stream and end.stream.standard_error,
        }


def keep_longer_exports(stored: StoredSession) -> None:
    """If the journal has lost its end, the tables are all that is left of it: set them aside."""
    folder, strides = stored.folder, stored.folder.file("strides.csv")
    try:
        rows = read_small(strides).count(b"\n") - 1
    except OSError:  # there is none, or it is locked and so cannot be overwritten either
        return
    if rows <= len(stored.history.strides):
        return
    number = next(n for n in count(1) if not folder.file(f"strides.kept-{n}.csv").exists())
    for path in (folder.file("conditions.csv"), folder.file("best.json"), strides):
        try:
            if path.exists():
                path.replace(path.with_suffix(f".kept-{number}{path.suffix}"))
        except OSError as error:
            raise InputError(
                f"{path} holds more than the journal, and cannot be set aside ({error.strerror}). "
                "Close it in the program that has it open."
            ) from None


def write_exports(stored: StoredSession) -> None:
    """A file that cannot be written stops no other, and is named in `stored.stale_files`.

    It may wait for a locked file, so it is not for the control loop. It is safe beside it, as it
    copies the lists before reading them.
    """
    history, config = stored.history, stored.config
    strides, conditions = stride_rows(history.strides[:]), condition_rows(history.conditions[:])
    writers: dict[str, Callable[[Path], None]] = {
        "strides.csv": partial(write_csv, columns=stride_columns(config), rows=strides),
        "conditions.csv": partial(write_csv, columns=condition_columns(config), rows=conditions),
        "best.json": partial(_write_best, best=history.best),
    }
    stale = [name for name in stored.stale_files if name not in writers]
    for name, write in writers.items():
        try:
            write(stored.folder.file(name))
        except (OSError, HiloError):
            stale.append(name)
    stored.stale_files = stale


def _write_best(path: Path, best: Recommendation | None) -> None:
    if best is None:
        path.unlink(missing_ok=True)
        return
    content = {"best": best.assistance.by_name(), **_ANSWER_CODEC.dump_python(best, mode="json")}
    replace_file(path, json.dumps(content, indent=2).encode() + b"\n")
