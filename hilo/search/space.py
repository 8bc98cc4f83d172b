"""The legal assistances, as points in a unit cube with one axis per free parameter.

A *row* is the eight values of an assistance: the left leg's four, then the right leg's.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.profile import GENERIC, PARAMETERS, PUBLISHED_BOUNDS, Assistance, Profile
from hilo.safety import Envelope
from hilo.search.settings import SIDES, SearchSettings

TORQUE, PEAK, RISE, FALL = range(4)
PUBLISHED_LOW, PUBLISHED_HIGH = np.tile(np.array(list(PUBLISHED_BOUNDS.values())).T, 2)
PUBLISHED_SPAN = PUBLISHED_HIGH - PUBLISHED_LOW
_ROUNDING = 1e-10
_Value = TypeVar("_Value")


def rows_of(assistances: Iterable[Assistance]) -> Floats:
    values = [each.left.values() + each.right.values() for each in assistances]
    return np.array(values, dtype=float).reshape(-1, 8)


def assistance_of(row: Floats) -> Assistance:
    return Assistance(Profile(*row[:4].tolist()), Profile(*row[4:].tolist()))


@dataclass(frozen=True, slots=True)
class Axis:
    name: str  # as in `Assistance.by_name`
    columns: tuple[int, ...]  # of a row
    low: float
    high: float


class Space:
    def __init__(self, settings: SearchSettings, envelope: Envelope) -> None:
        self._limits = envelope.settings
        ranges = np.array([_legal_ranges(settings, side, envelope) for side in SIDES])
        start = np.array([_start(settings, side) for side in SIDES])
        shared = [not _differs_by_leg(settings, name) for name in PARAMETERS]
        for parameter in np.flatnonzero(shared):
            ranges[:, parameter] = _overlap(ranges[:, parameter], PARAMETERS[parameter])
        self._shared = [parameter for parameter in (RISE, FALL) if shared[parameter]]
        low, high = ranges[..., 0].ravel(), ranges[..., 1].ravel()
        self._low = low
        self._base = self._shortened(np.clip(start.reshape(1, 8), low, high))[0]
        self.axes = _free_axes(low, high, shared)
        self.spans = PUBLISHED_SPAN.copy()  # for judging how far apart two rows are
        for axis in self.axes:
            published = PUBLISHED_SPAN[axis.columns[0]]
            self.spans[list(axis.columns)] = min(
                max(axis.high - axis.low, published / 5), published
            )

    @property
    def start(self) -> Floats:
        return np.asarray(self.points(self._base[None])[0])

    def rows(self, points: Floats) -> Floats:
        """The legal assistance for each point, inside the cube or not."""
        rows = np.tile(self._base, (len(points), 1))
        for axis, shares in zip(self.axes, points.T, strict=True):
            values = np.clip(axis.low + shares * (axis.high - axis.low), axis.low, axis.high)
            rows[:, axis.columns] = values[:, None]
        return self._shortened(rows)

    def points(self, rows: Floats) -> Floats:
        points = np.empty((len(rows), len(self.axes)))
        for index, axis in enumerate(self.axes):
            values = rows[:, axis.columns].mean(axis=1)
            points[:, index] = (values - axis.low) / (axis.high - axis.low)
        return points

    def legal(self, points: Floats) -> Floats:
        return self.points(self.rows(points))

    def assistance(self, point: Floats) -> Assistance:
        return assistance_of(self.rows(point[None])[0])

    def _shortened(self, rows: Floats) -> Floats:
        """Cut rise and fall to fit the stride. The range of peak time always leaves room."""
        legs = rows.reshape(-1, 2, 4)
        room = {
            RISE: legs[..., PEAK] - self._limits.earliest_onset_pct,
            FALL: self._limits.latest_end_pct - legs[..., PEAK],
        }
        for parameter, longest in room.items():
            if parameter in self._shared:
                longest = longest.min(axis=1, keepdims=True)
            longest = np.maximum(longest, self._low[parameter::4])  # only rounding can differ
            legs[..., parameter] = np.minimum(legs[..., parameter], longest)
        return legs.reshape(-1, 8)


def _for_leg(values: Mapping[str, _Value], side: str, name: str, default: _Value) -> _Value:
    return values.get(f"{side}_{name}", values.get(name, default))


def _differs_by_leg(settings: SearchSettings, name: str) -> bool:
    named = {*settings.bounds, *settings.fixed, *settings.start}
    return name in settings.per_leg or any(f"{side}_{name}" in named for side in SIDES)


def _asked_range(settings: SearchSettings, side: str, name: str) -> tuple[float, float]:
    for key in (f"{side}_{name}", name):
        if key in settings.fixed:
            return (settings.fixed[key], settings.fixed[key])
        if key in settings.bounds:
            return settings.bounds[key]
    return PUBLISHED_BOUNDS[name]


def _start(settings: SearchSettings, side: str) -> list[float]:
    values = []
    for name, generic in zip(PARAMETERS, GENERIC.values(), strict=True):
        low, high = _asked_range(settings, side, name)
        value = _for_leg(settings.start, side, name, min(max(generic, low), high))
        if low < high and not low <= value <= high:
            raise InputError(
                f"search.start: {name} is {value:g}, outside its bounds of {low:g} to {high:g}. "
                "Move the start, or widen search.bounds."
            )
        values.append(value)
    return values


def _legal_ranges(settings: SearchSettings, side: str, envelope: Envelope) -> Floats:
    limits = envelope.settings
    asked = np.array([_asked_range(settings, side, name) for name in PARAMETERS], dtype=float)
    rise, fall = max(asked[RISE, 0], limits.min_rise_pct), max(asked[FALL, 0], limits.min_fall_pct)
    allowed = {
        TORQUE: (0.0, envelope.max_torque_nm_per_kg),
        RISE: (rise, np.inf),
        FALL: (fall, np.inf),
        PEAK: (limits.earliest_onset_pct + rise, limits.latest_end_pct - fall),
    }
    ranges = asked.copy()
    for parameter, (lowest, highest) in allowed.items():
        low, high = max(asked[parameter, 0], lowest), min(asked[parameter, 1], highest)
        if low > high + _ROUNDING:
            raise InputError(
                f"search: no legal profile is left. {PARAMETERS[parameter]} is set to "
                f"{asked[parameter, 0]:g} to {asked[parameter, 1]:g}, but the safety limits and "
                f"the other parameters need at least {lowest:.4g}"
                + (f" and at most {highest:.4g}" if np.isfinite(highest) else "")
                + ". Change search.bounds or search.fixed."
            )
        ranges[parameter] = (low, max(low, high))
    return ranges


def _overlap(ranges: Floats, name: str) -> tuple[float, float]:
    low, high = ranges[:, 0].max(), ranges[:, 1].min()
    if low > high:
        raise InputError(
            f"search: no {name} suits both legs' other settings. Add it to search.per_leg."
        )
    return (low, high)


def _free_axes(low: Floats, high: Floats, shared: list[bool]) -> tuple[Axis, ...]:
    """A leg that never gets torque has no timing worth searching."""
    powered = high[TORQUE::4] > 0
    axes = []
    for parameter, name in enumerate(PARAMETERS):
        columns = (parameter, parameter + 4)
        choices = (
            [(name, columns)]
            if shared[parameter]
            else [(f"{SIDES[leg]}_{name}", (columns[leg],)) for leg in np.flatnonzero(powered)]
        )
        for label, held in choices:
            if high[held[0]] - low[held[0]] > 1e-6:
                axes.append(Axis(label, held, float(low[held[0]]), float(high[held[0]])))
    return tuple(axes)
