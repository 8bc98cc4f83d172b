"""The legal assistances, as points in a unit cube with one axis for each free parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hilo.arrays import Floats
from hilo.controller import LEGS, Controller
from hilo.errors import InputError
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.settings import SearchSettings

_ROUNDING = 1e-12  # of a range
_NARROWEST = 1e-6
_MOST_SWEEPS = 200
_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Axis:
    name: str  # as in `Assistance.by_name`
    columns: tuple[int, ...]  # of a row
    low: float
    high: float


class Space:
    """row = origin + point @ directions, for points in the cube with weights @ point <= bounds."""

    def __init__(self, settings: SearchSettings, envelope: Envelope) -> None:
        self.controller = controller = envelope.controller
        _check_names(settings, controller)
        variables = _tightened(_variables(settings, envelope), envelope)
        self.bounds = (self._row(variables, "low"), self._row(variables, "high"))
        self._use(variables, self.bounds[0], envelope)
        self._inside = self._some_legal_point(_start_row(settings, controller))
        start = self.rows(self._inside[None])[0]
        # A leg that never gets effort has no timing worth searching.
        efforts = np.abs(self.bounds).max(axis=0) * controller.is_effort
        powered = np.repeat(efforts.reshape(len(LEGS), -1).any(axis=1), len(controller.names))
        self._use(
            [each for each in variables if powered[list(each.columns)].any()], start, envelope
        )
        self.start = self._inside = self.points(start[None])[0]

    def rows(self, points: Floats) -> Floats:
        """The nearest legal assistance to each point, inside the cube or not."""
        rows = self._origin + self.legal(points) @ self._directions
        return np.asarray(np.clip(rows, *self.bounds))

    def points(self, rows: Floats) -> Floats:
        return np.asarray((rows - self._origin) @ self._inverse)

    def legal(self, points: Floats) -> Floats:
        points = self._projected(points)
        points[self._excess(points) > _ROUNDING] = self._inside  # deep in a thin corner
        return points

    def assistance(self, point: Floats) -> Assistance:
        return self.controller.assistance(self.rows(point[None])[0])

    def _row(self, variables: list[Axis], end: str) -> Floats:
        row = np.zeros(len(self.controller.columns))
        for each in variables:
            row[list(each.columns)] = getattr(each, end)
        return row

    def _use(self, variables: list[Axis], held: Floats, envelope: Envelope) -> None:
        """Make axes of those that can move. Every other column stays as it is in `held`."""
        spans = self.controller.high - self.controller.low
        self.axes = tuple(
            each for each in variables if each.high - each.low > _NARROWEST * spans[each.columns[0]]
        )
        self._origin, self._directions = held.copy(), np.zeros((len(self.axes), len(held)))
        for index, axis in enumerate(self.axes):
            self._origin[list(axis.columns)] = axis.low
            self._directions[index, list(axis.columns)] = axis.high - axis.low
        self._inverse = self._directions.T / (self._directions**2).sum(axis=1)
        of_rows = np.array([each.weights for each in envelope.limits]).reshape(-1, len(held))
        bounds = np.array([each.bound for each in envelope.limits]) - of_rows @ self._origin
        sizes = np.abs(of_rows) @ spans
        self.limit_weights: Floats = of_rows @ self._directions.T / sizes[:, None]
        self.limit_bounds: Floats = bounds / sizes

    def _excess(self, points: Floats) -> Floats:
        return np.asarray((points @ self.limit_weights.T - self.limit_bounds).max(1, initial=0.0))

    def _projected(self, points: Floats) -> Floats:
        """Onto the cube, then onto each broken limit in turn, along the axes that can give way."""
        points = np.clip(points, 0.0, 1.0)
        for _ in range(_MOST_SWEEPS):
            broken = np.flatnonzero(self._excess(points) > _ROUNDING)
            if not len(broken):
                break
            some = points[broken]
            for weights, bound in zip(self.limit_weights, self.limit_bounds, strict=True):
                free = weights * np.where(weights > 0, some > 0, some < 1)
                steps = np.maximum(some @ weights - bound, 0) / ((free**2).sum(axis=1) + 1e-30)
                some = np.clip(some - steps[:, None] * free, 0.0, 1.0)
            points[broken] = some
        return points

    def _some_legal_point(self, wanted: Floats) -> Floats:
        point = self._projected(self.points(wanted[None]))
        if self._excess(point)[0] > _ROUNDING and self.axes:  # a thin region, or none
            from scipy.optimize import linprog

            # Maximise the margin that is left to every limit.
            with_margin = np.column_stack([self.limit_weights, np.ones(len(self.limit_bounds))])
            ranges = [*[(0, 1)] * len(self.axes), (None, 1)]
            best = linprog(-np.eye(len(ranges))[-1], with_margin, self.limit_bounds, bounds=ranges)
            point = best.x[None, :-1]
        if self._excess(point)[0] > _ROUNDING:
            raise InputError(
                "search: no legal profile is left, since the limits contradict each other within "
                "the ranges. Loosen controller.limits, search.bounds or search.fixed."
            )
        return np.asarray(point[0])


def _check_names(settings: SearchSettings, controller: Controller) -> None:
    for key in ("bounds", "fixed", "start", "per_leg"):
        for name in getattr(settings, key):
            try:
                columns = controller.columns_of(name)
            except ValueError as error:
                raise InputError(f"search.{key}: {error}.") from None
            if key == "per_leg" and len(columns) == 1:
                raise InputError(f"search.per_leg: write {name} without its leg.")
            if key != "per_leg":
                _check_range(key, name, np.ravel(getattr(settings, key)[name]), controller)


def _check_range(key: str, name: str, values: Floats, controller: Controller) -> None:
    parameter = controller.parameter(name)
    ends = (parameter.low, parameter.high, 0.0 if parameter.effort else parameter.low)
    low, high = min(ends), max(ends)
    if controller.is_ankle:  # its range is only the published one: the envelope sets the limits
        low, high = 0, 1.5 if parameter.effort else 65
    if values.min() < low or values.max() > high:
        raise InputError(f"search.{key}: {name} should lie between {low:g} and {high:g}.")


def _for_column(values: Mapping[str, _Value], column: int, controller: Controller) -> _Value | None:
    name = controller.names[column % len(controller.names)]
    return values.get(controller.columns[column], values.get(name))


def _asked_range(settings: SearchSettings, column: int, controller: Controller) -> Floats:
    """A leg's own setting comes before one for both legs."""
    asked = settings.bounds | {name: (value, value) for name, value in settings.fixed.items()}
    declared = (controller.low[column], controller.high[column])
    return np.array(_for_column(asked, column, controller) or declared, dtype=float)


