"""The allowed set: what may be applied just now. Every phase and every ramp passes this one check.

    allowed = inside the safety envelope
          and inside the lab's bounds and fixed values (effort may also lie between them and zero)
          and under the effort ceiling
          and unlike anything that the wearer has refused

Less effort at the same timing is always allowed too, so there is a way to zero from anywhere.
"""

from collections.abc import Iterable, Sequence
from itertools import dropwhile

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.controller import LEGS
from hilo.observations import Evidence, Observation
from hilo.profile import Assistance
from hilo.safety import Envelope

NEIGHBOURHOOD = 0.15  # of the ranges searched
_AFTER_COMPLAINT = 0.8  # the ceiling falls to this share of the effort complained of
_SLOW_GROWTH = 0.2  # and from then on it grows by this share of its usual step


class AllowedSet:
    def __init__(
        self,
        envelope: Envelope,
        bounds: tuple[Floats, Floats],
        evidence: Evidence,
        earlier: Sequence[Observation] = (),
        ramping_to: Assistance | None = None,
    ) -> None:
        """`bounds` are rows. `earlier` holds former visits, whose complaints still count.

        The familiarisation creeps up to its target, so it may pass the ceiling: `ramping_to`.
        """
        self.envelope = envelope
        self._controller = controller = envelope.controller
        low, high = bounds
        self._low = np.where(controller.is_effort, np.minimum(low, 0), low)
        self._high = np.where(controller.is_effort, np.maximum(high, 0), high)
        declared = controller.high - controller.low
        self._spans = np.where(high > low, np.clip(high - low, declared / 5, declared), declared)
        complaints = [each for each in (*earlier, *evidence.observations) if each.uncomfortable]
        self._refused = controller.rows(each.assistance for each in complaints)
        self._was_felt = self._felt_columns(self._refused)
        self._slow_growth: Floats = _SLOW_GROWTH * envelope.ceiling_step
        complained_earlier = any(each.uncomfortable for each in earlier)
        self._growth = self._slow_growth if complained_earlier else envelope.ceiling_step
        self._cap = np.maximum(np.abs(self._low), np.abs(self._high))
        for name, cap in evidence.effort_cap.items():
            columns = list(controller.columns_of(name))
            self._cap[columns] = np.minimum(self._cap[columns], cap)
        first = envelope.ceiling_step
        if ramping_to is not None:
            first = np.maximum(first, np.abs(ramping_to.row()))
        most = np.minimum(self._cap, self._regrown((*earlier, *evidence.observations)))
        self.ceiling_row: Floats = np.minimum(self._grown(first, evidence.observations), most)
        self._passed: Assistance | None = None  # a condition's target is asked about every stride

    @property
    def ceiling(self) -> dict[str, float]:
        """The most of each effort that may be applied, named as by `Assistance.by_name`."""
        named = self._controller.assistance(self.ceiling_row).by_name()
        return {
            name: most for name, most in named.items() if self._controller.parameter(name).effort
        }

    def lowered(self) -> dict[str, float]:
        """A step under the ceiling: the `Evidence.effort_cap` that an operator asks for."""
        step = np.minimum(self.envelope.ceiling_step, self.ceiling_row / 2)
        columns = np.flatnonzero(self._controller.is_effort)
        return {self._controller.columns[i]: float(self.ceiling_row[i] - step[i]) for i in columns}

    def violation(self, assistance: Assistance) -> str | None:
        """Why this assistance must not be applied, or None."""
        if assistance is self._passed:
            return None
        if reason := self.envelope.violation(assistance):
            return reason
        row = np.array(assistance.row())
        if reason := self.envelope.outside(row, self._low, self._high):
            return f"{reason}, which is what the lab allows"
        most = np.where(self._controller.is_effort, self.ceiling_row, np.inf)
        if reason := self.envelope.outside(np.abs(row), np.zeros_like(row), most):
            return f"{reason}, which is the ceiling"
        if self.refuses(row[None])[0]:
            return "it is too like one that was uncomfortable"
        self._passed = assistance
        return None

    def admit(self, assistance: Assistance) -> Assistance | None:
        """It, with no more effort than the ceiling; None if even that is not allowed."""
        lowered = self._controller.assistance(self.capped(np.array([assistance.row()]))[0])
        return None if self.violation(lowered) else lowered

    def capped(self, rows: Floats, ceiling: Floats | None = None) -> Floats:
        """Effort is cut to the ceiling. Where a limit ties efforts together, all fall in step."""
        is_effort = self._controller.is_effort
        most = np.where(is_effort, self.ceiling_row if ceiling is None else ceiling, np.inf)
        if not any(np.any(np.array(each.weights)[is_effort]) for each in self.envelope.limits):
            return np.asarray(np.clip(rows, -most, most))
        shares = np.divide(most, np.abs(rows), out=np.ones_like(rows), where=np.abs(rows) > most)
        return np.where(is_effort, rows * shares.min(axis=1, keepdims=True), rows)

    def staircase(self, rows: Floats) -> Floats:
        """Rows that are walked in this order, each cut to the ceiling that it will meet then."""
        ceiling, steps = self.ceiling_row, []
        for row in rows:
            steps.append(self.capped(row[None], ceiling)[0])
            ceiling = np.minimum(np.maximum(ceiling, np.abs(steps[-1]) + self._growth), self._cap)
        return np.array(steps).reshape(rows.shape)

    def refuses(self, rows: Floats) -> NDArray[np.bool_]:
        """True close to an uncomfortable condition or to a stronger version of one."""
        if not len(self._refused):
            return np.zeros(len(rows), dtype=bool)
        is_effort = self._controller.is_effort
        weaker = np.maximum(np.abs(self._refused) - np.abs(rows[:, None]), 0)
        offsets = np.where(is_effort, weaker, rows[:, None] - self._refused) / self._spans
        offsets *= self._was_felt
        close = np.sqrt((offsets**2).sum(axis=2) / len(LEGS)) < NEIGHBOURHOOD - 1e-9
        return np.asarray(close.any(axis=1) & rows[:, is_effort].any(axis=1))

    def step_towards(self, current: Assistance, target: Assistance) -> Assistance:
        """The next stride's assistance. A ramp that would cross a refusal or a limit goes under it:
        effort falls until the way is clear, if need be to zero, where the timing can change freely.
        """
        ramp = self.envelope.ramp(np.array(current.row()), np.array(target.row()))
        if self.refuses(ramp).any() or self.envelope.breaks(ramp).any():
            has_effort = self._controller.effort(current) > 0
            target = self._controller.scaled(current if has_effort else target, 0.0)
        return self.envelope.step_towards(current, target)

    def _felt_columns(self, rows: Floats) -> NDArray[np.bool_]:
        """A leg with no effort feels nothing of its timing, so changing that changes nothing.
        Old sessions could mark a profile with none in either leg: all of that one counts.
        """
        by_leg = np.hsplit(rows * self._controller.is_effort, len(LEGS))
        powered = np.column_stack([each.any(axis=1) for each in by_leg])
        powered[~powered.any(axis=1)] = True
        return np.repeat(powered, len(self._controller.names), axis=1)

    def _grown(self, ceiling: Floats, walked: Iterable[Observation]) -> Floats:
        """A step above the most that was walked in comfort on this visit."""
        for each in walked:
            if each.uncomfortable:
                self._growth = self._slow_growth
            else:
                ceiling = np.maximum(ceiling, np.abs(each.assistance.row()) + self._growth)
        return ceiling

    def _regrown(self, walked: Iterable[Observation]) -> Floats:
        """What complaints leave. It never jumps back, even if something stronger is listed after
        one: a validation's bouts are listed at its end, and old sessions had no ceiling.
        """
        most = np.full(len(self._controller.columns), np.inf)
        for each in dropwhile(lambda each: not each.uncomfortable, walked):
            effort = np.abs(each.assistance.row())
            if each.uncomfortable:
                most = np.minimum(most, _AFTER_COMPLAINT * effort)
            else:
                most = np.maximum(most, np.minimum(effort, most) + self._slow_growth)
        return most
