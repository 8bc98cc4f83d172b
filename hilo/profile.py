"""What a condition applies: named parameter values for each leg.

The four-parameter ankle torque profile of Zhang et al. 2017 is one such set of values.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from hilo.arrays import Floats

PARAMETERS = ("peak_torque_nm_per_kg", "peak_time_pct", "rise_time_pct", "fall_time_pct")
PUBLISHED_BOUNDS = {
    "peak_torque_nm_per_kg": (0.0, 1.0),
    "peak_time_pct": (35.0, 55.0),
    "rise_time_pct": (10.0, 40.0),
    "fall_time_pct": (5.0, 20.0),
}
LATEST_END_PCT = 65.0  # toe-off: later torque would act on a foot in the air


class Leg(ABC):
    """One leg's parameters, in the controller's order. Stored as a mapping of name to value."""

    __slots__ = ()

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def values(self) -> tuple[float, ...]: ...

    def by_name(self) -> dict[str, float]:
        return dict(zip(self.names, self.values(), strict=True))

    @staticmethod
    def of(names: Sequence[str], values: Sequence[float]) -> "Leg":
        if tuple(names) == PARAMETERS:
            return Profile(*values)
        return DeclaredLeg(tuple(names), tuple(values))

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        stored = core_schema.no_info_after_validator_function(
            lambda named: Leg.of(list(named), list(named.values())),
            handler.generate_schema(dict[str, float]),
        )
        return core_schema.json_or_python_schema(
            stored,
            core_schema.union_schema([core_schema.is_instance_schema(Leg), stored]),
            serialization=core_schema.plain_serializer_function_ser_schema(Leg.by_name),
        )


@dataclass(frozen=True, slots=True)
class DeclaredLeg(Leg):
    """The parameters of a controller that a lab has declared."""

    declared: tuple[str, ...]
    numbers: tuple[float, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.declared

    def values(self) -> tuple[float, ...]:
        return self.numbers


@dataclass(frozen=True, slots=True)
class Profile(Leg):
    """One leg's torque. Times are percent of that leg's stride; rise and fall are durations."""

    peak_torque_nm_per_kg: float
    peak_time_pct: float
    rise_time_pct: float
    fall_time_pct: float

    @property
    def names(self) -> tuple[str, ...]:
        return PARAMETERS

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
    """What one condition applies. A parameter that the legs share has the same value in both."""

    left: Leg
    right: Leg

    @classmethod
    def symmetric(cls, leg: Leg) -> "Assistance":
        return cls(leg, leg)

    @property
    def legs(self) -> tuple[Leg, Leg]:
        return (self.left, self.right)

    def row(self) -> tuple[float, ...]:
        """The left leg's values, then the right leg's."""
        return self.left.values() + self.right.values()

    def by_name(self) -> dict[str, float]:
        """Parameter values; a name takes the prefix `left_` or `right_` where the legs differ."""
        named: dict[str, float] = {}
        for name, left, right in zip(
            self.left.names, self.left.values(), self.right.values(), strict=True
        ):
            named |= (
                {name: left} if left == right else {f"left_{name}": left, f"right_{name}": right}
            )
        return named

    # For code that is about the ankle profile alone. `Controller` has the general forms.

    @property
    def profiles(self) -> tuple[Profile, Profile]:
        if not (isinstance(self.left, Profile) and isinstance(self.right, Profile)):
            raise TypeError(f"{', '.join(self.left.names)} are not the ankle profile's parameters")
        return (self.left, self.right)

    @property
    def peak_torque_nm_per_kg(self) -> float:
        return max(leg.peak_torque_nm_per_kg for leg in self.profiles)

    def with_torque_scaled(self, factor: float) -> "Assistance":
        left, right = (
            replace(leg, peak_torque_nm_per_kg=leg.peak_torque_nm_per_kg * factor)
            for leg in self.profiles
        )
        return Assistance(left, right)


GENERIC = Profile(0.54, 52.9, 26.2, 9.8)
ZERO_TORQUE = Assistance.symmetric(GENERIC).with_torque_scaled(0.0)
