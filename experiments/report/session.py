"""A session's `report.html`, and its figures."""

from pathlib import Path

from experiments.report import answer, record
from experiments.report.charts import Gallery
from experiments.report.findings import ReportFindings
from experiments.report.page import REPORT_FILE, Headline, Page
from experiments.report.wording import clock, counted, number


def write_report(findings: ReportFindings, folder: Path) -> Path:
    gallery = Gallery()
    sections = [
        answer.profile(findings, gallery),
        answer.trust(findings, gallery),
        answer.validation(findings),
        answer.search(findings, gallery),
        answer.calorimetry(findings, gallery),
        record.quality(findings, gallery),
        record.events(findings),
        record.conditions(findings),
        record.methods(findings),
    ]
    started = f" · {findings.started_at:%Y-%m-%d %H:%M %Z}" if findings.started_at else ""
    verdict = findings.verdict
    page = Page(
        title=f"Session {findings.name}",
        subtitle=f"Participant {findings.stored.config.participant.id}{started}",
        evidence=findings.evidence,
        headlines=_headlines(findings),
        sections=sections,
        cautions=[*verdict.warnings, *_cautions(findings)],
        verdict=[verdict.headline, verdict.profile_line, verdict.basis],
    )
    page.write(folder / REPORT_FILE)
    gallery.save(folder)
    return folder / REPORT_FILE


def _headlines(findings: ReportFindings) -> list[Headline]:
    history, counts = findings.history, findings.counts
    savings = [Headline(each.label, each.value, each.interval) for each in findings.verdict.savings]
    for each in findings.savings[:1]:
        detail = (
            f"{each.basis}, against {each.against} torque; "
            f"95 % interval {number(each.low_pct)} to {number(each.high_pct)}"
        )
        savings.append(Headline("Saving, measured", number(each.saving_pct, unit=" %"), detail))
    walked = (
        f"{counted(counts['conditions'], 'condition')} in {history.search_s / 60:.1f} min; "
        f"{clock(history.walking_s)} of walking, {counted(counts['faults'], 'fault')}"
    )
    return [*savings, Headline("Status", findings.status.capitalize(), walked)]


def _cautions(findings: ReportFindings) -> list[str]:
    history, cautions = findings.history, []
    if findings.status == "running":
        cautions.append("The session was still running when this was written.")
    elif findings.status != "completed":
        reason = findings.end_reason.rstrip(".")
        cautions.append(f"The session ended early, at {clock(history.time_s)}: {reason}.")
    return [*cautions, *findings.cautions]
