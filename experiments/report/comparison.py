"""Several sessions side by side: one page, and one table with a row for each."""

from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from experiments.figures import GREY, INK, styled_figure
from experiments.report import charts
from experiments.report.findings import Findings, is_simulated
from experiments.report.gallery import WIDTH_IN, Gallery, to_svg
from experiments.report.page import REPORT_FILE, Block, Headline, Page, Section, Table
from experiments.report.wording import counted, number, parameter_label, profile_cells
from experiments.storage import exports
from experiments.tables import write_csv
from hilo.calorimetry.validation import RIVALS
from hilo.profile import GENERIC, PARAMETERS
from hilo.session.records import HoldKind

TABLE_FILE = "comparison.csv"
_ENDS = ("pct", "low_pct", "high_pct")
COLUMNS = (
    *("session", "folder", "participant", "started_at", "simulated", "status", "seed"),
    *("mass_kg", "sensors", "cost_source", "generations", "conditions", "strides"),
    *("rejected_strides", "faults", "walking_s", "search_s", *exports.PROFILE_COLUMNS),
    *("estimated_saving_pct", "estimated_saving_sd_pct", "measured_basis"),
    *(f"measured_saving_{rival}_{end}" for rival in RIVALS for end in _ENDS),
)
_COLOURS = 8
_DASHES = ("-", "--", "-.")


def write_comparison(sessions: Sequence[Findings], folder: Path) -> list[dict[str, Any]]:
    rows = [_row(findings) for findings in sessions]
    gallery = Gallery()
    kinds = sorted({findings.evidence for findings in sessions})
    evidence = " and ".join(kinds)
    profiles: list[Block] = []
    if any(findings.best for findings in sessions):
        caption = "Numbered as in the tables. Where the legs differ, both are drawn."
        profiles = [gallery.add("comparison", _draw(sessions, evidence), caption)]
    mixed = ["Simulated and real sessions are mixed here."] if len(kinds) > 1 else []
    page = Page(
        title=f"{counted(len(sessions), 'session')} compared",
        subtitle=f"The same figures are in {TABLE_FILE}, one row a session.",
        evidence=evidence,
        headlines=[] if mixed else _headlines(rows),
        sections=[
            Section("Sessions", [_overview(sessions)]),
            Section("Recommended profiles and savings", [_answers(sessions), *profiles]),
        ],
        cautions=mixed + [f"{each.name}: {gap}" for each in sessions for gap in each.gaps],
    )
    write_csv(folder / TABLE_FILE, COLUMNS, rows)
    page.write(folder / REPORT_FILE)
    gallery.save(folder)
    return rows


def _row(findings: Findings) -> dict[str, Any]:
    config, history, best = findings.stored.config, findings.history, findings.best
    row: dict[str, Any] = dict.fromkeys(COLUMNS) | {
        "session": findings.name,
        "folder": str(findings.stored.folder.path),
        "participant": config.participant.id,
        "started_at": findings.started_at and findings.started_at.isoformat(timespec="seconds"),
        "simulated": is_simulated(findings.stored),
        "status": findings.status,
        "seed": config.seed,
        "mass_kg": config.participant.mass_kg,
        "sensors": config.sensors,
        "cost_source": config.protocol.cost,
        "generations": len(history.rankings),
        "conditions": len(history.results),
        "strides": len(history.strides),
        "rejected_strides": sum(bool(entry.stride.rejected) for entry in history.strides),
        "faults": sum(entry.kind == HoldKind.FAULT for entry in history.log),
        "walking_s": history.walking_s,
        "search_s": history.search_s,
        "estimated_saving_pct": findings.estimated_saving_pct,
        "estimated_saving_sd_pct": best and best.cost_sd and 100 * best.cost_sd,
    }
    if best:
        row |= exports.profile_cells(best.assistance)
    for saving in findings.savings:
        values = (saving.saving_pct, saving.low_pct, saving.high_pct)
        names = (f"measured_saving_{saving.against}_{end}" for end in _ENDS)
        row |= dict(zip(names, values, strict=True)) | {"measured_basis": saving.basis}
    return row


