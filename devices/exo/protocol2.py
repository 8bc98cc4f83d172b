"""Protocol 2's payloads: the parameters that a device declares, and their values as float32.

A float32 stands for the shortest decimal that gives it, so 0.3 is sent and echoed as 0.3. Rounding
keeps order, so a value stays inside any range whose ends have up to six significant digits.
"""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hilo.arrays import Floats
from hilo.controller import LEGS, MAX_PARAMETERS
from hilo.limits import Limit
from hilo.profile import LATEST_END_PCT, Assistance, Leg
from hilo.safety import Envelope

MAX_LINEAR_LIMITS = 16
MAX_BENCH_SHARE = 0.25  # of an effort's range
_HEADER = struct.Struct("<4H")
_RANGE = struct.Struct("<B3f")
_EFFORT, _PER_LEG = 1, 2
_DEVICE_SLACK = 1e-5  # of a linear limit's terms, for the device's float32 arithmetic
_COARSEST_SHARE = 1e-3  # of a range, between one float32 and the next
_MOST_NUDGES = 100


class DeviceParameter(NamedTuple):
    name: str
    low: float
    high: float
    unit: str = ""
    effort: bool = False
    per_leg: bool = False
    max_bench: float = 0.0  # effort only: the largest size in a BENCH

    @classmethod
    def read(cls, content: bytes) -> "DeviceParameter":
        flags, *numbers = _RANGE.unpack_from(content)
        low, high, max_bench = map(as_sent, numbers)
        name, _, unit = content[_RANGE.size :].decode(errors="replace").partition("\0")
        return cls(name, low, high, unit, bool(flags & _EFFORT), bool(flags & _PER_LEG), max_bench)

    def pack(self) -> bytes:
        flags = _EFFORT * self.effort + _PER_LEG * self.per_leg
        numbers = _RANGE.pack(flags, self.low, self.high, self.max_bench)
        return numbers + f"{self.name}\0{self.unit}".encode()


class LinearLimit(NamedTuple):
    """weights . values <= bound, for each leg."""

    weights: tuple[float, ...]
    bound: float

    def allows(self, values: Sequence[float], slack: float = _DEVICE_SLACK) -> bool:
        terms = [weight * value for weight, value in zip(self.weights, values, strict=True)]
        return sum(terms) <= self.bound + slack * sum(map(abs, terms))


class NamedLegs(NamedTuple):
    """Each leg's values, in the order of the device's parameters."""

    left: tuple[float, ...]
    right: tuple[float, ...]
    parameters: tuple[DeviceParameter, ...]

    def pack(self) -> bytes:
        return struct.pack(f"<{2 * len(self.left)}f", *self.left, *self.right)

    def assistance(self, mass_kg: float) -> Assistance:
        """Declared values are in their own units, whatever the wearer's mass."""
        names = [each.name for each in self.parameters]
        return Assistance(Leg.of(names, self.left), Leg.of(names, self.right))

    def felt(self, side: int, gain: float, mass_kg: float) -> tuple[float, ...]:
        """One leg's parameters, part of the way down a ramp."""
        return tuple(
            gain * value + 0.0 if each.effort else min(max(value, each.low), each.high)
            for each, value in zip(self.parameters, (self.left, self.right)[side], strict=True)
        )

    def assists(self, side: int) -> bool:
        values = zip(self.parameters, (self.left, self.right)[side], strict=True)
        return any(each.effort and value for each, value in values)

    @property
    def has_torque(self) -> bool:
        return self.assists(0) or self.assists(1)


