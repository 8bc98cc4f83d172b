"""Other people's landscape: where the surrogate starts before this person has walked.

    log cost over zero effort = (1 - exp(-effort / 0.2)) x (a quadratic in the parameters)

for each leg, with parameters scaled to their ranges. The weights are normal, so the doubt grows
wherever few people walked.
"""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.linalg import cho_factor, cho_solve

from hilo.arrays import Floats
from hilo.controller import LEGS, MAX_PARAMETERS, Controller
from hilo.settings import Settings

_ONSET = 0.2  # the share of full effort over which assistance starts to matter
_WEIGHT_SD = 0.2  # before any data, in log cost
_PERSONAL_SD = 0.05  # of each weight, from one person to the next


class Prior(Settings):
    version: Literal[1] = 1
    ranges: dict[str, tuple[float, float]] = Field(max_length=MAX_PARAMETERS)
    weights: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    people: int
    conditions: int
    credit: str = Field("", max_length=2000)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        size = (len(self.ranges) + 1) * (len(self.ranges) + 2) // 2
        if len(self.weights) != size or [len(row) for row in self.covariance] != [size] * size:
            raise ValueError("its weights do not fit its parameters")
        if max(map(abs, self.weights)) > 100 or np.abs(self.covariance).max() > 100:
            raise ValueError("its weights are far beyond any cost")
        try:
            np.linalg.cholesky(self.covariance)
        except np.linalg.LinAlgError:
            raise ValueError("its covariance is not positive") from None
        return self

    def suits(self, controller: Controller) -> bool:
        return tuple(self.ranges.items()) == controller.ranges

    def log_cost(self, controller: Controller, rows: Floats) -> Floats:
        return np.asarray(features(controller, rows) @ np.array(self.weights))

    def doubt(self, controller: Controller, rows: Floats) -> Floats:
        """Functions whose sum, with standard normal weights, is the error of `log_cost`."""
        return features(controller, rows) @ np.linalg.cholesky(self.covariance)


def features(controller: Controller, rows: Floats) -> Floats:
    count = len(controller.names)
    centred = (rows - controller.generic.row()) / (controller.high - controller.low)
    terms = np.insert(centred.reshape(-1, len(LEGS), count), 0, 1.0, axis=2)
    first, second = np.triu_indices(count + 1)
    most = np.maximum(np.abs(controller.low), np.abs(controller.high))
    efforts = (np.abs(rows) / most * controller.is_effort).reshape(-1, len(LEGS), count).max(axis=2)
    onset = 1 - np.exp(-efforts / _ONSET)
    return np.asarray((onset[..., None] * terms[..., first] * terms[..., second]).mean(axis=1))


def fit_prior(
    controller: Controller,
    rows: Floats,
    log_costs: Floats,
    blocks: Sequence[object],
    people: Sequence[object],
    credit: str = "",
) -> Prior:
    """Costs count only against others of the same person's block, such as one baseline's.

    Each person's weights scatter round the population's, so one who walked a lot counts once.
    """
    design, values = features(controller, rows), np.array(log_costs, dtype=float)
    numbers = {key: number for number, key in enumerate(zip(people, blocks, strict=True))}
    block = np.array([numbers[key] for key in zip(people, blocks, strict=True)])
    for number in numbers.values():
        design[block == number] -= design[block == number].mean(axis=0)
        values[block == number] -= values[block == number].mean()
    size = design.shape[1]
    rough = np.linalg.solve(design.T @ design + 1e-2 * np.eye(size), design.T @ values)
    noise = max(((values - design @ rough) ** 2).sum() / max(len(values) - len(numbers), 1), 1e-4)
    precision, pull = np.eye(size) / _WEIGHT_SD**2, np.zeros(size)
    for person in dict.fromkeys(people):
        own = np.array([each == person for each in people])
        seen, score = design[own].T @ design[own] / noise, design[own].T @ values[own] / noise
        scatter = cho_factor(np.eye(size) + _PERSONAL_SD**2 * seen)
        precision += cho_solve(scatter, seen)
        pull += cho_solve(scatter, score)
    covariance = np.linalg.inv((precision + precision.T) / 2)
    return Prior(
        ranges=dict(controller.ranges),
        weights=tuple((covariance @ pull).tolist()),
        covariance=tuple(map(tuple, covariance.tolist())),
        people=len(set(people)),
        conditions=len(values),
        credit=credit,
    )
