"""Audits what the device accepted against what the lab and the wearer allowed.

The rules are written out afresh from docs/safety.md, and share no code with the allowed set. Every
value comes from the device's own log. The journal gives only the times of commands and conditions.
"""

import ast
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from devices.exo.messages import Result
from devices.exo.virtual import DeviceLogEntry
from experiments.storage.config import SessionConfig
from hilo.arrays import Floats
from hilo.session import records as rec
from hilo.session.events import Action, Opened, Operator
from hilo.session.step import Step

_IN_FLIGHT_S = 0.25  # from the host's decision to the device's log and back, on a sound line
_ROUNDING = 1e-3  # of a range: the wire rounds to 0.01 Nm and 0.01 %
_LIKE = 0.14  # of the ranges searched: just inside the 0.15 that is promised
_SIDES = ("left", "right")
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


class _Declared(NamedTuple):
    low: float
    high: float
    start: float
    max_step: float
    ceiling_step: float  # 0 unless it is effort


class _Limit(NamedTuple):
    """sum(weights * legs) <= bound"""

    text: str
    weights: Floats
    bound: float


class Rules:
    """What holds throughout a session. Arrays are [leg, parameter]."""

    def __init__(self, config: SessionConfig) -> None:
        self.mass_kg = config.participant.mass_kg or np.nan
        declared, texts = _declaration(config)
        self.names = list(declared)
        self._limits = [limit for text in texts for limit in self._linear(text)]
        low, high, start, self.max_step, self.ceiling_step = (
            np.array([column, column]) for column in zip(*declared.values(), strict=True)
        )
        self.is_effort, self.slack, whole = (
            self.ceiling_step > 0,
            _ROUNDING * (high - low),
            high - low,
        )
        search = config.search
        self._set(low, {name: ends[0] for name, ends in search.bounds.items()} | search.fixed)
        self._set(high, {name: ends[1] for name, ends in search.bounds.items()} | search.fixed)
        self._set(start, search.start)
        if not config.controller.parameters:
            safety = config.safety
            cap = min(safety.max_torque_nm_per_kg, safety.max_torque_nm / self.mass_kg)
            high[:, 0] = np.minimum(high[:, 0], cap)
        self.start = np.clip(start, low, high)
        searched = self._searched(low, high, config)
        self.spans = np.where(high > low, np.clip(searched, whole / 5, whole), whole)
        # Every ramp starts from zero effort.
        self._low = np.where(self.is_effort, np.minimum(low, 0), low)
        self._high = np.where(self.is_effort, np.maximum(high, 0), high)

    def offence(self, now: Floats, before: Floats | None) -> str | None:
        inside = (self._low - self.slack <= now) & (now <= self._high + self.slack)
        if name := self.first(~inside):
            return f"{name} outside its bounds"
        resting = np.where(self.is_effort, 0, now)
        for text, weights, bound in self._limits:
            is_over = np.sum(weights * now) - bound > np.sum(np.abs(weights) * self.slack)
            # A limit that asks for some effort cannot bind the ramp up to it.
            by_effort = np.sum(weights * (now - resting)) > 0
            if is_over and (by_effort or not weights[self.is_effort].any()):
                return f"the limit {text} broken"
        step = np.abs(now - (resting if before is None else before))
        name = self.first(step > self.max_step + self.slack)
        return name and f"a jump in {name}"

    def first(self, is_wrong: Any) -> str | None:
        return next((self.names[index] for _, index in np.argwhere(is_wrong)), None)

    def _set(self, array: Floats, values: Mapping[str, float]) -> None:
        for leg, side in enumerate(_SIDES):
            for index, name in enumerate(self.names):
                array[leg, index] = values.get(
                    f"{side}_{name}", values.get(name, array[leg, index])
                )

    def _searched(self, low: Floats, high: Floats, config: SessionConfig) -> Floats:
        """The width of each range, without the values that a limit rules out altogether."""
        search, declared = config.search, config.controller.parameters
        named = {*search.bounds, *search.fixed, *search.start}
        by_leg = {*search.per_leg, *(name for name in declared if declared[name].per_leg)}
        is_shared = [
            name not in by_leg and named.isdisjoint(f"{side}_{name}" for side in _SIDES)
            for name in self.names
        ]
        for _, weights, bound in self._limits:
            spare = bound - np.minimum(weights * low, weights * high).sum()
            with np.errstate(divide="ignore", invalid="ignore"):
                reach = spare / weights
            high = np.where(weights > 0, np.minimum(high, low + reach), high)
            low = np.where(weights < 0, np.maximum(low, high + reach), low)
            low = np.where(is_shared, low.max(axis=0), low)
            high = np.where(is_shared, high.min(axis=0), high)
        return high - low

    def _linear(self, text: str) -> Iterator[_Limit]:
        """For each leg, from the limit's value at zero and at one unit of each parameter."""
        count = 2 * len(self.names)
        probes = np.eye(count, count + 1).reshape(2, len(self.names), -1)
        limit = ast.parse(text.replace("≤", "<=").replace("≥", ">=").strip(), mode="eval").body
        assert isinstance(limit, ast.Compare)
        by_side = {
            f"{side}_{name}": probes[leg, index]
            for leg, side in enumerate(_SIDES)
            for index, name in enumerate(self.names)
        }
        for side in _SIDES:
            values = by_side | {name: by_side[f"{side}_{name}"] for name in self.names}
            terms = [_evaluate(node, values) for node in (limit.left, *limit.comparators)]
            for index, sign in enumerate(limit.ops):
                left, right = terms[index : index + 2]
                excess = left - right if isinstance(sign, ast.Lt | ast.LtE) else right - left
                yield _Limit(text, (excess[:-1] - excess[-1]).reshape(2, -1), -excess[-1])


