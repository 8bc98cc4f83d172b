"""Cost landscapes fitted to real conditions: a lab's pilot table, or one real person's ranks.

The fit is scikit-learn's Gaussian process, with a Matern kernel whose scales come from the data.
It shares nothing with the surrogate that the benchmark is there to test.
"""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Kernel, Matern, WhiteKernel

from devices.virtual.cohort import to_unit
from experiments.benchmarks.optimization.pilot_table import read_pilot
from hilo.allowed import AllowedSet
from hilo.arrays import Floats
from hilo.controller import Controller
from hilo.errors import InputError
from hilo.observations import Evidence
from hilo.safety import Envelope
from hilo.search.region import Region
from hilo.search.settings import SearchSettings
from hilo.search.space import Space

LEAST_CORRELATION = 0.4  # a fit under this explains less than a sixth of what was left out
_PILOT_ONSET = 0.05


@dataclass(frozen=True, eq=False)
class FittedLandscape:
    """The fit, blended below the effort `onset` into one cost for zero effort at any timing."""

    controller: Controller
    kernel: Kernel
    units: Floats
    weights: Floats
    onset: float
    at_zero: float = 0.0  # on the fit's own scale
    optimum: Floats | None = None

    def cost(self, unit: Floats, time_s: float) -> float:
        return float(np.exp(self.log_costs(unit[None])[0]))

    def best(self, time_s: float) -> Floats:
        assert self.optimum is not None
        return self.optimum

    def fitted(self, units: Floats) -> Floats:
        return np.asarray(self.kernel(units, self.units) @ self.weights)

    def log_costs(self, units: Floats) -> Floats:
        low, high = self.controller.low, self.controller.high
        efforts = self.controller.efforts(low + np.tile(units, 2) * (high - low))
        share = np.minimum(efforts / self.onset, 1)
        return np.asarray(share * (2 - share) * (self.fitted(units) - self.at_zero))


@dataclass(frozen=True)
class PilotFit:
    landscape: FittedLandscape
    conditions: int
    left_out_r: float  # within days, between each log cost and its prediction from the others
    noise_pct: float
    notes: tuple[str, ...] = ()

    @property
    def is_weak(self) -> bool:
        return self.left_out_r < LEAST_CORRELATION


def fit_pilot(
    path: Path,
    mass_kg: float | None,
    standing_share: float,
    envelope: Envelope,
    person: str | None = None,
) -> PilotFit:
    controller = envelope.controller
    table = read_pilot(path, mass_kg, standing_share, controller, person)
    if np.abs(_within_days(np.log(table.costs), table.days)).max() < 1e-9:
        raise InputError(f"{path}: the cost never varies within a day. Check the cost column.")
    fit = fit_landscape(controller, table.parameters, np.log(table.costs), table.days, _PILOT_ONSET)
    zero = to_unit(controller.scaled(controller.generic, 0.0).left, controller)
    landscape = replace(fit.landscape, at_zero=float(fit.landscape.fitted(zero[None])[0]))
    weak = (
        f"this table is too weak to support a landscape: the fit explains {fit.left_out_r**2:.0%} "
        "of the variation of left-out conditions, so the results say little of these people"
    )
    notes = (*table.notes, weak) if fit.is_weak else table.notes
    return replace(fit, landscape=with_optimum(landscape, envelope), notes=notes)


def fit_landscape(
    controller: Controller, parameters: Floats, log_costs: Floats, days: Floats, onset: float
) -> PilotFit:
    """Each day, or block of conditions, has a level of its own."""
    count = len(controller.names)
    units = (parameters - controller.low[:count]) / (controller.high - controller.low)[:count]
    smooth = ConstantKernel(0.01, (1e-4, 1.0)) * Matern(np.full(count, 0.7), (0.25, 4.0), nu=2.5)
    model = GaussianProcessRegressor(smooth + WhiteKernel(0.0025, (1e-5, 1.0)))
    levels = log_costs - _within_days(log_costs, days)
    same_day = (days[:, None] == days).astype(float)
    for _ in range(2):  # the scales given the levels, then the levels given the scales
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a scale at its limit is fine
            kernel = model.fit(units, log_costs - levels).kernel_
        inverse = np.linalg.inv(kernel(units) + same_day)
        weights = inverse @ (log_costs - log_costs.mean())
        levels = log_costs.mean() + same_day @ weights
    # Left out, a condition is missed by weight / diagonal, or with no landscape, by `plain`.
    errors, others = weights / inverse.diagonal(), np.maximum(same_day.sum(axis=1) - 1, 1)
    plain = _within_days(log_costs, days) * (others + 1) / others
    left_out_r = float(np.sqrt(max(0.0, 1 - (errors @ errors) / (plain @ plain))))
    landscape = FittedLandscape(controller, kernel.k1, units, weights, onset)
    return PilotFit(landscape, len(units), left_out_r, 100 * float(np.sqrt(kernel.k2.noise_level)))


def with_optimum(landscape: FittedLandscape, envelope: Envelope) -> FittedLandscape:
    """That is the lowest point that is legal and inside the declared ranges."""
    space, controller = Space(SearchSettings(), envelope), envelope.controller

    def log_costs(rows: Floats) -> Floats:
        units = (rows - controller.low) / (controller.high - controller.low)
        return landscape.log_costs(units[:, : len(controller.names)])

    region = Region(space, AllowedSet(envelope, space.bounds, Evidence()))
    rough = region.lowest(log_costs, np.vstack([region.scattered() for _ in range(10)]))
    assert rough is not None
    polished = minimize(
        lambda point: log_costs(space.rows(point[None]))[0],
        space.points(rough[None])[0],
        method="Nelder-Mead",
    )
    return replace(landscape, optimum=to_unit(space.assistance(polished.x).left, controller))


def _within_days(values: Floats, days: Floats) -> Floats:
    same_day = days[:, None] == days
    return np.asarray(values - same_day @ values / same_day.sum(axis=1))
