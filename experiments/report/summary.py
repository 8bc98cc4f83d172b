"""What `run` and `demo` say when a session has ended."""

from dataclasses import asdict
from typing import Any

from experiments.outcome import ExitCode, Outcome
from experiments.report.wording import clock, describe_assistance
from experiments.storage.stored import StoredSession
from hilo.observations import CostSource
from hilo.session.records import Status


def end_reason(stored: StoredSession) -> str:
    if ended := stored.history.ended:
        return ended.reason
    parts = stored.manifest.parts
    return (parts[max(parts)].error if parts else None) or "the program was cut off"


def summarise(stored: StoredSession, excess_cost_pct: float | None = None) -> Outcome:
    history, best = stored.history, stored.history.best
    data: dict[str, Any] = {
        "status": history.status.value,
        "reason": end_reason(stored),
        "generations": len(history.rankings),
        "conditions": len(history.results),
        "strides": len(history.strides),
        "rejected_strides": sum(entry.stride.rejected is not None for entry in history.strides),
        "unfamiliar_conditions": sum(entry.is_unfamiliar for entry in history.results),
        "walking_s": history.walking_s,
        "search_s": history.search_s,
        "best": best.assistance.by_name() if best else {},
        "best_cost": best and best.cost,
        "best_cost_sd": best and best.cost_sd,
        "savings": [asdict(saving) for saving in history.savings],
        "folder": str(stored.folder.path),
    }
    lines = [
        f"Session {'ended on a fault' if history.status is Status.FAULT else history.status}: "
        f"{data['reason'].rstrip('.')}. Zero torque was commanded.",
        f"Generations {data['generations']}, conditions {data['conditions']}, "
        f"strides {data['strides']} ({data['rejected_strides']} rejected); "
        f"{clock(history.search_s)} of search in {clock(history.walking_s)} of walking.",
        *_findings(stored),
    ]
    if count := data["unfamiliar_conditions"]:
        lines.append(f"Caution: {count} conditions were unlike the model's training data.")
    if stored.manifest.virtual:
        data["excess_cost_pct"] = excess_cost_pct
    if excess_cost_pct is not None:
        lines.append(
            f"The virtual walker's true cost there is {excess_cost_pct:.1f} % above their lowest "
            "(simulation)."
        )
    lines.append(f"Files: {stored.folder.path.resolve()}")
    report = stored.folder.path / "report.html"
    data["report"] = str(report) if report.is_file() else None
    if data["report"]:
        lines.append(f"Report: {report.resolve()}")
    if history.status is not Status.COMPLETED:
        command = "demo" if stored.manifest.virtual else "run"
        lines.append(f"To go on: hilo {command} --resume {stored.folder.path}")
    code = ExitCode.FAULT if history.status is Status.FAULT else ExitCode.DONE
    return Outcome(data, "\n".join(lines), code)


def _findings(stored: StoredSession) -> list[str]:
    history, best = stored.history, stored.history.best
    if best is None or best.found_by == "start":
        return ["The session did not get as far as a best profile."]
    lines = [f"Best profile: {describe_assistance(best.assistance)}."]
    for saving in history.savings:
        lines.append(
            f"Measured {saving.basis} saving against {saving.against} torque: "
            f"{saving.saving_pct:.1f} % "
            f"(95 % interval {saving.low_pct:.1f} to {saving.high_pct:.1f})."
        )
    if not history.savings and best.cost is not None:
        by_mask = stored.config.protocol.cost is CostSource.CALORIMETRY
        lines.append(
            f"Cost against the baseline walk: {100 * (best.cost - 1):+.1f} %, only estimated "
            f"({'fitted to short bouts of calorimetry' if by_mask else 'not measured'})."
        )
    return lines
