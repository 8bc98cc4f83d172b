"""The four-parameter ankle torque profile of Zhang et al. 2017."""

from dataclasses import dataclass, replace

import numpy as np

from hilo.arrays import Floats

PARAMETERS = ("peak_torque_nm_per_kg", "peak_time_pct", "rise_time_pct", "fall_time_pct")
PUBLISHED_BOUNDS = {
    "peak_torque_nm_per_kg": (0.0, 1.0),
    "peak_time_pct": (35.0, 55.0),
    "rise_time_pct": (10.0, 40.0),
    "fall_time_pct": (5.0, 20.0),
}
LATEST_END_PCT = 65.0  # toe-off: later torque would act on a foot in the air


@dataclass(frozen=True, slots=True)
class Profile:
    """One leg's torque. Times are percent of that leg's stride; rise and fall are durations."""

    peak_torque_nm_per_kg: float
    peak_time_pct: float
    rise_time_pct: float
    fall_time_pct: float

    @property
    def onset_pct(self) -> float:
        return self.peak_time_pct - self.rise_time_pct

    @property
    def end_pct(self) -> float:
        return self.peak_time_pct + self.fall_time_pct

    def values(self) -> tuple[float, float, float, float]:
        """The parameters in the order of `PARAMETERS`."""
        return (
            self.peak_torque_nm_per_kg,
            self.peak_time_pct,
            self.rise_time_pct,
            self.fall_time_pct,
        )

    def torque_nm_per_kg(self, phase_pct: Floats) -> Floats:
        """Two cubics: flat at onset and at the peak, zero outside onset to end."""
        rise = np.clip((phase_pct - self.onset_pct) / self.rise_time_pct, 0.0, 1.0)
        fall = np.clip((phase_pct - self.peak_time_pct) / self.fall_time_pct, 0.0, 1.0)
        shape = (3 * rise**2 - 2 * rise**3) * (1 - 1.5 * fall**2 + 0.5 * fall**3)
        return np.asarray(self.peak_torque_nm_per_kg * shape)


@dataclass(frozen=True, slots=True)
class Assistance:
    """A profile for each leg: what one condition applies."""

    left: Profile
    right: Profile

    @classmethod
    def symmetric(cls, profile: Profile) -> "Assistance":
        return cls(profile, profile)

    @property
    def legs(self) -> tuple[Profile, Profile]:
        return (self.left, self.right)

    @property
    def peak_torque_nm_per_kg(self) -> float:
        return max(self.left.peak_torque_nm_per_kg, self.right.peak_torque_nm_per_kg)

    def with_torque_scaled(self, factor: float) -> "Assistance":
        left, right = (
            replace(leg, peak_torque_nm_per_kg=leg.peak_torque_nm_per_kg * factor)
            for leg in self.legs
        )
        return Assistance(left, right)

    def by_name(self) -> dict[str, float]:
        """Parameter values; a name takes the prefix `left_` or `right_` where the legs differ."""
        named: dict[str, float] = {}
        for name, left, right in zip(
            PARAMETERS, self.left.values(), self.right.values(), strict=True
        ):
            named |= (
                {name: left} if left == right else {f"left_{name}": left, f"right_{name}": right}
            )
        return named


GENERIC = Profile(0.54, 52.9, 26.2, 9.8)
ZERO_TORQUE = Assistance.symmetric(GENERIC).with_torque_scaled(0.0)
