"""Counts, and the three methods that first recognise the activity."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Weights
from estimators.wearables.activities import CLUSTER_METS, CLUSTERS, POSTURES
from estimators.wearables.altini.features import NAMES, all_features
from estimators.wearables.base import (
    WindowFamily,
    WindowOptions,
    accelerometer_sites,
    people_of,
    site_roles,
)
from estimators.wearables.learners.arrays import floats, indices, prefixed
from estimators.wearables.learners.selection import fit_linear
from estimators.wearables.learners.svm import Svm, fit_svm
from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.motion.resting import MET_W_PER_KG, Body


class AltiniOptions(WindowOptions):
    sensors: tuple[str, ...] = Field((), description="Body sites to read; empty for all")


@dataclass(frozen=True)
class _Table:
    rows: Floats
    watts: Floats
    people: Samples

    @classmethod
    def of(cls, data: Dataset) -> Self:
        rate_hz = float(data.preprocessing["rate_hz"])
        rows = np.concatenate([_rows(trial.walk, rate_hz) for trial in data.trials])
        return cls(rows, data.watts, people_of(data))

    @property
    def scale_weights(self) -> Weights:
        """One body shows nothing of how mass matters, so watts are then taken to follow it."""
        masses_kg = self.rows[:, -2]
        return {"only_mass_kg": masses_kg[:1] if np.ptp(masses_kg) == 0 else np.zeros(1)}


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
        self._only_mass_kg = float(floats(weights, "only_mass_kg", 1)[0])

    def _watts(self, rows: Floats, coefficients: Floats) -> Floats:
        watts = (rows * coefficients[..., :-1]).sum(axis=1) + coefficients[..., -1]
        scale = rows[:, -2] / self._only_mass_kg if self._only_mass_kg else 1.0
        return np.asarray(watts * scale)


class Counts(_AltiniFamily):
    """One line for all activities, on each sensor's motion intensity, mass and resting rate."""

    @classmethod
    def fit(cls, data: Dataset, options: AltiniOptions, seed: int) -> Weights:
        table = _Table.of(data)
        width = table.rows.shape[1]
        columns = [*range(0, width - 2, len(NAMES)), width - 2, width - 1]
        line = fit_linear(table.rows, table.watts, table.people, columns)
        return {"coefficients": line, **table.scale_weights}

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
        table = _Table.of(data)
        clusters, labels = np.unique(_cluster_numbers(data), return_inverse=True)
        lines = [cls._line(table, labels == i, CLUSTERS[each]) for i, each in enumerate(clusters)]
        return {
            "clusters": clusters.astype(np.int8),
            "coefficients": np.array(lines),
            **prefixed("svm", fit_svm(table.rows[:, :-2], labels)),
            **table.scale_weights,
        }

    @classmethod
    def _line(cls, table: _Table, members: NDArray[np.bool_], cluster: str) -> Floats:
        rows, watts, people = table.rows[members], table.watts[members], table.people[members]
        motion = range(rows.shape[1] - 2)
        body = [len(motion), len(motion) + 1]
        if cluster not in cls.looked_up:
            return fit_linear(rows, watts, people, body, candidates=motion)
        # As in the paper, the table's value is then adjusted by a regression on the body.
        lookup_w_per_kg = CLUSTER_METS[cluster] * MET_W_PER_KG
        line = fit_linear(rows, watts - lookup_w_per_kg * rows[:, -2], people, body)
        if not table.scale_weights["only_mass_kg"][0]:
            line[body[0]] += lookup_w_per_kg
        else:
            line[-1] += lookup_w_per_kg * rows[0, -2]
        return line

    def __init__(self, weights: Weights, card: Card) -> None:
        super().__init__(weights, card)
        self._clusters = indices(weights, "clusters", len(CLUSTERS), None)
        if (count := len(self._clusters)) > len(CLUSTERS):
            raise ValueError("it lists a cluster twice")
        self._coefficients = floats(weights, "coefficients", count, self._features + 3)
        self._svm = Svm(weights, "svm", self._features, count)

    def recognise(self, walk: Walk) -> list[str]:
        found = self._svm(all_features(walk.bins, self._rate_hz))
        return [CLUSTERS[number] for number in self._clusters[found]]

    def predict(self, walk: Walk) -> Floats:
        rows = _rows(walk, self._rate_hz)
        return self._watts(rows, self._coefficients[self._svm(rows[:, :-2])])


class MetsLookup(ByActivity):
    looked_up = CLUSTERS


class FeatureRegression(ByActivity):
    looked_up = ()


class Combined(ByActivity):
    """The paper's recommendation."""

    looked_up = POSTURES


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
