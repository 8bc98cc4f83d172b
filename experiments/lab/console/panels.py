"""A session's view as the page draws it. Its size is bounded, however long the session."""

from typing import Any

import numpy as np

from experiments.lab.operator.view import SessionView, describe_place
from experiments.report.wording import clock, describe_assistance
from experiments.storage.history import ConditionEntry
from hilo.channels import VERTICAL_FORCES, StreamKind, is_emg
from hilo.profile import GENERIC, Assistance, Profile
from hilo.search.ranking import rank_generation
from hilo.session.records import HoldKind, Phase, Status, Verdict

_STRIDES = 60
_CONDITIONS = 300
_LOG_LINES = 12
_CHANNELS = 64
_CURVE_POINTS = 13  # on the rise, and again on the fall
_HOLD_KINDS = frozenset(kind.value for kind in HoldKind)
_HOLD_TITLES = {
    HoldKind.PAUSE: "Paused",
    HoldKind.REST: "Rest break",
    HoldKind.UNCOMFORTABLE: "Uncomfortable",
    HoldKind.GAIT_CHANGE: "New baseline needed",
    HoldKind.FAULT: "Fault",
}


def describe_view(view: SessionView, threshold_pct: float) -> dict[str, Any]:
    return {
        "state": _state(view),
        "place": describe_place(view),
        "part_left": clock(view.part_left_s),
        "session_left": clock(view.session_left_s),
        "held": view.hold is not None,
        "ended": view.ended is not None,
        "holds": holds_so_far(view),
        "blocker": view.blocker,
        "fallback": view.fallback,
        "torque": _torque(view),
        "power": _power(view),
        "signals": _signals(view),
        "ranking": _ranking(view, threshold_pct),
        "progress": _progress(view),
        "link_problem": view.link_problem,
        "log": [
            {"time": clock(entry.time_s), "kind": entry.kind, "text": entry.text}
            for entry in reversed(view.log[-_LOG_LINES:])
        ],
    }


def holds_so_far(view: SessionView) -> int:
    return sum(entry.kind in _HOLD_KINDS for entry in view.log)


def _state(view: SessionView) -> dict[str, str]:
    if ended := view.ended:
        failed = ended.status is Status.FAULT
        kind, title = ("fault", "Ended on a fault") if failed else ("ended", ended.status.title())
        detail = f"Zero torque was commanded: {ended.reason.rstrip('.')}."
    elif hold := view.hold:
        kind = "fault" if hold.kind is HoldKind.FAULT else "held"
        title, detail = f"{_HOLD_TITLES[hold.kind]} · torque off", _way_on(view, hold.reason)
    elif view.blocker:
        kind, title, detail = "waiting", "Waiting · torque off", view.blocker
    elif view.phase is Phase.STANDING:
        kind, title, detail = "running", "Standing · zero torque", ""
    elif not view.strides:
        kind, title, detail = "waiting", "Ready · zero torque", "Start the treadmill."
    else:
        assisting = view.applied.peak_torque_nm_per_kg > 0
        kind, title, detail = "running", "Assisting" if assisting else "Walking · zero torque", ""
    return {"kind": kind, "title": title, "detail": detail[:1].upper() + detail[1:]}


def _way_on(view: SessionView, reason: str) -> str:
    if view.blocker is None:
        advice = "Resume when the participant is ready."
    else:
        advice = "Resume once that clears." if view.blocker == reason else f"Now: {view.blocker}."
    if view.fallback:
        advice += f" Or switch to {view.fallback}, with a new baseline."
    return f"{reason}{'' if reason.endswith(('.', '?')) else '.'} {advice}"


def _torque(view: SessionView) -> dict[str, Any]:
    best = view.recommendations[-1][1] if view.recommendations else None
    peaks = dict.fromkeys(f"{leg.peak_torque_nm_per_kg:.2f}" for leg in view.applied.legs)
    return {
        "peaks": list(peaks),
        "text": describe_assistance(view.applied),
        "applied": _curves(view.applied),
        "generic": [_curve(GENERIC)],
        "best": _curves(best.assistance) if best and best.found_by != "start" else [],
    }


def _curves(assistance: Assistance) -> list[list[list[float]]]:
    """One curve, or the left leg's and then the right's."""
    return [_curve(leg) for leg in dict.fromkeys(assistance.legs)]


def _curve(profile: Profile) -> list[list[float]]:
    rise = np.linspace(profile.onset_pct, profile.peak_time_pct, _CURVE_POINTS)
    fall = np.linspace(profile.peak_time_pct, profile.end_pct, _CURVE_POINTS)
    phase_pct = np.concatenate([[0.0], rise, fall[1:], [70.0]])
    return list(np.column_stack([phase_pct, profile.torque_nm_per_kg(phase_pct)]).round(3).tolist())