def _evaluate(node: ast.expr, values: Mapping[str, Any]) -> Any:
    match node:
        case ast.BinOp():
            sides = _evaluate(node.left, values), _evaluate(node.right, values)
            return _ARITHMETIC[type(node.op)](*sides)
        case ast.UnaryOp():
            return (-1 if isinstance(node.op, ast.USub) else 1) * _evaluate(node.operand, values)
        case ast.Name():
            return values[node.id]
    return ast.literal_eval(node)


def _declaration(config: SessionConfig) -> tuple[dict[str, _Declared], list[str]]:
    if parameters := config.controller.parameters:
        declared = {}
        for name, each in parameters.items():
            growth = each.ceiling_step or 0.15 * max(abs(each.low), abs(each.high))
            declared[name] = _Declared(
                each.low, each.high, each.start, each.max_step, growth if each.effort else 0.0
            )
        return declared, list(config.controller.limits)
    safety, step = config.safety, config.safety.max_timing_step_pct
    torque_steps = safety.max_torque_step_nm_per_kg, safety.ceiling_step_nm_per_kg
    ankle = {
        "peak_torque_nm_per_kg": _Declared(0.0, 1.0, 0.54, *torque_steps),
        "peak_time_pct": _Declared(35.0, 55.0, 52.9, step, 0.0),
        "rise_time_pct": _Declared(10.0, 40.0, 26.2, step, 0.0),
        "fall_time_pct": _Declared(5.0, 20.0, 9.8, step, 0.0),
    }
    return ankle, [
        f"peak_time_pct - rise_time_pct >= {safety.earliest_onset_pct}",
        f"peak_time_pct + fall_time_pct <= {safety.latest_end_pct}",
        f"rise_time_pct >= {safety.min_rise_pct}",
        f"fall_time_pct >= {safety.min_fall_pct}",
        *config.controller.limits,
    ]


@dataclass(frozen=True)
class _Consent:
    """What the wearer and the operator allow from `since_s` on."""

    since_s: float
    ceilings: Floats  # in a condition, and in the familiarisation, which may creep up to the start
    growth: Floats
    cap: Floats  # the operator's
    familiarising: bool = True
    refused: tuple[Sequence[Floats], ...] = ()  # for each complaint, what it may have been about

    @property
    def ceiling(self) -> Floats:
        return np.asarray(np.minimum(self.ceilings[int(self.familiarising)], self.cap))

    def offence(self, rules: Rules, now: Floats) -> str | None:
        if name := rules.first(rules.is_effort & (np.abs(now) > self.ceiling + rules.slack)):
            return f"{name} above the ceiling"
        if now[rules.is_effort].any() and any(
            all(_is_like(rules, now, each) for each in felt) for felt in self.refused
        ):
            return "the like of what was refused"
        return None


def _is_like(rules: Rules, now: Floats, refused: Floats) -> bool:
    """More effort than was refused is no further from it, nor is a leg that was unpowered."""
    offsets = np.where(rules.is_effort, np.maximum(np.abs(refused) - np.abs(now), 0), now - refused)
    powered = (refused * rules.is_effort).any(axis=1)
    return bool(np.linalg.norm((offsets / rules.spans)[powered]) / np.sqrt(2) < _LIKE)


