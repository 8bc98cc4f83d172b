"""A session's view as the page draws it. Its size is bounded, however long the session."""

from dataclasses import asdict
from typing import Any

import numpy as np

from experiments.lab.operator.view import SessionView, describe_place
from experiments.report.findings import by_minutes_of_search
from experiments.report.wording import (
    CostWording,
    clock,
    describe_assistance,
    parameter_label,
    parameter_text,
    sentence,
)
from hilo.channels import VERTICAL_FORCES, kind_of_role
from hilo.observations import CostSource
from hilo.profile import Assistance, Profile
from hilo.search.ranking import rank_generation
from hilo.session.history import ConditionEntry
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


def describe_view(view: SessionView) -> dict[str, Any]:
    return {
        "state": _state(view),
        "place": describe_place(view),
        "part_left": clock(view.part_left_s),
        "session_left": view.time_left,
        "held": view.hold is not None,
        "ended": view.ended is not None,
        "holds": holds_so_far(view),
        "blocker": view.blocker,
        "fallback": view.fallback,
        "warnings": view.warnings,
        "verdict": _verdict(view),
        "torque": _torque(view),
        "power": _power(view),
        "signals": _signals(view),
        "ranking": _ranking(view),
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
        assisting = view.terms.controller.effort(view.applied) > 0
        kind, title, detail = "running", "Assisting" if assisting else "Walking · zero torque", ""
    return {"kind": kind, "title": title, "detail": detail[:1].upper() + detail[1:]}


def _way_on(view: SessionView, reason: str) -> str:
    if view.blocker is None:
        advice = "Resume when the participant is ready."
    else:
        advice = "Resume once that clears." if view.blocker == reason else f"Now: {view.blocker}."
    if view.fallback:
        advice += f" Or switch to {view.fallback}, with a new baseline."
    return f"{sentence(reason)} {advice}"


def _verdict(view: SessionView) -> dict[str, Any]:
    verdict = view.verdict
    return {
        "conclusion": verdict.conclusion,
        "headline": verdict.headline,
        "savings": [asdict(each) for each in verdict.savings],
        "notes": list(filter(None, [verdict.basis, verdict.profile_line])),
    }


def _torque(view: SessionView) -> dict[str, Any]:
    """The ankle profile as curves. Of any other controller, only the parameters are known."""
    controller, answer = view.terms.controller, view.answer
    best = answer.assistance if answer and answer.found_by != "start" else None
    shown = {"applied": view.applied, "generic": controller.generic, "best": best}
    text = describe_assistance(view.applied, controller)
    if not controller.is_ankle:
        return {
            "text": text,
            "parameters": [_gauge(view, name, shown) for name in controller.names],
        }
    peaks = dict.fromkeys(f"{leg.peak_torque_nm_per_kg:.2f}" for leg in view.applied.profiles)
    ceilings = _ceilings(view, controller.names[0])
    return {
        "text": text,
        "peaks": list(peaks),
        "ceilings": ceilings,
        "ceiling": parameter_text(controller, controller.names[0], *ceilings),
        **{kind: _curves(assistance) for kind, assistance in shown.items()},
    }


def _gauge(view: SessionView, name: str, shown: dict[str, Assistance | None]) -> dict[str, Any]:
    """One parameter: each leg's place, from 0 to 1, on its range. An effort's includes zero."""
    controller = view.terms.controller
    parameter, columns = controller.parameter(name), controller.columns_of(name)
    ends = [parameter.low, parameter.high, *([0.0] if parameter.effort else [])]
    values = {kind: [each.row()[i] for i in columns] for kind, each in shown.items() if each}
    ceilings = _ceilings(view, name)
    values["ceiling"] = [
        sign * most for most in ceilings for sign in (1, -1) if sign * sum(ends) >= 0
    ]
    return {
        "name": parameter_label(controller, name),
        "value": parameter_text(controller, name, *values["applied"]),
        "most": parameter_text(controller, name, *ceilings),
        "marks": {
            kind: np.interp(legs, (min(ends), max(ends)), (0, 1)).round(3)
            for kind, legs in values.items()
        },
    }


def _ceilings(view: SessionView, name: str) -> list[float]:
    """One for both legs, or the left's and the right's; none if the parameter is not effort."""
    return [
        view.ceiling[key] for key in (name, f"left_{name}", f"right_{name}") if key in view.ceiling
    ]


def _curves(assistance: Assistance | None) -> list[list[list[float]]]:
    """One curve, or the left leg's and then the right's."""
    return [_curve(leg) for leg in dict.fromkeys(assistance.profiles if assistance else ())]


def _curve(profile: Profile) -> list[list[float]]:
    rise = np.linspace(profile.onset_pct, profile.peak_time_pct, _CURVE_POINTS)
    fall = np.linspace(profile.peak_time_pct, profile.end_pct, _CURVE_POINTS)
    phase_pct = np.concatenate([[0.0], rise, fall[1:], [70.0]])
    return list(np.column_stack([phase_pct, profile.torque_nm_per_kg(phase_pct)]).round(3).tolist())


def _power(view: SessionView) -> dict[str, Any]:
    recent = view.strides[-_STRIDES:]
    rejected = [entry.stride for entry in recent if entry.stride.rejected]
    is_cost = view.terms.cost.source.is_energy
    return {
        "title": "Estimate per stride" if is_cost else "Energy estimate · not the cost",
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
        kind = kind_of_role(role, view.sensors)
        problem = view.stream_problems.get(kind) or stride.channel_problems.get(role)
        channels.append({"role": role, "problem": problem})
    return {
        "curves": [
            {"name": role.removeprefix("force_vertical_"), "values": values}
            for role, values in zip(roles, bins, strict=True)
        ],
        "unit": "force, N" if feet else "",
        "channels": channels,
        "problems": problems
        + [f"{role}: {text}" for role, text in stride.channel_problems.items()][:_CHANNELS],
    }


def _ranking(view: SessionView) -> dict[str, Any]:
    """The latest generation that has a result, best first; or the validation's bouts."""
    latest, cost = view.conditions[-_CONDITIONS:], view.terms.cost
    if bouts := [entry for entry in latest if entry.is_bout and entry.end.calorimetry]:
        return {"title": "Validation, by calorimetry", "rows": list(map(_bout_row, bouts))}
    # A suspect attempt holds its condition's place until that has been walked again.
    shown = [e for e in latest if e.is_result or (e.start.generation and e.end.observation.suspect)]
    generation = shown[-1].start.generation if shown else None
    members = list(
        {e.start.position: e for e in shown if e.start.generation == generation}.values()
    )
    seen = [entry.end.observation for entry in members]
    costs = [each.cost if each.is_measured else None for each in seen]
    is_ranked = view.ranked is not None and view.ranked.generation == generation
    if view.ranked and is_ranked:  # the journal's ranks, which may rest on the breaths too
        ranks = tuple(entry.rank for entry in members)
        believed = dict(zip(view.ranked.conditions, view.ranked.ranking.costs, strict=False))
        costs = [
            believed.get(e.start.condition, own) for e, own in zip(members, costs, strict=True)
        ]
    else:
        refused = [each.uncomfortable for each in seen]
        ranks = rank_generation(costs, refused, view.threshold_pct, view.tie).ranks
    order = sorted(range(len(members)), key=lambda i: (ranks[i] or np.inf, costs[i] or 0))
    rows = [
        {
            "rank": f"{'=' * (ranks.count(rank) > 1)}{rank}" if (rank := ranks[i]) else "",
            "name": f"#{members[i].start.position}",
            **_reading(cost, costs[i], _remark(members[i])),
        }
        for i in order
    ]
    so_far = "" if is_ranked else ", so far"
    title = f"Generation {generation} ranking{so_far}" if generation else "Ranking"
    return {"title": title, "rows": rows, **_ties(view, costs)}


def _ties(view: SessionView, costs: list[float | None]) -> dict[str, Any]:
    """The band of costs that tie with the lowest."""
    cost, lowest = view.terms.cost, min((c for c in costs if c is not None), default=None)
    if lowest is None:
        return {}
    half = view.threshold_pct / 200
    highest = lowest * (1 + half) / (1 - half) if view.tie is None else lowest + view.tie
    within = f"{view.threshold_pct:g} %" if view.tie is None else cost.text(view.tie)
    return {"band": sorted(_change(cost, end) for end in (lowest, highest)), "within": within}


def _reading(cost: CostWording, value: float | None, remark: str) -> dict[str, Any]:
    if remark or value is None:
        return {"value": None, "text": remark}
    return {"value": _change(cost, value), "text": cost.text(cost.change(value), "+")}


def _bout_row(entry: ConditionEntry) -> dict[str, Any]:
    power, remark = entry.end.calorimetry, _remark(entry)
    watts = round(power.watts) if power and not remark else None
    return {"rank": "", "name": entry.start.label, "value": watts, "text": remark or f"{watts} W"}


def _remark(entry: ConditionEntry) -> str:
    if entry.end.observation.suspect:
        return Verdict.SUSPECT
    return "" if entry.end.verdict is Verdict.MEASURED else entry.end.verdict


def _progress(view: SessionView) -> dict[str, Any]:
    """Costs by minutes of search."""
    cost = view.terms.cost
    return {
        "axis": cost.axis,
        "conditions": [
            [round(minutes, 2), _change(cost, seen.cost)]
            for minutes, entry in by_minutes_of_search(view.conditions)[-_CONDITIONS:]
            if (seen := entry.end.observation).cost is not None and seen.is_measured
        ],
        "answers": [
            [round(search_s / 60, 2), _change(cost, answer.cost)]
            for search_s, answer in view.recommendations[-_CONDITIONS:]
            if answer.cost is not None
        ],
        "least_span": 0 if cost.source is CostSource.STREAM else 6,  # a stream's scale is unknown
    }


def _change(cost: CostWording, value: float) -> float:
    return float(f"{cost.change(value):.4g}")
