"""A session's `report.html`, and its figures."""

from pathlib import Path

from experiments.report import answer, record
from experiments.report.findings import Findings
from experiments.report.gallery import Gallery
from experiments.report.page import REPORT_FILE, Headline, Page
from experiments.report.summary import end_reason
from experiments.report.wording import clock, counted, describe_assistance, number, profile_cells
from hilo.session.records import HoldKind


def write_report(findings: Findings, folder: Path) -> Path:
    gallery = Gallery()
    sections = [
        answer.recommendation(findings, gallery),
        answer.saving(findings),
        answer.search(findings, gallery),
        answer.calorimetry(findings, gallery),
        record.quality(findings, gallery),
        record.events(findings),
        record.conditions(findings),
        record.methods(findings),
    ]
    started = f" · {findings.started_at:%Y-%m-%d %H:%M %Z}" if findings.started_at else ""
    page = Page(
        title=f"Session {findings.name}",
        subtitle=f"Participant {findings.stored.config.participant.id}{started}",
        evidence=findings.evidence,
        headlines=_headlines(findings),
        sections=sections,
        cautions=_cautions(findings),
    )
    page.write(folder / REPORT_FILE)
    gallery.save(folder)
    return folder / REPORT_FILE


def _headlines(findings: Findings) -> list[Headline]:
    history, best = findings.history, findings.best
    profile = Headline("Recommended", "None yet")
    if best:
        timing = describe_assistance(best.assistance)
        if best.assistance.left == best.assistance.right:
            timing = timing.partition("Nm/kg ")[2]
        timing = timing.replace(" %", "\N{NO-BREAK SPACE}%")
        profile = Headline("Recommended", f"{profile_cells(best.assistance)[0]} Nm/kg", timing)
    searched = (
        f"{counted(len(history.rankings), 'generation')}, "
        f"{counted(len(history.results), 'condition')}"
    )
    faults = sum(entry.kind == HoldKind.FAULT for entry in history.log)
    walked = f"{clock(history.walking_s)} of walking, {counted(faults, 'fault')}"
    return [
        profile,
        _saving(findings),
        Headline("Search", f"{history.search_s / 60:.1f} min", searched),
        Headline("Status", findings.status.capitalize(), walked),
    ]


def _saving(findings: Findings) -> Headline:
    if findings.savings:
        saving = findings.savings[0]
        detail = (
            f"{saving.basis}, against {saving.against} torque; "
            f"95 % interval {number(saving.low_pct)} to {number(saving.high_pct)}"
        )
        return Headline("Saving, measured", number(saving.saving_pct, unit=" %"), detail)
    if (saving_pct := findings.estimated_saving_pct) is None:
        return Headline("Saving", "Unknown")
    detail = "gross, against the baseline walk; not measured"
    return Headline("Saving, only estimated", number(saving_pct, unit=" %"), detail)


def _cautions(findings: Findings) -> list[str]:
    history, cautions = findings.history, list(findings.gaps)
    if findings.status == "running":
        cautions.append("The session was still running when this was written.")
    elif findings.status != "completed":
        reason = end_reason(findings.stored).rstrip(".")
        cautions.append(f"The session ended early, at {clock(history.time_s)}: {reason}.")
    if findings.best and history.ended is None:
        cautions.append(
            f"The recommendation dates from {clock(history.recommendations[-1][0])} of search. "
            "Whatever was walked after that is not in it."
        )
    if unfamiliar := sum(entry.is_unfamiliar for entry in history.results):
        cautions.append(
            f"In {unfamiliar} of {len(history.results)} conditions the strides were unlike the "
            "model's training data, so their estimates may be wrong."
        )
    if len(history.baseline_w) > 1:
        cautions.append(
            f"There were {len(history.baseline_w)} baseline walks. Each cost is relative to the "
            "latest before it, and watts may jump between them."
        )
    return cautions