@dataclass(frozen=True, slots=True)
class Declaration:
    """What a protocol 2 device declares. It answers the same questions as `protocol1.Limits`."""

    parameters: tuple[DeviceParameter, ...]
    linear_limits: tuple[LinearLimit, ...] = ()
    max_watchdog_ms: int = 5000
    ramp_ms: int = 250
    version = 2
    latest_end = 100 * LATEST_END_PCT  # where the virtual device takes up new values

    @classmethod
    def widest(cls, envelope: Envelope) -> "Declaration":
        """A device that takes all that the lab's declaration allows."""
        count = len(envelope.controller.names)
        parameters = tuple(
            DeviceParameter(
                *(name, as_sent(low), as_sent(high), each.unit, each.effort, True),
                as_sent(each.effort * MAX_BENCH_SHARE * max(-low, high)),
            )
            for (name, each), low, high in zip(
                envelope.controller.parameters.items(), envelope.low, envelope.high, strict=False
            )
        )
        # Of the lab's limits, a device can state those that hold for each leg alike.
        held = {(each.weights, each.bound) for each in envelope.ramp_limits}
        limits = [
            LinearLimit(tuple(map(as_sent, each.weights[:count])), as_sent(each.bound))
            for each in envelope.ramp_limits
            if not any(each.weights[count:])
            and (each.weights[count:] + each.weights[:count], each.bound) in held
        ]
        return cls(parameters, tuple(limits[:MAX_LINEAR_LIMITS]))

    @staticmethod
    def items(header: bytes) -> range:
        """The descriptions that follow an INFO: the parameters, then the linear limits."""
        _, _, parameters, limits = _HEADER.unpack(header)
        if not 0 < parameters <= MAX_PARAMETERS or limits > MAX_LINEAR_LIMITS:
            raise ValueError(f"it has {parameters} parameters and {limits} linear limits")
        return range(parameters + limits)

    @classmethod
    def read(cls, header: bytes, descriptions: Mapping[int, bytes]) -> "Declaration":
        max_watchdog_ms, ramp_ms, count, _ = _HEADER.unpack(header)
        contents = [descriptions[item] for item in cls.items(header)]
        rows = [tuple(map(as_sent, struct.unpack(f"<{count + 1}f", c))) for c in contents[count:]]
        limits = tuple(LinearLimit(row[:-1], row[-1]) for row in rows)
        parameters = tuple(map(DeviceParameter.read, contents[:count]))
        return cls(parameters, limits, max_watchdog_ms, ramp_ms)

    def pack(self) -> bytes:
        counts = len(self.parameters), len(self.linear_limits)
        return _HEADER.pack(self.max_watchdog_ms, self.ramp_ms, *counts)

    def descriptions(self) -> list[bytes]:
        rows = [(*each.weights, each.bound) for each in self.linear_limits]
        limits = [struct.pack(f"<{len(row)}f", *row) for row in rows]
        return [each.pack() for each in self.parameters] + limits

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.parameters)

    @property
    def no_profile(self) -> bytes:
        return bytes(8 * len(self.parameters))

    def legs(self, values: bytes) -> NamedLegs:
        row = tuple(as_sent(value) for (value,) in struct.iter_unpack("<f", values))
        return NamedLegs(row[: len(row) // 2], row[len(row) // 2 :], self.parameters)

    def allow(self, values: bytes, *, bench: bool) -> bool:
        legs = self.legs(values)
        return all(
            each.low <= value <= each.high
            and not (bench and each.effort and abs(value) > each.max_bench)
            and (each.per_leg or left == right)
            for each, left, right in zip(self.parameters, legs.left, legs.right, strict=True)
            for value in (left, right)
        ) and all(limit.allows(leg) for limit in self.linear_limits for leg in legs[:2])

    def rounded(self, assistance: Assistance, envelope: Envelope, mass_kg: float) -> NamedLegs:
        row = np.array(assistance.row())
        if assistance.left.names != envelope.controller.names or not (np.abs(row) < 1e30).all():
            raise ValueError(f"{assistance.by_name()} cannot be sent")
        sent = envelope.controller.assistance(_round_inside(row, envelope))
        left, right = (tuple(leg.by_name()[name] for name in self.names) for leg in sent.legs)
        return NamedLegs(left, right, self.parameters)

    def objection(self, envelope: Envelope) -> str | None:
        """Why this device cannot serve the lab, then "; " and the remedy."""
        if flaw := next(self._flaws(), None):
            return f"the firmware's declaration is unsafe: {flaw}; correct it in the firmware"
        controller, theirs = envelope.controller, ", ".join(self.names)
        if controller.is_ankle or set(self.names) != set(controller.names):
            ours = "the ankle profile" if controller.is_ankle else ", ".join(controller.names)
            return (
                f"the firmware's parameters are {theirs}, but the lab's settings have {ours}; "
                "give controller.parameters the firmware's names, or load the matching firmware"
            )
        if not (changes := [*self._range_changes(envelope), *self._limit_changes(envelope)]):
            return None
        return (
            "the firmware's parameters or limits differ from the lab's settings; "
            f"{', '.join(changes)}, or change the firmware"
        )

    def _flaws(self) -> Iterator[str]:
        if len(set(self.names)) < len(self.names) or not "".join(self.names).isprintable():
            yield "a name is repeated or unprintable"
        if not any(each.effort for each in self.parameters):
            yield "no parameter is effort, so a stop would take nothing away"
        for each in self.parameters:
            if not -math.inf < each.low <= each.high < math.inf:
                yield f"{each.name} has the range {each.low:g} to {each.high:g}"
            if each.effort and not each.low <= 0 <= each.high:
                yield f"the effort {each.name} cannot be zero"
        if not np.isfinite([(*each.weights, each.bound) for each in self.linear_limits]).all():
            yield "a linear limit is not finite"

    def _range_changes(self, envelope: Envelope) -> Iterator[str]:
        for theirs in self.parameters:
            ours = envelope.controller.parameters[theirs.name]
            key = f"set controller.parameters.{theirs.name}"
            if as_sent(ours.low) < theirs.low:
                yield f"{key}.low={theirs.low}"
            if as_sent(ours.high) > theirs.high:
                yield f"{key}.high={theirs.high}"
            if ours.effort != theirs.effort:
                yield f"{key}.effort={str(theirs.effort).lower()}"
            if ours.per_leg and not theirs.per_leg:
                yield f"{key}.per_leg=false and give both legs one {theirs.name} under `search`"
            if ours.unit and theirs.unit and ours.unit != theirs.unit:
                yield f"give {theirs.name} in {theirs.unit!r} and not {ours.unit!r}"
            spacing = np.spacing(np.float32(max(-ours.low, ours.high)))
            if spacing > _COARSEST_SHARE * (ours.high - ours.low):
                yield f"shift the range of {theirs.name} towards zero, where float32 resolves it"

    def _limit_changes(self, envelope: Envelope) -> Iterator[str]:
        """For each of the device's sums that the lab's settings let go too far."""
        controller = envelope.controller
        columns = np.array([controller.columns_of(name) for name in self.names]).T
        for limit in self.linear_limits:
            for leg_columns in columns:
                weights = np.zeros(len(controller.columns))
                weights[leg_columns] = limit.weights
                worst = _furthest(weights, envelope)[leg_columns].tolist()
                if not limit.allows(worst, _DEVICE_SLACK / 10):
                    text = self._written(limit)
                    if envelope.binds_ramps(Limit(text, tuple(weights), limit.bound)):
                        yield f"add '{text}' to controller.limits"
                    else:
                        yield f"keep clear of '{text}', which a ramp from zero effort could break"
                    break

    def _written(self, limit: LinearLimit) -> str:
        terms = [
            name if weight == 1 else f"{weight} * {name}"
            for name, weight in zip(self.names, limit.weights, strict=True)
            if weight
        ]
        return f"{' + '.join(terms) or 0} <= {limit.bound}"


def _furthest(weights: Floats, envelope: Envelope) -> Floats:
    """The values inside the envelope with the largest weighted sum, by a linear programme.

    The solver drops small coefficients, so values are low + span u, with u from 0 to 1, and each
    row is divided by its largest weight. Should it fail, the ranges' furthest corner is the answer.
    """
    from scipy.optimize import linprog

    low, span, limits = envelope.low, envelope.high - envelope.low, envelope.ramp_limits
    rows = np.array([weights, *(each.weights for each in limits)])
    room = np.array([0.0, *(each.bound for each in limits)]) - rows @ low
    size = np.abs(rows * span).max(axis=1)
    size[size == 0] = 1.0
    rows, room = rows * span / size[:, None], room / size
    best = linprog(-rows[0], A_ub=rows[1:], b_ub=room[1:], bounds=(0, 1))
    return np.asarray(low + span * (best.x if best.success else weights > 0))


def as_sent(value: float) -> float:
    """The nearest float32, read as its shortest decimal."""
    return float(str(np.float32(value)))


def _round_inside(row: Floats, envelope: Envelope) -> Floats:
    """Each value goes to the nearest float32, except that effort never grows. Where that breaks a
    range or a linear limit, values move back one float32 at a time. A value that needed no
    rounding, such as a fixed one or zero effort, stays as it is, and equal legs stay equal.
    """
    is_effort = envelope.controller.is_effort
    low = np.where(is_effort, np.minimum(row, 0), np.minimum(row, envelope.low))
    high = np.where(is_effort, np.maximum(row, 0), np.maximum(row, envelope.high))
    noise = 1e-12 * np.abs(row)  # 0.1 + 0.2 is 0.3
    sent = np.array([as_sent(value) + 0.0 for value in row])
    exact = np.abs(sent - row) <= noise
    for column in map(int, np.flatnonzero(~exact & ((sent < low) | (sent > high)))):
        sent[column] = _next_float(sent[column], row[column] - sent[column])
    count = len(row) // len(LEGS)
    for _ in range(_MOST_NUDGES):
        broken = (e for e in envelope.ramp_limits if np.dot(e.weights, sent) > e.bound + 1e-12)
        moves = [
            (abs(weight * (moved - sent[column])), column, moved)
            for limit in broken
            for column, weight in enumerate(limit.weights)
            if weight and not exact[column]
            if low[column] <= (moved := _next_float(sent[column], -weight)) <= high[column]
        ]
        if not moves:
            break
        _, column, moved = min(moves)  # the finest, so that it disturbs other limits least
        twins = [
            each for each in (column % count, column % count + count) if row[each] == row[column]
        ]
        (low if moved > sent[column] else high)[twins] = moved  # and never back
        sent[twins] = moved
    return sent


def _next_float(value: float, direction: float) -> float:
    return as_sent(
        float(np.nextafter(np.float32(value), np.float32(math.copysign(math.inf, direction))))
    )