def _headlines(rows: Sequence[dict[str, Any]]) -> list[Headline]:
    people = len({row["participant"] for row in rows})
    completed = sum(row["status"] == "completed" for row in rows)
    headlines = [
        Headline("Completed", f"{completed} of {len(rows)}", counted(people, "participant"))
    ]
    savings = {"only estimated": [row["estimated_saving_pct"] for row in rows]} | {
        f"measured, {basis}": [
            row["measured_saving_zero_pct"] for row in rows if row["measured_basis"] == basis
        ]
        for basis in ("net", "gross")
    }
    for kind, values in savings.items():
        if known := [value for value in values if value is not None]:
            spread = f"median of {len(known)}, from {number(min(known))} to {number(max(known))}"
            detail = spread if len(known) > 1 else "one session"
            headlines.append(Headline(f"Saving, {kind}", number(median(known), unit=" %"), detail))
    return headlines


def _overview(sessions: Sequence[Findings]) -> Table:
    columns = ["#", "Session", "Participant", "Started (UTC)", "Source", "Status", "Conditions"]
    rows = [
        [
            *(str(index), each.name, each.stored.config.participant.id),
            f"{each.started_at:%Y-%m-%d %H:%M}" if each.started_at else "",
            *(each.evidence, each.status, str(len(each.history.results))),
            number(each.history.search_s / 60),
        ]
        for index, each in enumerate(sessions, start=1)
    ]
    return Table([*columns, "Search (min)"], rows)


def _answers(sessions: Sequence[Findings]) -> Table:
    columns = ["#", "Session", *map(parameter_label, PARAMETERS), "Saving, only estimated (%)"]
    rows = [
        [
            *(str(index), each.name),
            *(profile_cells(each.best.assistance) if each.best else [""] * len(PARAMETERS)),
            number(each.estimated_saving_pct),
            "".join(
                f"{number(saving.saving_pct)} {saving.basis}"
                for saving in each.savings
                if saving.against == "zero"
            ),
        ]
        for index, each in enumerate(sessions, start=1)
    ]
    return Table([*columns, "Saving, measured (%)"], rows)


def _draw(sessions: Sequence[Findings], evidence: str) -> str:
    with styled_figure(WIDTH_IN, 3.4) as figure:
        torque, cost = figure.subplots(1, 2)
        generic = GENERIC.torque_nm_per_kg(charts.PHASE_PCT)
        torque.plot(charts.PHASE_PCT, generic, ":", color=INK, label="generic")
        for index, findings in enumerate(sessions):
            colour, dashes = f"C{index % _COLOURS}", _DASHES[index % len(_DASHES)]
            legs = dict.fromkeys(findings.best.assistance.legs if findings.best else ())
            for side, leg in enumerate(legs):
                curve = leg.torque_nm_per_kg(charts.PHASE_PCT)
                label = None if side else str(index + 1)
                torque.plot(charts.PHASE_PCT, curve, dashes, color=colour, label=label)
            if answers := charts.answer_costs(findings.history):
                minutes, change, _ = np.array(answers).T
                cost.plot(minutes, change, f".{dashes}", color=colour)
        torque.set(**charts.TORQUE_AXES, title="Recommended torque", ylim=(0, None))
        cost.set(title="Its estimated cost", xlabel=charts.SEARCH_MINUTES, ylabel=charts.CHANGE)
        if len(sessions) <= _COLOURS * len(_DASHES):  # beyond that the styles repeat
            figure.legend(loc="outside right center", ncols=len(sessions) // 13 + 1)
        figure.suptitle(evidence, x=0.005, ha="left", fontsize=8, color=GREY)
        return to_svg(figure)
