"""How a session closes: the report that it leaves, and what `run` and `demo` then say."""

import sys
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from estimators.atomic import FileInUseError
from experiments.outcome import ExitCode, Outcome
from experiments.report.findings import ReportFindings, examine
from experiments.report.wording import clock
from experiments.storage.stored import StoredSession
from hilo.errors import HiloError
from hilo.search.recommendation import EstimatorCheck
from hilo.session.records import Status


def write_closing_report(stored: StoredSession) -> None:
    """The data is safe by now, so no failure here may matter."""
    path = stored.folder.path
    try:
        with suppress(PermissionError):  # it is held open, as writing it will find too
            stored.folder.file("report.html").unlink(missing_ok=True)  # an earlier part's misleads
        # Imported only now: matplotlib must not load while anyone wears the motor.
        from experiments.report.session import write_report

        write_report(examine(stored), path)
    except FileInUseError as error:  # the page is written first
        is_page = error.filename == str(path / "report.html")
        stored.stale_files += ["report.html", "figures"] if is_page else ["figures"]
    except (Exception, KeyboardInterrupt) as error:
        cause = str(error) if isinstance(error, HiloError | OSError) else repr(error)
        with suppress(OSError):  # the terminal may have gone too
            print(f"No report was written ({cause}). Try: hilo report {path}", file=sys.stderr)


def summary_data(findings: ReportFindings) -> dict[str, Any]:
    stored, history, answer = findings.stored, findings.history, findings.answer
    verdict, report = findings.verdict, stored.folder.path / "report.html"
    has_report = report.is_file() and report.name not in stored.stale_files
    return {
        "status": history.status.value,
        "reason": findings.end_reason,
        **findings.counts,
        "walking_s": history.walking_s,
        "search_s": history.search_s,
        "verdict": verdict.conclusion.value,
        "estimator_check": (answer.estimator_check if answer else EstimatorCheck.UNCHECKED).value,
        "over_zero": answer and answer.over_zero and asdict(answer.over_zero),
        "over_start": answer and answer.over_start and asdict(answer.over_start),
        "cost_source": findings.cost.source.value,
        "saving_unit": findings.cost.unit,
        "trust": answer and answer.trust and asdict(answer.trust),
        "verdict_text": verdict.lines,
        "warnings": [*verdict.warnings, *findings.cautions],
        "best": answer.assistance.by_name() if answer else {},
        "best_cost": answer and answer.cost,
        "best_cost_sd": answer and answer.cost_sd,
        "savings": [asdict(saving) for saving in findings.savings],
        "folder": str(stored.folder.path),
        "report": str(report) if has_report else None,
        "stale_files": list(stored.stale_files),
    }


def summarise(stored: StoredSession, excess_cost_pct: float | None = None) -> Outcome:
    findings, history, path = examine(stored), stored.history, stored.folder.path
    data = summary_data(findings)
    lines = [
        f"Session {'ended on a fault' if history.status is Status.FAULT else history.status}: "
        f"{data['reason'].rstrip('.')}. Zero torque was commanded.",
        f"Generations {data['generations']}, conditions {data['conditions']}, "
        f"strides {data['strides']} ({data['rejected_strides']} rejected); "
        f"{clock(history.search_s)} of search in {clock(history.walking_s)} of walking.",
        *findings.verdict.lines,
        *(
            f"Measured {saving.basis} saving against {saving.against} torque: "
            f"{saving.saving_pct:.1f} % "
            f"(95 % interval {saving.low_pct:.1f} to {saving.high_pct:.1f})."
            for saving in findings.savings
        ),
        *(f"Caution: {each}" for each in findings.cautions),
    ]
    if stored.manifest.virtual:
        data["excess_cost_pct"] = excess_cost_pct
    if excess_cost_pct is not None:
        lines.append(
            f"The virtual walker's true cost at the search's answer is {excess_cost_pct:.1f} % "
            "above their lowest (simulation)."
        )
    lines.append(f"Files: {path.resolve()}")
    if data["report"]:
        lines.append(f"Report: {(path / 'report.html').resolve()}")
    if stale := ", ".join(stored.stale_files):
        lines.append(
            f"Warning: could not rewrite {stale}, so what is there is out of date. Close it in "
            f"any other program, then run: hilo report {path}"
        )
    if history.status is not Status.COMPLETED:
        command = "demo" if stored.manifest.virtual else "run"
        lines.append(f"To go on: hilo {command} --resume {path}")
    if history.status is Status.STOPPED:
        lines.append("Add --uncomfortable if the wearer stopped for discomfort.")
    code = ExitCode.FAULT if history.status is Status.FAULT else ExitCode.DONE
    return Outcome(data, "\n".join(lines), code)
