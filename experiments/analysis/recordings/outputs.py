"""The tables and figures of an estimated recording."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from experiments import figures
from experiments.tables import write_csv
from hilo.channels import BINS, VERTICAL_FORCES, is_emg
from hilo.errors import InputError
from hilo.session.recorded import ScoredWalk

_STRIDE_COLUMNS = ("stride", "start_s", "end_s", "duration_s", "watts", "rejected", "unfamiliar")
_MAX_DRAWN_STRIDES = 200


def output_folder(out: Path | None, name: str, files: Sequence[str]) -> Path:
    """`out`, unless it holds any of `files`; by default a fresh folder under results/."""
    if out is None:
        numbered = (Path("results", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
        return next(folder for folder in numbered if not folder.exists())
    if taken := [file for file in files if (out / file).exists()]:
        raise InputError(
            f"{out / taken[0]} exists, and is never overwritten. Choose another --out."
        )
    return out


def write_strides(path: Path, walk: ScoredWalk, conditions: Sequence[str | None] = ()) -> None:
    """One row a stride, with each muscle's mean activity on the scale of the baseline."""
    muscles = [role for role in walk.strides[0].channels if is_emg(role)]
    rows = []
    for number, (stride, score) in enumerate(zip(walk.strides, walk.scores, strict=True)):
        row: dict[str, Any] = {
            "stride": number + 1,
            "start_s": round(stride.start_s, 4),
            "end_s": round(stride.end_s, 4),
            "duration_s": round(stride.duration_s, 4),
            "watts": score.watts and round(score.watts, 2),
            "rejected": stride.rejected,
            "unfamiliar": score.unfamiliar,
            "condition": conditions[number] if conditions else None,
        }
        for role, level in zip(muscles, stride.select(muscles).mean(axis=1), strict=True):
            row[role] = (
                None if role in stride.channel_problems or np.isnan(level) else round(level, 4)
            )
        rows.append(row)
    write_csv(path, [*_STRIDE_COLUMNS, *(["condition"] if conditions else []), *muscles], rows)


def plot_walk(stem: Path, walk: ScoredWalk) -> None:
    good = [stride for stride in walk.strides if not stride.rejected]
    feet = [role for role in VERTICAL_FORCES if role in good[0].channels]
    with figures.styled_figure(9.0, 3.4) as figure:
        over_time, shapes = figure.subplots(1, 2, width_ratios=[2.2, 1])
        mean_w = float(np.mean(walk.watts))
        over_time.plot([stride.end_s for stride in good], walk.watts, ".", label="stride")
        over_time.axhline(mean_w, color=figures.INK, linewidth=1, label=f"mean, {mean_w:.0f} W")
        if spans := [(s.start_s, s.duration_s) for s in walk.strides if s.rejected]:
            over_time.broken_barh(
                spans,
                (0, 1),
                transform=over_time.get_xaxis_transform(),
                facecolor=figures.GREY,
                alpha=0.2,
                label="rejected",
            )
        over_time.set_ylim(min(0.8 * mean_w, *walk.watts), max(1.2 * mean_w, *walk.watts))
        caveat = " (outside the model's range)" if walk.out_of_range else ""
        over_time.set(title=f"Estimated gross power{caveat}", xlabel="Time (s)", ylabel="W")
        over_time.legend(ncols=3, loc="lower left")
        roles = feet or good[0].channels[:2]
        phase_pct = (np.arange(BINS) + 0.5) * 100 / BINS
        drawn = np.array([s.select(roles) for s in good[:: len(good) // _MAX_DRAWN_STRIDES + 1]])
        for row, (role, colour) in enumerate(
            zip(roles, (figures.BLUE, figures.ORANGE), strict=False)
        ):
            shapes.plot(phase_pct, drawn[:, row].T, color=colour, alpha=0.15, linewidth=0.6)
            shapes.plot(phase_pct, drawn[:, row].mean(axis=0), color=colour, label=role)
        shapes.set(title="Good strides", xlabel="Stride (%)", ylabel="N" if feet else "Scaled EMG")
        shapes.margins(y=0.25)
        shapes.legend(loc="upper right", fontsize=7)
        figures.save_figure(figure, stem)


def plot_conditions(stem: Path, rows: Sequence[dict[str, Any]], threshold_pct: float) -> None:
    """`rows` are the ranked conditions, best first."""
    watts = [row["watts"] for row in rows]
    with figures.styled_figure(7.0, min(1.4 + 0.28 * len(rows), 30)) as figure:
        axes = figure.subplots()
        lowest, half = min(watts), threshold_pct / 200
        tied = f"ties with the lowest ({threshold_pct:g} %)"
        axes.axvspan(lowest, lowest * (1 + half) / (1 - half), alpha=0.15, linewidth=0, label=tied)
        errors = [row["standard_error_w"] for row in rows]
        axes.errorbar(
            watts, range(len(rows)), xerr=errors, fmt="o", label="mean and standard error"
        )
        names = [
            row["condition"][:40].encode("latin-1", "replace").decode("latin-1") for row in rows
        ]
        axes.set_yticks(range(len(rows)), names)
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.set(title="Conditions, best first", xlabel="Estimated gross power (W)")
        figure.legend(loc="outside lower center", ncols=2)
        figures.save_figure(figure, stem)
