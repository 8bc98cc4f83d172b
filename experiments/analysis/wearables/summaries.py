"""Energy by hour and by day: as rows, as text and as a figure."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from experiments.analysis.wearables.metering import WearableMeter
from hilo.calorimetry.gas import JOULES_PER_KCAL
from hilo.motion.energy import Energy
from hilo.signals.units import DAY_S, HOUR_S

PERIOD_COLUMNS = (
    "period",
    "recorded_s",
    "active_s",
    "strides",
    "mean_w",
    "energy_kj",
    "energy_kcal",
)


def totals(energy: Energy) -> dict[str, Any]:
    return {
        "recorded_s": round(energy.covered_s, 2),
        "active_s": round(energy.estimated_s, 2),
        "strides": energy.strides,
        "mean_w": round(energy.mean_w, 3) if energy.covered_s else None,
        "energy_kj": round(energy.energy_j / 1000, 3),
        "energy_kcal": round(energy.energy_j / JOULES_PER_KCAL, 3),
    }


def period_rows(meter: WearableMeter, period_s: int) -> list[dict[str, Any]]:
    return [
        {"period": _label(start_s, period_s, meter.is_dated), **totals(energy)}
        for start_s, energy in meter.ledger.by_period(period_s).items()
    ]


def period_lines(rows: Sequence[dict[str, Any]]) -> list[str]:
    heading = f"{'':<18}{'recorded':>10}{'active':>10}{'mean':>8}{'energy':>12}"
    return [heading] + [
        f"{row['period']:<18}{row['recorded_s'] / 60:>6.0f} min{row['active_s'] / 60:>6.0f} min"
        f"{row['mean_w'] or 0:>6.0f} W{row['energy_kcal']:>7.0f} kcal"
        for row in rows
    ]


def plot_energy(stem: Path, meter: WearableMeter) -> None:
    from experiments import figures

    span_s = meter.end_s - meter.start_s
    period_s = 60 if span_s <= 3 * HOUR_S else 600 if span_s <= 2 * DAY_S else HOUR_S
    unit, unit_s = ("min", 60) if period_s == 60 else ("h", HOUR_S)
    periods = {s: e for s, e in meter.ledger.by_period(period_s).items() if e.covered_s}
    starts = [(start_s - meter.start_s) / unit_s for start_s in periods]
    origin = _label(meter.start_s, 60, dated=True) if meter.is_dated else "the first sample"
    with figures.styled_figure(9.0, 3.2) as figure:
        axes = figure.subplots()
        heights = [energy.mean_w for energy in periods.values()]
        axes.bar(starts, heights, 0.9 * period_s / unit_s, align="edge")
        if meter.resting_w:
            axes.axhline(meter.resting_w, color=figures.INK, linewidth=1, label="standing")
            figure.legend(loc="outside upper right")
        title = f"Estimated gross power, means of {period_s // 60} min"
        axes.set(title=title, xlabel=f"Time since {origin} ({unit})", ylabel="W")
        figures.save_figure(figure, stem)


def _label(start_s: float, period_s: int, dated: bool) -> str:
    if not dated:
        return f"{'day' if period_s == DAY_S else 'hour'} {int(start_s // period_s) + 1}"
    moment = datetime(1970, 1, 1) + timedelta(seconds=start_s)
    return f"{moment:%Y-%m-%d}" if period_s == DAY_S else f"{moment:%Y-%m-%d %H:%M}"
