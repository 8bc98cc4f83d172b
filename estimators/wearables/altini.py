"""Altini et al. 2015: counts, and the three methods that first recognise the activity.

The paper names the features of an accelerometer; their definitions are ours.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Weights, floats, indices, prefixed
from estimators.wearables.base import (
    AXES,
    CLUSTER_METS,
    CLUSTERS,
    POSTURES,
    WindowFamily,
    WindowOptions,
    accelerometer_sites,
    people_of,
    site_roles,
)
from estimators.wearables.learners.selection import fit_linear
from estimators.wearables.learners.svm import Svm, fit_svm
from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.motion.energy import MET_W_PER_KG, Body
from hilo.motion.windows import filtered, power_spectrum

# Fewer cannot show how mass and resting rate each matter, so watts are then taken to follow mass.
MIN_BODIES = 6
BAND_SPLIT_HZ = 0.75  # under the stride rate of all but the slowest walking
_PER_AXIS = (
    "mean_absolute",
    "interquartile_range",
    "distance_to_next_axis",
    "median",
    "variance",
    "standard_deviation",
    "zero_crossings_per_s",
    "main_frequency_hz",
    "low_band_power",
    "high_band_power",
)
NAMES = ("intensity", *(f"{name}_{axis}" for name in _PER_AXIS for axis in AXES))
_NOISE_M_S2 = 1e-9  # rounding error has crossings and a main frequency too


class AltiniOptions(WindowOptions):
    sensors: tuple[str, ...] = Field((), description="Body sites to read; empty for all")


@dataclass(frozen=True)
class _TrainingRows:
    rows: Floats
    watts: Floats
    people: Samples
    reference_kg: float  # the mass that watts are scaled to, or 0 if the lines read the body

    @classmethod
    def of(cls, data: Dataset) -> Self:
        rate_hz = float(data.preprocessing["rate_hz"])
        rows = np.concatenate([_rows(trial.walk, rate_hz) for trial in data.trials])
        masses_kg = rows[:, -2].copy()
        if len(np.unique(masses_kg)) >= MIN_BODIES:
            return cls(rows, data.watts, people_of(data), 0.0)
        rows[:, -2:] = rows[0, -2:]
        return cls(rows, data.watts * masses_kg[0] / masses_kg, people_of(data), masses_kg[0])


class _AltiniFamily(WindowFamily):
    options_schema = AltiniOptions

    @classmethod
    def channels(cls, data: Dataset, options: AltiniOptions) -> tuple[str, ...]:
        cls.check_data(data)
        sites = accelerometer_sites(data.channels)
        if not sites:
            raise InputError(f"{data.name} has no accelerometer. Add accel_x, _y and _z columns.")
        if unknown := [site for site in options.sensors if site not in sites]:
            raise InputError(
                f"estimator.options.sensors: {data.name} has no sensor at {unknown[0]!r}. "
                f"Choose from [{', '.join(sites)}], or leave it unset."
            )
        chosen = [site for site in sites if site in (options.sensors or sites)]
        return tuple(role for site in chosen for role in site_roles("accel", site))

    def __init__(self, weights: Weights, card: Card) -> None:
        self._rate_hz = self.window_of(card).rate_hz
        if len(card.channels) % 3:
            raise ValueError("it must read three axes of each sensor")
        self._features = len(card.channels) // 3 * len(NAMES)
        self._reference_kg = float(floats(weights, "reference_kg", 1)[0])

    def _watts(self, rows: Floats, coefficients: Floats) -> Floats:
        watts = (rows * coefficients[..., :-1]).sum(axis=1) + coefficients[..., -1]
        scale = rows[:, -2] / self._reference_kg if self._reference_kg else 1.0
        return np.asarray(watts * scale)


class Counts(_AltiniFamily):
    """One line for all activities, on each sensor's motion intensity, mass and resting rate."""

    @classmethod
    def fit(cls, data: Dataset, options: AltiniOptions, seed: int) -> Weights:
        table = _TrainingRows.of(data)
        width = table.rows.shape[1]
        columns = [*range(0, width - 2, len(NAMES)), width - 2, width - 1]
        line = fit_linear(table.rows, table.watts, table.people, columns)
        return {"coefficients": line, "reference_kg": np.array([table.reference_kg])}

    def __init__(self, weights: Weights, card: Card) -> None:
        super().__init__(weights, card)
        self._coefficients = floats(weights, "coefficients", self._features + 3)

    def predict(self, walk: Walk) -> Floats:
        return self._watts(_rows(walk, self._rate_hz), self._coefficients)