def _start_row(settings: SearchSettings, controller: Controller) -> Floats:
    row = np.array(controller.generic.row())
    for column, name in enumerate(controller.names * len(LEGS)):
        low, high = _asked_range(settings, column, controller)
        value = _for_column(settings.start, column, controller)
        if value is not None and low < high and not low <= value <= high:
            raise InputError(
                f"search.start: {name} is {value:g}, outside its bounds of {low:g} to {high:g}. "
                "Move the start, or widen search.bounds."
            )
        row[column] = row[column] if value is None else value
    return row


def _variables(settings: SearchSettings, envelope: Envelope) -> list[Axis]:
    """One for each parameter, or for each leg where the legs may differ. Fixed ones too."""
    controller = envelope.controller
    named = {*settings.bounds, *settings.fixed, *settings.start}
    variables = []
    for name, parameter in controller.parameters.items():
        by_leg = [f"{leg}_{name}" for leg in LEGS]
        differs = parameter.per_leg or name in settings.per_leg or not named.isdisjoint(by_leg)
        for label in by_leg if differs else [name]:
            columns = controller.columns_of(label)
            asked = Axis(label, columns, *_asked_range(settings, columns[0], controller).tolist())
            variables.append(_cut(asked, envelope.low[columns[0]], envelope.high[columns[0]]))
    return variables


def _tightened(variables: list[Axis], envelope: Envelope) -> list[Axis]:
    """Without the values that no choice of the other parameters makes legal."""
    for limit in envelope.limits:
        weights = np.array([sum(limit.weights[i] for i in each.columns) for each in variables])
        least = (weights * np.array([(each.low, each.high) for each in variables]).T).min(axis=0)
        for index in np.flatnonzero(weights):
            edge = (limit.bound - (least.sum() - least[index])) / weights[index]
            low, high = (-np.inf, edge) if weights[index] > 0 else (edge, np.inf)
            variables[index] = _cut(variables[index], low, high, f"the limit {limit.text}")
    return variables


def _cut(axis: Axis, lowest: float, highest: float, cause: str = "the safety limits") -> Axis:
    low, high = float(max(axis.low, lowest)), float(min(axis.high, highest))
    if low - high > _ROUNDING * max(abs(low), 1):
        need = f"at least {lowest:.4g}" if axis.high < lowest else f"at most {highest:.4g}"
        raise InputError(
            f"search: no legal profile is left. {axis.name} runs from {axis.low:g} to "
            f"{axis.high:g}, but by {cause} it must be {need}. Change search.bounds, "
            "search.fixed or that limit."
        )
    return Axis(axis.name, axis.columns, min(low, axis.high), max(high, min(low, axis.high)))
