"""Several sessions side by side: one page, and one table with a row for each."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from experiments.figures import GREY, INK, styled_figure
from experiments.report import charts
from experiments.report.charts import WIDTH_IN, Gallery, to_svg
from experiments.report.findings import ReportFindings
from experiments.report.page import REPORT_FILE, Block, Headline, Page, PageTable, Section
from experiments.report.summary import summary_data
from experiments.report.wording import counted, number, parameter_cells, parameter_label
from experiments.tables import write_csv
from hilo.calorimetry.validation import RIVALS
from hilo.controller import ANKLE
from hilo.profile import GENERIC
from hilo.search.recommendation import Conclusion, Interval

TABLE_FILE = "comparison.csv"
_ENDS = ("pct", "low_pct", "high_pct")
_INTERVALS = {key: (key, f"{key}_low", f"{key}_high") for key in ("over_zero", "over_start")}
_COLUMNS = (
    *("session", "folder", "participant", "started_at", "simulated", "status", "seed"),
    *("mass_kg", "sensors", "cost_source", "generations", "conditions", "strides"),
    *("rejected_strides", "faults", "walking_s", "search_s", *ANKLE.columns),
    *("estimated_saving_pct", "estimated_saving_sd_pct", "measured_basis"),
    *(f"measured_saving_{rival}_{end}" for rival in RIVALS for end in _ENDS),
    *("suspect_conditions", "verdict", "estimator_check", "saving_unit"),
    *(column for columns in _INTERVALS.values() for column in columns),
)
_COLOURS = 8
_DASHES = ("-", "--", "-.")


def write_comparison(sessions: Sequence[ReportFindings], folder: Path) -> list[dict[str, Any]]:
    declared = (column for each in sessions for column in each.controller.columns)
    columns = dict.fromkeys([*_COLUMNS, *declared])
    rows = [columns | _row(findings) for findings in sessions]
    gallery = Gallery()
    kinds = sorted({findings.evidence for findings in sessions})
    evidence = " and ".join(kinds)
    profiles: list[Block] = [*_profiles(sessions)]
    if any(findings.best for findings in sessions):
        caption = "Numbered as in the tables. Where the legs differ, both are drawn."
        profiles.append(gallery.add("comparison", _draw(sessions, evidence), caption))
    mixed = ["Simulated and real sessions are mixed here."] if len(kinds) > 1 else []
    page = Page(
        title=f"{counted(len(sessions), 'session')} compared",
        subtitle=f"The same figures are in {TABLE_FILE}, one row a session.",
        evidence=evidence,
        headlines=[] if mixed else _headlines(sessions),
        sections=[
            Section("Sessions", [_overview(sessions)]),
            Section("Verdicts", ["In brackets, 90 % intervals.", _verdicts(sessions)]),
            Section("Profiles", profiles),
        ],
        cautions=mixed + [f"{each.name}: {gap}" for each in sessions for gap in each.gaps],
    )
    write_csv(folder / TABLE_FILE, list(columns), rows)
    page.write(folder / REPORT_FILE)
    gallery.save(folder)
    return rows


def _row(findings: ReportFindings) -> dict[str, Any]:
    config, best, summary = findings.stored.config, findings.best, summary_data(findings)
    row = {key: value for key, value in summary.items() if key in _COLUMNS} | {
        "session": findings.name,
        "participant": config.participant.id,
        "started_at": findings.started_at and findings.started_at.isoformat(timespec="seconds"),
        "simulated": findings.is_simulated,
        "status": findings.status,
        "seed": config.seed,
        "mass_kg": config.participant.mass_kg,
        "sensors": config.sensors,
    }
    for key, columns in _INTERVALS.items():
        row |= zip(columns, summary[key].values() if summary[key] else [None] * 3, strict=True)
    if best:
        row |= zip(findings.controller.columns, best.assistance.row(), strict=True)
    if best and best.cost is not None and findings.cost.source.is_energy:
        row["estimated_saving_pct"] = 100 * (1 - best.cost)
        row["estimated_saving_sd_pct"] = best.cost_sd and 100 * best.cost_sd
    for saving in findings.savings:
        values = (saving.saving_pct, saving.low_pct, saving.high_pct)
        names = (f"measured_saving_{saving.against}_{end}" for end in _ENDS)
        row |= dict(zip(names, values, strict=True)) | {"measured_basis": saving.basis}
    return row


def _headlines(sessions: Sequence[ReportFindings]) -> list[Headline]:
    people = len({each.stored.config.participant.id for each in sessions})
    completed = sum(each.status == "completed" for each in sessions)
    verdicts = Counter(each.verdict.conclusion for each in sessions)
    headlines = [
        Headline("Completed", f"{completed} of {len(sessions)}", counted(people, "participant")),
        Headline(
            "Tuning beat its start",
            f"{verdicts[Conclusion.PERSONAL_GAIN]} of {len(sessions)}",
            f"assistance helped in {verdicts[Conclusion.ASSISTANCE_HELPS]} more",
        ),
    ]
    # A lab's own costs have no common scale, so only energy is pooled.
    savings: dict[str, list[float]] = defaultdict(list)
    for each in sessions:
        if each.best and each.best.over_zero and each.cost.source.is_energy:
            savings["Saving over zero torque"].append(each.best.over_zero.saving)
        for saving in each.savings:
            if saving.against == "zero":
                savings[f"Saving, measured, {saving.basis}"].append(saving.saving_pct)
    for label, known in savings.items():
        spread = f"median of {len(known)}, from {number(min(known))} to {number(max(known))}"
        detail = spread if len(known) > 1 else "one session"
        headlines.append(Headline(label, number(median(known), unit=" %"), detail))
    return headlines


def _overview(sessions: Sequence[ReportFindings]) -> PageTable:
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
    return PageTable([*columns, "Search (min)"], rows)


def _verdicts(sessions: Sequence[ReportFindings]) -> PageTable:
    columns = [
        "#",
        "Session",
        "Verdict",
        "Cost",
        "Over zero torque",
        "Over the start",
    ]
    rows = [
        [
            *(str(index), each.name, " ".join([each.verdict.headline, *each.verdict.warnings])),
            "energy" if each.cost.source.is_energy else each.cost.name,
            _interval(each, each.best.over_zero if each.best else None),
            _interval(each, each.best.over_start if each.best else None),
            "".join(
                f"{number(saving.saving_pct)} {saving.basis}"
                for saving in each.savings
                if saving.against == "zero"
            ),
        ]
        for index, each in enumerate(sessions, start=1)
    ]
    return PageTable([*columns, "Saving, measured (%)"], rows)


def _interval(findings: ReportFindings, interval: Interval | None) -> str:
    if interval is None:
        return ""
    cost = findings.cost
    ends = f"({cost.figure(interval.low)} to {cost.figure(interval.high)})"
    return f"{cost.text(interval.saving)} {ends}".replace(" ", "\N{NO-BREAK SPACE}")


def _profiles(sessions: Sequence[ReportFindings]) -> list[PageTable]:
    """One table for each controller."""
    tables: dict[tuple[str, ...], list[list[str]]] = defaultdict(list)
    for index, each in enumerate(sessions, start=1):
        if each.best:
            labels = tuple(parameter_label(each.controller, name) for name in each.controller.names)
            cells = parameter_cells(each.controller, each.best.assistance)
            tables[labels].append([str(index), each.name, *cells])
    return [PageTable(["#", "Session", *labels], rows) for labels, rows in tables.items()]


def _draw(sessions: Sequence[ReportFindings], evidence: str) -> str:
    """A panel for the ankle profiles, if there are any, and one for each kind of cost."""
    answered = [(index, each, each.best) for index, each in enumerate(sessions) if each.best]
    has_ankle = any(each.controller.is_ankle for _, each, _ in answered)
    costs = list(dict.fromkeys(each.cost.axis for _, each, _ in answered))
    count = has_ankle + len(costs)
    with styled_figure(WIDTH_IN, 3.4 * math.ceil(count / 2)) as figure:
        shape = (math.ceil(count / 2), min(count, 2))
        panels = [figure.add_subplot(*shape, place + 1) for place in range(count)]
        handles = []
        if has_ankle:
            generic = GENERIC.torque_nm_per_kg(charts.PHASE_PCT)
            handles = panels[0].plot(charts.PHASE_PCT, generic, ":", color=INK, label="generic")
        for index, findings, best in answered:
            colour, dashes = f"C{index % _COLOURS}", _DASHES[index % len(_DASHES)]
            for leg in dict.fromkeys(
                best.assistance.profiles if findings.controller.is_ankle else ()
            ):
                curve = leg.torque_nm_per_kg(charts.PHASE_PCT)
                panels[0].plot(charts.PHASE_PCT, curve, dashes, color=colour)
            axes = panels[has_ankle + costs.index(findings.cost.axis)]
            minutes, change, _ = np.reshape(charts.answer_costs(findings), (-1, 3)).T
            handles += axes.plot(minutes, change, f".{dashes}", color=colour, label=str(index + 1))
            axes.set(title="Predicted for the answer", xlabel=charts.SEARCH_MINUTES)
            axes.set_ylabel(findings.cost.axis)
        if has_ankle:
            panels[0].set(**charts.TORQUE_AXES, title="The answer's torque", ylim=(0, None))
        if len(sessions) <= _COLOURS * len(_DASHES):  # beyond that the styles repeat
            figure.legend(handles=handles, loc="outside right center", ncols=len(handles) // 14 + 1)
        figure.suptitle(evidence, x=0.005, ha="left", fontsize=8, color=GREY)
        return to_svg(figure)
