"""The safety envelope: the limits that hold for one wearer, whatever is searched or refused."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hilo.arrays import Floats
from hilo.controller import ANKLE, LEGS, Controller
from hilo.errors import InputError
from hilo.limits import Limit
from hilo.profile import LATEST_END_PCT, Assistance
from hilo.settings import Settings

ROUNDING = 1e-9  # as a share of a range or of a step
_CEILING_STEP_SHARE = 0.15


class SafetySettings(Settings):
    max_torque_nm: float = Field(80.0, gt=0, le=150, description="Absolute cap on peak torque")
    max_torque_nm_per_kg: float = Field(1.0, gt=0, le=1.5, description="Cap per kg of body mass")
    earliest_onset_pct: float = Field(
        1.0, ge=0.5, le=45, multiple_of=0.01, description="No torque before this"
    )
    latest_end_pct: float = Field(
        LATEST_END_PCT,
        ge=40,
        le=LATEST_END_PCT,
        multiple_of=0.01,
        description="No torque after this",
    )
    min_rise_pct: float = Field(10.0, ge=5, le=40, multiple_of=0.01, description="Shortest rise")
    min_fall_pct: float = Field(5.0, ge=2, le=20, multiple_of=0.01, description="Shortest fall")
    max_torque_step_nm_per_kg: float = Field(
        0.15, ge=0.01, le=0.5, description="Largest change of peak torque per stride"
    )
    max_timing_step_pct: float = Field(
        8.0, ge=0.5, le=20, description="Largest change of any timing per stride"
    )
    ceiling_step_nm_per_kg: float = Field(
        0.15,
        ge=0.01,
        le=1.5,
        description="A condition exceeds the most torque yet walked in comfort by this at most",
    )


class Envelope:
    """Ranges, steps and linear limits, by column of a row. It knows nothing of the optimizer.

    The ankle profile's come from `SafetySettings`, and any other controller's from its declaration.
    """

    def __init__(
        self, settings: SafetySettings, mass_kg: float, controller: Controller = ANKLE
    ) -> None:
        self.settings = settings
        self.controller = controller
        self.max_torque_nm_per_kg = min(
            settings.max_torque_nm_per_kg, settings.max_torque_nm / mass_kg
        )
        table, limits = self._of_ankle() if controller.is_ankle else self._as_declared()
        columns: list[Floats] = list(np.tile(np.array(table, float).T, len(LEGS)))
        low, high, self.max_step, self.ceiling_step = columns
        # Every ramp starts from no assistance, so effort may always lie between its range and zero.
        self.low: Floats = np.where(controller.is_effort, np.minimum(low, 0), low)
        self.high: Floats = np.where(controller.is_effort, np.maximum(high, 0), high)
        self.limits = (*limits, *controller.limits)
        self.ramp_limits = [limit for limit in self.limits if self.binds_ramps(limit)]
        self._slack = ROUNDING * (controller.high - controller.low)
        self._weights = np.reshape([each.weights for each in self.limits], (-1, len(low)))
        self._bounds = np.array([each.bound for each in self.limits])
        self._binds_ramps = np.array([each in self.ramp_limits for each in self.limits], bool)

    def violation(self, assistance: Assistance) -> str | None:
        """Why this assistance must not be applied, or None."""
        if any(leg.names != self.controller.names for leg in assistance.legs):
            return f"its parameters are not {', '.join(self.controller.names)}"
        row = np.array(assistance.row())
        if reason := self.outside(row, self.low, self.high):
            return reason
        for limit in compress(self.limits, self.breaks(row)):
            excess = np.dot(limit.weights, row) - limit.bound
            leg = self._leg(int(np.flatnonzero(limit.weights)[0]))
            return f"{leg}: the limit {limit.text} is broken, by {excess:.4g}"
        return None

    def breaks(self, rows: Floats) -> NDArray[np.bool_]:
        """Which limits a row breaks, or each of many. One that does not bind ramps may be broken
        for want of effort, but never by effort.
        """
        slack = np.abs(self._weights) @ self._slack
        by_effort = (rows * self.controller.is_effort) @ self._weights.T > slack
        is_over = rows @ self._weights.T - self._bounds > slack
        return np.asarray(is_over & (self._binds_ramps | by_effort))

    def outside(self, row: Floats, low: Floats, high: Floats) -> str | None:
        for column in np.flatnonzero(~((low - self._slack <= row) & (row <= high + self._slack))):
            name = self.controller.names[column % len(self.controller.names)]
            value, ends = row[column], f"{low[column]:.4g} to {high[column]:.4g}"
            problem = f"{value:.4g}, outside {ends}" if np.isfinite(value) else "not finite"
            return f"{self._leg(int(column))}: {name} is {problem}"
        return None

    def step_violation(self, current: Assistance, proposed: Assistance) -> str | None:
        """Why `proposed` must not follow `current` on the next stride, or None."""
        if reason := self.violation(proposed):
            return reason
        if len(self.ramp(np.array(current.row()), np.array(proposed.row()))) > 1:
            return "the change is larger than is allowed in one stride"
        return None

    def step_towards(self, current: Assistance, target: Assistance) -> Assistance:
        """The next stride's assistance, on the straight line from `current` to `target`."""
        ramp = self.ramp(np.array(current.row()), np.array(target.row()))
        return target if len(ramp) == 1 else self.controller.assistance(ramp[0])

    def ramp(self, start: Floats, end: Floats) -> Floats:
        """A row for each stride, in even steps."""
        strides = max(1, int(np.ceil((np.abs(end - start) / self.max_step).max() - ROUNDING)))
        return start + np.arange(1, strides + 1)[:, None] * ((end - start) / strides)

    def _leg(self, column: int) -> str:
        return f"{LEGS[column // len(self.controller.names)]} leg"

    def _of_ankle(self) -> tuple[list[tuple[float, ...]], tuple[Limit, ...]]:
        limits = self.settings
        first, last = limits.earliest_onset_pct, limits.latest_end_pct
        step = limits.max_timing_step_pct
        torque_steps = (limits.max_torque_step_nm_per_kg, limits.ceiling_step_nm_per_kg)
        table: list[tuple[float, ...]] = [
            (0.0, self.max_torque_nm_per_kg, *torque_steps),
            (first, last, step, 0.0),
            (limits.min_rise_pct, last, step, 0.0),
            (limits.min_fall_pct, last, step, 0.0),
        ]
        onset = f"peak_time_pct - rise_time_pct >= {first:g}"
        return table, self.controller.parse([onset, f"peak_time_pct + fall_time_pct <= {last:g}"])

    def _as_declared(self) -> tuple[list[tuple[float, ...]], tuple[Limit, ...]]:
        if given := self.settings.model_dump(exclude_defaults=True):
            raise InputError(
                f"safety.{next(iter(given))} limits the ankle profile, and would not limit this "
                "controller. Remove it, and give its limits under controller.parameters."
            )
        table: list[tuple[float, ...]] = []
        for each in self.controller.parameters.values():
            usual_step = _CEILING_STEP_SHARE * max(abs(each.low), abs(each.high))
            table.append((each.low, each.high, each.max_step, each.ceiling_step or usual_step))
        return table, ()

    def binds_ramps(self, limit: Limit) -> bool:
        """False if less effort could break it, as with `flexion + extension >= 0.1`. Like the low
        end of an effort's range, such a limit binds what is searched, but not the way there.
        """
        weights, is_effort = np.array(limit.weights), self.controller.is_effort
        ends = np.array([weights * self.low, weights * self.high])
        less_effort_helps = ends.min(axis=0)[is_effort].sum() >= 0
        return bool(less_effort_helps or ends.max(axis=0)[~is_effort].sum() <= limit.bound)
