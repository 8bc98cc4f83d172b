"""The safety envelope: the one check that every profile passes before the wire."""

import math

from pydantic import Field

from hilo.profile import LATEST_END_PCT, Assistance, Profile
from hilo.settings import Settings

_ROUNDING = 1e-9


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


class Envelope:
    """Limits for one wearer. It knows nothing of the optimizer."""

    def __init__(self, settings: SafetySettings, mass_kg: float) -> None:
        self.settings = settings
        self.max_torque_nm_per_kg = min(
            settings.max_torque_nm_per_kg, settings.max_torque_nm / mass_kg
        )

    def violation(self, assistance: Assistance) -> str | None:
        """Why this assistance must not be applied, or None."""
        for side, profile in zip(("left", "right"), assistance.legs, strict=True):
            if reason := self._profile_violation(profile):
                return f"{side} leg: {reason}"
        return None

    def step_violation(self, current: Assistance, proposed: Assistance) -> str | None:
        """Why `proposed` must not follow `current` on the next stride, or None."""
        if reason := self.violation(proposed):
            return reason
        if self._strides_between(current, proposed) > 1 + _ROUNDING:
            return "the change is larger than is allowed in one stride"
        return None

    def step_towards(self, current: Assistance, target: Assistance) -> Assistance:
        """The next stride's assistance, on the straight line from `current` to `target`.

        The limits are linear, so every point between two legal profiles is legal too.
        """
        strides = math.ceil(self._strides_between(current, target) - _ROUNDING)
        if strides <= 1:
            return target
        left, right = (
            Profile(
                *(a + (b - a) / strides for a, b in zip(old.values(), new.values(), strict=True))
            )
            for old, new in zip(current.legs, target.legs, strict=True)
        )
        return Assistance(left, right)

    def _strides_between(self, current: Assistance, target: Assistance) -> float:
        timing_step = self.settings.max_timing_step_pct
        steps = (self.settings.max_torque_step_nm_per_kg, timing_step, timing_step, timing_step)
        return max(
            abs(b - a) / step
            for old, new in zip(current.legs, target.legs, strict=True)
            for a, b, step in zip(old.values(), new.values(), steps, strict=True)
        )

    def _profile_violation(self, profile: Profile) -> str | None:
        if not all(math.isfinite(value) for value in profile.values()):
            return "a parameter is not finite"
        limits = self.settings
        ranges = (
            ("peak torque (Nm/kg)", profile.peak_torque_nm_per_kg, 0, self.max_torque_nm_per_kg),
            ("onset (%)", profile.onset_pct, limits.earliest_onset_pct, limits.latest_end_pct),
            ("end (%)", profile.end_pct, limits.earliest_onset_pct, limits.latest_end_pct),
            ("rise time (%)", profile.rise_time_pct, limits.min_rise_pct, limits.latest_end_pct),
            ("fall time (%)", profile.fall_time_pct, limits.min_fall_pct, limits.latest_end_pct),
        )
        for name, value, lowest, highest in ranges:
            if not lowest - _ROUNDING <= value <= highest + _ROUNDING:
                return f"{name} is {value:.4g}, outside {lowest:.4g} to {highest:.4g}"
        return None
