"""A controller: the named parameters that the search may move. The ankle profile is the default.

A *row* is one assistance as numbers: the left leg's values, then the right leg's.
"""

import keyword
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from hilo.arrays import Floats
from hilo.limits import Limit, parse_limit
from hilo.profile import GENERIC, PUBLISHED_BOUNDS, Assistance, Leg
from hilo.settings import Settings

LEGS = ("left", "right")
MAX_PARAMETERS = 12
MAX_NAME_CHARACTERS = 31
_LARGEST = 1e9
_NARROWEST = 1e-6  # of a range's larger end, or of 0.001: rounding must be far finer than a range
_LONGEST_RAMP_STRIDES = 200


class Parameter(Settings):
    low: float = Field(ge=-_LARGEST, le=_LARGEST, description="Lowest value")
    high: float = Field(ge=-_LARGEST, le=_LARGEST, description="Highest value")
    start: float = Field(description="The generic value, where the search begins")
    max_step: float = Field(gt=0, description="Largest change in one stride")
    unit: str = Field("", max_length=15, description="Shown beside its values")
    effort: bool = Field(False, description="Zero means no assistance")
    per_leg: bool = Field(False, description="Searched for each leg separately")
    ceiling_step: float | None = Field(
        None, gt=0, description="Effort only: most above what was walked; unset, 15 % of `high`"
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.low >= self.high:
            raise ValueError(
                f"low ({self.low:g}) must be under high ({self.high:g}). To hold a parameter "
                "still, give it a range and name it in search.fixed"
            )
        if not self.low <= self.start <= self.high:
            raise ValueError(
                f"start ({self.start:g}) is outside {self.low:g} to {self.high:g}. Move it inside"
            )
        if self.high - self.low < _NARROWEST * max(-self.low, self.high, 1e-3):
            raise ValueError(
                f"{self.low!r} to {self.high!r} is too narrow to compute with. Declare it in other "
                "units, or as an offset from a value that the device holds"
            )
        ends = (self.low, self.high, 0.0 if self.effort else self.low)
        if self.max_step < (least := float(f"{np.ptp(ends) / _LONGEST_RAMP_STRIDES:.2g}")):
            raise ValueError(
                f"a ramp could take over {_LONGEST_RAMP_STRIDES} strides. Raise max_step to "
                f"{least:g} or more, or narrow the range"
            )
        if self.ceiling_step is not None and not self.effort:
            raise ValueError("only effort has a ceiling. Add effort: true, or remove ceiling_step")
        return self


class ControllerSettings(Settings):
    parameters: dict[str, Parameter] = Field(
        {}, description="A lab's own controller, by parameter name; empty, the ankle profile"
    )
    limits: tuple[str, ...] = Field(
        (), max_length=50, description="Linear limits, such as 'peak + fall <= 65'"
    )

    @field_validator("limits", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if len(self.parameters) > MAX_PARAMETERS:
            raise ValueError(
                f"{len(self.parameters)} parameters are declared, and the most is "
                f"{MAX_PARAMETERS}. Hold the others in the device"
            )
        for name in self.parameters:
            _check_name(name, self.parameters)
        if self.parameters and not any(each.effort for each in self.parameters.values()):
            raise ValueError(
                "no parameter is effort, so assistance could not be ramped or taken away. Add "
                "effort: true to each one at whose zero the device does not assist"
            )
        self.build()
        return self

    def build(self) -> "Controller":
        if self.parameters:
            return Controller(self.parameters, self.limits)
        return Controller(ANKLE.parameters, self.limits, is_ankle=True) if self.limits else ANKLE


def _check_name(name: str, names: Iterable[str]) -> None:
    is_word = re.fullmatch(rf"[A-Za-z]\w{{0,{MAX_NAME_CHARACTERS - 1}}}", name, re.ASCII)
    if not is_word or keyword.iskeyword(name):
        raise ValueError(
            f"{name[:60]!r} cannot name a parameter. Use a letter and then letters, digits or _, "
            f"{MAX_NAME_CHARACTERS} at most, and no Python keyword"
        )
    if clash := next((other for other in names if other in (f"left_{name}", f"right_{name}")), ""):
        raise ValueError(f"{clash} would also mean one leg's {name}. Rename one of the two")


class Controller:
    """Its arrays have one entry for each column of a row."""

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        limits: Sequence[str] = (),
        is_ankle: bool = False,
    ) -> None:
        self.parameters = dict(parameters)
        self.is_ankle = is_ankle
        self.names = tuple(parameters)
        self.ranges = tuple((name, (each.low, each.high)) for name, each in parameters.items())
        self.columns = tuple(f"{leg}_{name}" for leg in LEGS for name in self.names)
        both_legs = 2 * list(parameters.values())
        self.low: Floats = np.array([each.low for each in both_legs])
        self.high: Floats = np.array([each.high for each in both_legs])
        self.is_effort = np.array([each.effort for each in both_legs])
        self.generic = self.assistance([each.start for each in both_legs])
        self.limits = self.parse(limits)

    def parse(self, texts: Iterable[str]) -> tuple[Limit, ...]:
        """A limit holds for each leg, unless its names say which leg they mean."""
        limits = (
            limit
            for text in texts
            for leg in range(len(LEGS))
            for limit in parse_limit(text, partial(self._column, leg), len(self.columns))
        )
        return tuple(dict.fromkeys(limits))

    def columns_of(self, name: str) -> tuple[int, ...]:
        """Both legs' columns, or with the prefix `left_` or `right_`, that leg's."""
        if name in self.names:
            return (self.names.index(name), self.names.index(name) + len(self.names))
        if name in self.columns:
            return (self.columns.index(name),)
        raise ValueError(f"{name[:60]!r} is not a parameter. Choose from {', '.join(self.names)}")

    def parameter(self, name: str) -> Parameter:
        """`name` may start with `left_` or `right_`."""
        return self.parameters[self.names[self.columns_of(name)[0] % len(self.names)]]

    def rows(self, assistances: Iterable[Assistance]) -> Floats:
        return np.array([each.row() for each in assistances], float).reshape(-1, len(self.columns))

    def assistance(self, row: Floats | Sequence[float]) -> Assistance:
        values, count = [float(value) for value in row], len(self.names)
        return Assistance(Leg.of(self.names, values[:count]), Leg.of(self.names, values[count:]))

    def scaled(self, assistance: Assistance, factor: float) -> Assistance:
        """With every effort multiplied by `factor`. At 0 the device does not assist."""
        row = np.array(assistance.row())
        return self.assistance(np.where(self.is_effort, row * factor + 0.0, row))  # never -0.0

    def effort(self, assistance: Assistance) -> float:
        """The largest effort, as a share of the most that is declared. 0 means no assistance."""
        return float(self.efforts(np.array([assistance.row()]))[0])

    def efforts(self, rows: Floats) -> Floats:
        most = np.maximum(np.abs(self.low), np.abs(self.high))
        return np.asarray((np.abs(rows) / most)[:, self.is_effort].max(axis=1))

    def _column(self, leg: int, name: str) -> int:
        columns = self.columns_of(name)
        return columns[leg % len(columns)]


ANKLE = Controller(
    {
        name: Parameter(
            low=low, high=high, start=start, max_step=step, unit=unit, effort=unit == "Nm/kg"
        )
        for (name, (low, high)), start, step, unit in zip(
            PUBLISHED_BOUNDS.items(),
            GENERIC.values(),
            (0.15, 8.0, 8.0, 8.0),
            ("Nm/kg", "%", "%", "%"),
            strict=True,
        )
    },
    is_ankle=True,
)
