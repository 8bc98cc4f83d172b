"""A cost landscape fitted to a lab's pilot table.

The fit is a Gaussian process of its own, with a Matern kernel whose scales come from the table.
It shares nothing with the surrogate that the benchmark is there to test.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from devices.virtual.cohort import to_unit
from experiments.benchmarks.optimization.pilot_table import PilotTable, read_pilot
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.profile import Profile
from hilo.safety import Envelope
from hilo.search.region import Region
from hilo.search.settings import SearchSettings
from hilo.search.space import Space

# Four length scales, the landscape's SD and the noise's SD: a first guess, and limits.
_GUESS = np.log([0.7, 0.7, 0.7, 0.7, 0.1, 0.05])
_LIMITS = np.log([(0.25, 4.0)] * 4 + [(0.01, 1.0), (0.003, 1.0)])
_LEAST_CORRELATION = 0.3


@dataclass(frozen=True, eq=False)
class FittedLandscape:
    units: Floats
    lengths: Floats
    weights: Floats
    optimum: Floats

    def cost(self, unit: Floats, time_s: float) -> float:
        return float(np.exp(self.log_costs(unit[None])[0]))

    def best(self, time_s: float) -> Floats:
        return self.optimum

    def log_costs(self, units: Floats) -> Floats:
        return _matern(units, self.units, self.lengths) @ self.weights


@dataclass(frozen=True)
class PilotFit:
    landscape: FittedLandscape
    conditions: int
    left_out_r: float  # within days, between each log cost and its prediction from the others
    noise_pct: float
    notes: tuple[str, ...]


def fit_pilot(
    path: Path, mass_kg: float | None, standing_share: float, envelope: Envelope
) -> PilotFit:
    table = read_pilot(path, mass_kg, standing_share)
    units = np.array([to_unit(Profile(*row)) for row in table.parameters.tolist()])
    values = np.log(table.costs) - np.log(table.costs).mean()
    same_day = (table.days[:, None] == table.days).astype(float)
    if np.abs(_within_days(values, same_day)).max() < 1e-9:
        raise InputError(f"{path}: the cost never varies within a day. Check the cost column.")

    def covariance(logs: Floats) -> Floats:
        scales = np.exp(logs)
        smooth = scales[4] ** 2 * _matern(units, units, scales[:4])
        return np.asarray(smooth + same_day + scales[5] ** 2 * np.eye(len(units)))

    def surprise(logs: Floats) -> float:
        factor = cho_factor(covariance(logs))
        return float(values @ cho_solve(factor, values) / 2 + np.log(np.diag(factor[0])).sum())

    logs = minimize(surprise, _GUESS, bounds=_LIMITS, options={"maxiter": 40}).x
    inverse = np.linalg.inv(covariance(logs))
    weights, scales = inverse @ values, np.exp(logs)
    landscape = FittedLandscape(units, scales[:4], scales[4] ** 2 * weights, units[0])
    landscape = replace(landscape, optimum=_optimum(landscape, envelope))
    left_out_r = _left_out_r(values, weights / np.diag(inverse), same_day)
    notes = _notes(table, left_out_r)
    return PilotFit(landscape, len(units), left_out_r, 100 * float(scales[5]), notes)


def _matern(a: Floats, b: Floats, lengths: Floats) -> Floats:
    distance = np.sqrt(5) * cdist(a / lengths, b / lengths)
    return np.asarray((1 + distance + distance**2 / 3) * np.exp(-distance))


def _optimum(landscape: FittedLandscape, envelope: Envelope) -> Floats:
    """The lowest point that is legal and inside the published ranges."""
    space = Space(SearchSettings(), envelope)

    def log_costs(rows: Floats) -> Floats:
        return landscape.log_costs(np.array([to_unit(Profile(*row[:4])) for row in rows]))

    region = Region(space, ())
    hints = np.vstack([region.scattered() for _ in range(10)])
    rough = region.lowest(log_costs, hints)
    polished = minimize(
        lambda point: log_costs(space.rows(point[None]))[0], rough, method="Nelder-Mead"
    )
    return to_unit(space.assistance(polished.x).left)


def _within_days(values: Floats, same_day: Floats) -> Floats:
    return np.asarray(values - same_day @ values / same_day.sum(axis=1))


def _left_out_r(values: Floats, errors: Floats, same_day: Floats) -> float:
    """As the root of the share of variance explained, so a fit no better than the mean gets 0."""
    others = np.maximum(same_day.sum(axis=1) - 1, 1)
    plain_errors = _within_days(values, same_day) * (others + 1) / others
    return float(np.sqrt(max(0.0, 1 - (errors @ errors) / (plain_errors @ plain_errors))))


def _notes(table: PilotTable, left_out_r: float) -> tuple[str, ...]:
    if left_out_r >= _LEAST_CORRELATION:
        return table.notes
    return (*table.notes, "the fit barely predicts left-out conditions: treat it as a sketch")