class ByActivity(_AltiniFamily):
    """Recognises the cluster, then applies that cluster's own line."""

    looked_up: ClassVar[tuple[str, ...]]  # the clusters whose line reads no motion feature

    @classmethod
    def fit(cls, data: Dataset, options: AltiniOptions, seed: int) -> Weights:
        table = _TrainingRows.of(data)
        clusters, labels = np.unique(_cluster_numbers(data), return_inverse=True)
        lines = [cls._line(table, labels == i, CLUSTERS[each]) for i, each in enumerate(clusters)]
        return {
            "clusters": clusters.astype(np.int8),
            "coefficients": np.array(lines),
            "limits": np.array([_limits(table.rows[labels == i, :-2]) for i in range(len(lines))]),
            **prefixed("svm", fit_svm(table.rows[:, :-2], labels)),
            "reference_kg": np.array([table.reference_kg]),
        }

    @classmethod
    def _line(cls, table: _TrainingRows, members: NDArray[np.bool_], cluster: str) -> Floats:
        rows, watts, people = table.rows[members], table.watts[members], table.people[members]
        motion = range(rows.shape[1] - 2)
        body = [len(motion), len(motion) + 1]
        if cluster not in cls.looked_up:
            return fit_linear(rows, watts, people, body, candidates=motion)
        # As in the paper, the table's value is then adjusted by a regression on the body.
        lookup_w_per_kg = CLUSTER_METS[cluster] * MET_W_PER_KG
        line = fit_linear(rows, watts - lookup_w_per_kg * rows[:, -2], people, body)
        if table.reference_kg:
            line[-1] += lookup_w_per_kg * table.reference_kg
        else:
            line[body[0]] += lookup_w_per_kg
        return line

    def __init__(self, weights: Weights, card: Card) -> None:
        super().__init__(weights, card)
        self._clusters = indices(weights, "clusters", len(CLUSTERS), None)
        if (count := len(self._clusters)) > len(CLUSTERS):
            raise ValueError("it lists a cluster twice")
        self._coefficients = floats(weights, "coefficients", count, self._features + 3)
        self._limits = floats(weights, "limits", count, 2, self._features)
        self._svm = Svm(weights, "svm", self._features, count)

    def recognise(self, walk: Walk) -> list[str]:
        found = self._svm(all_features(walk.bins, self._rate_hz))
        return [CLUSTERS[number] for number in self._clusters[found]]

    def predict(self, walk: Walk) -> Floats:
        rows = _rows(walk, self._rate_hz)
        found = self._svm(rows[:, :-2])
        rows[:, :-2] = rows[:, :-2].clip(self._limits[found, 0], self._limits[found, 1])
        return self._watts(rows, self._coefficients[found])


class MetsLookup(ByActivity):
    looked_up = CLUSTERS


class FeatureRegression(ByActivity):
    looked_up = ()


class Combined(ByActivity):
    """The paper's recommendation."""

    looked_up = POSTURES


def _limits(rows: Floats) -> Floats:
    """Not in the paper: a window given to the wrong cluster lies far off that cluster's line."""
    margin = np.ptp(rows, axis=0) / 2
    return np.array([rows.min(axis=0) - margin, rows.max(axis=0) + margin])


def _rows(walk: Walk, rate_hz: float) -> Floats:
    """Motion features, then mass and resting rate."""
    body = Body.of(walk.participant)
    sizes = np.tile([body.mass_kg, body.harris_benedict_w], (len(walk.bins), 1))
    return np.column_stack([all_features(walk.bins, rate_hz), sizes])


def _cluster_numbers(data: Dataset) -> Samples:
    for trial in data.trials:
        if trial.activity not in CLUSTERS:
            raise InputError(
                f"{data.name}: the activity {trial.activity!r} of {trial.subject} is not one that "
                f"this estimator recognises. Label each as one of {', '.join(CLUSTERS)}."
            )
    return np.concatenate(
        [np.full(len(trial.watts), CLUSTERS.index(trial.activity)) for trial in data.trials]
    )


def sensor_features(windows: Floats, rate_hz: float) -> Floats:
    """(windows, 3, samples) to (windows, NAMES).

    The median and the distances between axes describe posture, so they are of the static part.
    """
    moving = filtered(windows, rate_hz, 0.1, 10.0)
    moving[np.abs(moving) < _NOISE_M_S2] = 0.0
    static = filtered(windows, rate_hz, high_hz=1.0)
    mean_absolute = np.abs(moving).mean(axis=2)
    lower, upper = np.percentile(moving, [25, 75], axis=2)
    hertz, power = power_spectrum(moving, rate_hz)
    return np.column_stack(
        [
            mean_absolute.sum(axis=1),
            mean_absolute,
            upper - lower,
            (static - np.roll(static, -1, axis=1)).mean(axis=2),
            np.median(static, axis=2),
            moving.var(axis=2),
            moving.std(axis=2),
            np.diff(moving > 0, axis=2).sum(axis=2) * rate_hz / windows.shape[2],
            np.where(power.any(axis=2), hertz[power.argmax(axis=2)], 0.0),
            power[..., hertz <= BAND_SPLIT_HZ].sum(axis=2),
            power[..., hertz > BAND_SPLIT_HZ].sum(axis=2),
        ]
    )


def all_features(windows: Floats, rate_hz: float) -> Floats:
    """Of (windows, 3 channels a sensor, samples): one sensor's features after another's."""
    sensors = np.split(windows, windows.shape[1] // 3, axis=1)
    return np.column_stack([sensor_features(sensor, rate_hz) for sensor in sensors])