def _power(view: SessionView) -> dict[str, Any]:
    recent = view.strides[-_STRIDES:]
    rejected = [entry.stride for entry in recent if entry.stride.rejected]
    return {
        "slots": _STRIDES,
        "baseline_w": view.baseline_w,
        "strides": [
            {
                "watts": entry.stride.watts and round(entry.stride.watts, 1),
                "use": "rejected" if entry.stride.rejected else entry.use,
            }
            for entry in recent
        ],
        "rejected": len(rejected),
        "why": f"{rejected[-1].rejected} ({clock(rejected[-1].end_s)})" if rejected else None,
        "unfamiliar": recent[-1].stride.unfamiliar if recent else None,
    }


def _signals(view: SessionView) -> dict[str, Any]:
    problems = [f"{kind} stream: {text}" for kind, text in view.stream_problems.items()]
    if (stride := view.last_stride) is None:
        return {"curves": [], "unit": "", "channels": [], "problems": problems}
    feet = [role for role in VERTICAL_FORCES if role in stride.channels]
    roles = feet or stride.channels[:2]
    bins = stride.select(roles)
    bins = bins[:, :: bins.shape[1] // 100 + 1].round(2)
    channels = []
    for role in stride.channels[:_CHANNELS]:
        kind = StreamKind.EMG if is_emg(role) else view.sensors.kinds[0]
        problem = view.stream_problems.get(kind) or stride.channel_problems.get(role)
        channels.append({"role": role, "problem": problem})
    return {
        "curves": [
            {"name": role.removeprefix("force_vertical_"), "values": values}
            for role, values in zip(roles, bins, strict=True)
        ],
        "unit": "vertical force, N" if feet else "",
        "channels": channels,
        "problems": problems
        + [f"{role}: {text}" for role, text in stride.channel_problems.items()][:_CHANNELS],
    }


def _ranking(view: SessionView, threshold_pct: float) -> dict[str, Any]:
    """The latest generation that has a result, ranked as it stands; or the validation's bouts."""
    latest = view.conditions[-_CONDITIONS:]
    if bouts := [e for e in latest if e.start.generation is None and e.end.calorimetry]:
        rows = [_row(entry, None, False) | {"name": entry.start.label} for entry in bouts]
        return {"title": "Validation, by calorimetry", "rows": rows, "tie_pct": None}
    results = [entry for entry in latest if entry.is_result]
    generation = results[-1].start.generation if results else None
    members = [entry for entry in results if entry.start.generation == generation]
    seen = [entry.end.observation for entry in members]
    costs, refused = [each.cost for each in seen], [each.uncomfortable for each in seen]
    ranks = rank_generation(costs, refused, threshold_pct).ranks
    order = sorted(range(len(members)), key=lambda i: (ranks[i] or np.inf, costs[i] or np.inf))
    lowest = min((each.cost for each in seen if each.cost and not each.uncomfortable), default=None)
    half = threshold_pct / 200
    so_far = ", so far" if generation and generation > view.generations_ranked else ""
    return {
        "title": f"Generation {generation} ranking{so_far}" if generation else "Ranking",
        "rows": [_row(members[i], ranks[i], ranks.count(ranks[i]) > 1) for i in order],
        "tie_pct": lowest and [_change_pct(lowest), _change_pct(lowest * (1 + half) / (1 - half))],
        "threshold_pct": threshold_pct,
    }


def _row(entry: ConditionEntry, rank: int | None, tied: bool) -> dict[str, Any]:
    seen = entry.end.observation
    return {
        "rank": "" if rank is None else f"{'=' if tied else ''}{rank}",
        "name": f"#{entry.start.position}",
        "change_pct": _change_pct(seen.cost),
        "watts": entry.end.calorimetry and entry.end.calorimetry.watts,
        "remark": "" if entry.end.verdict is Verdict.MEASURED else entry.end.verdict,
    }


def _progress(view: SessionView) -> dict[str, Any]:
    results = [entry for entry in view.conditions[-_CONDITIONS:] if entry.is_result]
    answers = [answer for _, answer in view.recommendations]
    best = answers[-1] if answers and answers[-1].cost is not None else None
    return {
        "generations": view.generations,
        "conditions": [
            [entry.start.generation, _change_pct(entry.end.observation.cost)]
            for entry in results
            if entry.end.observation.cost
        ],
        "answers": [
            [generation, _change_pct(answer.cost)]
            for generation, answer in enumerate(answers[: view.generations_ranked], start=1)
            if answer.cost
        ],
        "best_pct": best and _change_pct(best.cost),
        "best": best and describe_assistance(best.assistance),
    }


def _change_pct(cost: float | None) -> float | None:
    return None if cost is None else round(100 * (cost - 1), 2)