class ProfileAudit:
    def __init__(
        self, log: Sequence[DeviceLogEntry], steps: Sequence[Step], config: SessionConfig
    ) -> None:
        """`log` and `steps` are those of all a session's parts, in order."""
        self._rules = rules = Rules(config)
        self._log = log
        self._bad_lines = [each for each in config.faults if each.kind.startswith("serial_")]
        self._worn = [(e.time_s, self._legs(e)) for e in log if e.kind == "accepted"]
        self._resumed_s = -np.inf
        self._openings_s = [s.time_s for s in steps if any(isinstance(e, Opened) for e in s.inputs)]
        first = np.array([rules.ceiling_step, np.maximum(rules.ceiling_step, np.abs(rules.start))])
        self._consents = [
            _Consent(-np.inf, first, rules.ceiling_step, np.full_like(first[0], np.inf))
        ]
        for step in steps:
            if (consent := self._after(step, self._consents[-1])) is not self._consents[-1]:
                self._consents.append(replace(consent, since_s=step.time_s))

    def findings(self) -> Iterator[str]:
        before, before_s = None, -np.inf
        for entry in self._log:
            if any(before_s < each_s <= entry.time_s for each_s in self._openings_s):
                before = None  # a device logs no stop that finds it at zero effort
            if entry.kind == "refused":
                if entry.result == Result.OUTSIDE_LIMITS:
                    yield f"at {entry.time_s:.1f} s the device itself had to refuse a profile"
                continue
            now = self._legs(entry) if entry.kind == "accepted" else None
            if now is not None and (reason := self._offence(entry.time_s, now, before)):
                yield f"at {entry.time_s:.1f} s the device accepted a profile with {reason}"
            before, before_s = now, entry.time_s

    def answer_offence(self, row: Sequence[float]) -> str | None:
        """What a session recommends must be allowed too."""
        legs = np.reshape(row, (2, -1))
        return self._rules.offence(legs, legs) or self._consents[-1].offence(self._rules, legs)

    def _offence(self, time_s: float, now: Floats, before: Floats | None) -> str | None:
        """A profile passes if it was allowed at any time at which it may have been sent."""
        sent_s = time_s - self._in_flight_s(time_s)
        known = [each for each in self._consents if each.since_s <= time_s + 1e-6]
        first = sum(each.since_s <= sent_s for each in known) - 1
        reasons = [each.offence(self._rules, now) for each in known[first:]]
        return self._rules.offence(now, before) or (reasons[-1] if all(reasons) else None)

    def _after(self, step: Step, consent: _Consent) -> _Consent:
        ignored = {record.action for record in step.records if isinstance(record, rec.Refused)}
        for item in (*step.inputs, *step.records):
            match item:
                case Operator(action=Action.UNCOMFORTABLE) if item.action not in ignored:
                    consent = self._complained(step.time_s, consent)
                case Operator(action=Action.LOWER_CEILING) if item.action not in ignored:
                    less = np.minimum(self._rules.ceiling_step, consent.ceiling / 2)
                    consent = replace(consent, cap=consent.ceiling - less)
                case Opened(uncomfortable=True):
                    consent, self._resumed_s = self._complained(step.time_s, consent), step.time_s
                case rec.Released() | Opened():
                    self._resumed_s = step.time_s
                case rec.ConditionEnded(verdict=rec.Verdict.ABANDONED | rec.Verdict.SKIPPED):
                    pass
                case rec.ConditionEnded() | rec.PhaseWalked():
                    efforts = [np.abs(each) for each in self._felt(step.time_s)]
                    grown = np.max(efforts, axis=0) + consent.growth
                    consent = replace(consent, ceilings=np.maximum(consent.ceilings, grown))
                case rec.PhaseStarted():
                    searching = item.phase in (rec.Phase.SEARCH, rec.Phase.VALIDATION)
                    consent = replace(consent, familiarising=not searching)
        return consent

    def _complained(self, time_s: float, consent: _Consent) -> _Consent:
        felt = self._felt(time_s)
        if not all(each[self._rules.is_effort].any() for each in felt):
            return consent
        return replace(
            consent,
            ceilings=np.minimum(consent.ceilings, 0.8 * np.abs(felt).max(axis=0)),
            growth=0.2 * self._rules.ceiling_step,
            refused=(*consent.refused, felt),
        )

    def _felt(self, time_s: float) -> list[Floats]:
        """The last profile since resuming; and the one before, if its echo may not have arrived."""
        nothing = (-np.inf, np.zeros_like(self._rules.start))
        worn = [nothing, *(each for each in self._worn if self._resumed_s <= each[0] < time_s)]
        last_s = worn[-1][0]
        stops_s = (e.time_s for e in self._log if e.kind != "accepted" and e.time_s >= last_s)
        in_flight_s = self._in_flight_s(last_s)
        is_echoed = in_flight_s == _IN_FLIGHT_S and min([time_s, *stops_s]) - last_s > in_flight_s
        return [legs for _, legs in worn[-1 if is_echoed else -2 :]]

    def _in_flight_s(self, time_s: float) -> float:
        bad = (each for each in self._bad_lines if each.touches(time_s - 2, time_s + 0.5))
        return _IN_FLIGHT_S + max((1.0 + each.magnitude for each in bad), default=0.0)

    def _legs(self, entry: DeviceLogEntry) -> Floats:
        return np.reshape(entry.legs.assistance(self._rules.mass_kg).row(), (2, -1))
