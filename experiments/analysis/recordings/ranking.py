"""Ranks the conditions of a recording that other software made."""

from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.analysis.recordings.conditions import (
    MarkedBout,
    bouts_from_markers,
    bouts_from_table,
)
from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.recordings.estimation import summary, summary_lines
from experiments.analysis.recordings.outputs import output_folder, plot_conditions, write_strides
from experiments.analysis.recordings.scoring import read_recordings, score_recordings
from experiments.outcome import Outcome, printable
from experiments.tables import write_csv
from hilo.errors import InputError
from hilo.search.ranking import rank_generation
from hilo.session.average import StrideAverage, mean_power
from hilo.session.events import ScoredStride
from hilo.session.recorded import ScoredWalk
from hilo.session.records import StrideUse
from hilo.session.settings import ProtocolSettings
from hilo.signals.gait import why_suspect

_FILES = ("strides.csv", "conditions.csv", "conditions.png", "conditions.svg")
_COLUMNS = (
    *("condition", "rank", "score", "watts", "standard_error_w", "strides"),
    *("unfamiliar", "suspect"),
)


def rank_recording(
    paths: Sequence[Path], conditions_table: Path | None, config: RecordingConfig, out: Path | None
) -> Outcome:
    folder = output_folder(out, f"ranking-{paths[0].stem}", _FILES)
    bouts = bouts_from_table(conditions_table) if conditions_table else None
    recordings = read_recordings(paths, config)
    bouts = bouts or bouts_from_markers(recordings, config.recording.markers)
    reference = next((b for b in bouts if "baseline" in b.condition.casefold()), None)
    named_s = (reference.start_s, reference.end_s) if reference else None
    walk, notes = score_recordings(recordings, config, config.recording.baseline_s or named_s)
    counted = _counted_conditions(walk, bouts, config.protocol)
    rows = _rows(walk, bouts, counted, config)
    ranked = [row for row in rows if row["rank"]]
    suspects = [row for row in rows if row["watts"] and not row["rank"]]
    if suspects and not ranked:
        raise InputError(
            f"Every condition is suspect; in {suspects[0]['condition']!r}, "
            f"{suspects[0]['suspect']}. Set recording.baseline_s to a stretch of usual walking, or "
            "protocol.check_gait=false to rank them all the same."
        )
    if suspects:
        notes.append("a change of speed or load is ranked only with protocol.check_gait=false")
    if not ranked:
        raise InputError(
            f"No condition has {config.protocol.min_strides} good strides after "
            f"{config.protocol.settle_strides} settling ones; the strides run from "
            f"{walk.strides[0].start_s:.1f} to {walk.strides[-1].end_s:.1f} s. Check that the "
            "conditions' times are on that clock, or lower protocol.min_strides."
        )
    write_strides(folder / "strides.csv", walk, counted)
    write_csv(folder / "conditions.csv", _COLUMNS, rows)
    plot_conditions(folder / "conditions", ranked, config.search.threshold_pct)
    best = [row["condition"] for row in ranked if row["rank"] == 1]
    data = summary(walk, notes) | {"conditions": rows, "best": best, "out": str(folder)}
    lines = [*_table(rows), *summary_lines(data), f"Wrote conditions.csv and more to {folder}"]
    return Outcome(data, printable("\n".join(lines)))


def _counted_conditions(
    walk: ScoredWalk, bouts: list[MarkedBout], protocol: ProtocolSettings
) -> list[str | None]:
    """For each stride, the condition that it counts towards, by a session's rule for settling."""
    unlimited = protocol.model_copy(update={"max_strides": None})
    starts_s = [bout.start_s for bout in bouts]
    averages = [StrideAverage(unlimited, start_s) for start_s in starts_s]
    for average in averages:
        average.applied_s = average.start_s
    counted: list[str | None] = []
    for stride in walk.scores:
        index = bisect_right(starts_s, stride.start_s) - 1
        inside = index >= 0 and stride.end_s <= bouts[index].end_s
        counts = inside and averages[index].add(stride) is StrideUse.COUNTED
        counted.append(bouts[index].condition if counts else None)
    return counted


def _rows(
    walk: ScoredWalk, bouts: list[MarkedBout], counted: list[str | None], config: RecordingConfig
) -> list[dict[str, Any]]:
    """Best first. Bouts that share a name are pooled."""
    pooled: dict[str, list[ScoredStride]] = {bout.condition: [] for bout in bouts}
    for condition, stride in zip(counted, walk.scores, strict=True):
        if condition is not None:
            pooled[condition].append(stride)
    rows: list[dict[str, Any]] = []
    for condition, estimates in pooled.items():
        enough = len(estimates) >= config.protocol.min_strides
        power = mean_power([e.watts for e in estimates if e.watts]) if enough else None
        rows.append(
            {
                "condition": condition,
                "watts": power and power.watts,
                "standard_error_w": power and power.standard_error_w,
                "strides": len(estimates),
                "unfamiliar": 2 * sum(bool(e.unfamiliar) for e in estimates) > len(estimates),
                "suspect": why_suspect([each.gait for each in estimates]),
            }
        )
    costs = [
        None if config.protocol.check_gait and _task_changed(strides) else row["watts"]
        for row, strides in zip(rows, pooled.values(), strict=True)
    ]
    ranking = rank_generation(costs, [False] * len(rows), config.search.threshold_pct)
    for row, score, rank in zip(rows, ranking.scores, ranking.ranks, strict=True):
        row |= {"score": score, "rank": rank}
    return sorted(rows, key=lambda row: row["rank"] or len(rows) + 1)


def _task_changed(strides: list[ScoredStride]) -> bool:
    """Whether speed or load left the baseline's, so that a slower belt or a lean could win.

    A change in the muscles alone may be the profile's doing, which only a session can test.
    """
    gaits = [{name: x for name, x in each.gait.items() if name != "emg"} for each in strides]
    return why_suspect(gaits) is not None


def _table(rows: list[dict[str, Any]]) -> list[str]:
    lines = ["Rank  Score  Watts  Strides  Condition"]
    for row in rows:
        measured = f"{'too few strides':<18}"
        if row["rank"]:
            measured = f"{row['rank']:>4}  {row['score']:>+5}  {row['watts']:>5.0f}"
        elif row["watts"]:
            measured = f"{'unranked':<11}  {row['watts']:>5.0f}"
        flag = " (outside the model's range)" if row["unfamiliar"] else ""
        flag += f" (suspect: {row['suspect']})" if row["suspect"] else ""
        lines.append(f"{measured}  {row['strides']:>7}  {row['condition']}{flag}")
    return lines
