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
from hilo.search.ranking import THRESHOLD_PCT
from hilo.search.region import Region
from hilo.search.settings import SearchSettings
from hilo.search.space import Space

_LEAST_CORRELATION = 0.4  # a fit under this explains less than a sixth of what was left out
_LEAST_EFFECT_PCT = THRESHOLD_PCT / 2**0.5  # below this SD, two typical conditions would tie
_PILOT_ONSET = 0.05
_FEW_CONDITIONS, _FOLDS = 60, 6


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
    effect_pct: float  # the SD of what those predictions explain
    noise_pct: float
    notes: tuple[str, ...] = ()

    @property
    def is_weak(self) -> bool:
        return self.left_out_r < _LEAST_CORRELATION or self.effect_pct < _LEAST_EFFECT_PCT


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
        f"of the variance of left-out conditions, an SD of {fit.effect_pct:.1f} % of the cost. "
        "The results say little of these people"
    )
    notes = (*table.notes, weak) if fit.is_weak else table.notes
    return replace(fit, landscape=with_optimum(landscape, envelope), notes=notes)


def fit_landscape(
    controller: Controller, parameters: Floats, log_costs: Floats, days: Floats, onset: float
) -> PilotFit:
    """Each day, or block of conditions, has a level of its own."""
    count = len(controller.names)
    units = (parameters - controller.low[:count]) / (controller.high - controller.low)[:count]
    kernel = _fitted_kernel(units, log_costs, days)
    weights, errors = _solved(kernel, units, log_costs, days)
    if len(units) <= _FEW_CONDITIONS:  # then the scales too could fit the noise: leave them out too
        for fold in np.arange(len(units)) % _FOLDS == np.arange(_FOLDS)[:, None]:
            without = _fitted_kernel(units[~fold], log_costs[~fold], days[~fold])
            errors[fold] = _solved(without, units, log_costs, days)[1][fold]
    others = np.maximum((days[:, None] == days).sum(axis=1) - 1, 1)
    plain_errors = _within_days(log_costs, days) * (others + 1) / others  # with no landscape
    explained = max(0.0, float(np.mean(plain_errors**2 - errors**2)))
    return PilotFit(
        FittedLandscape(controller, kernel.k1, units, weights, onset),
        conditions=len(units),
        left_out_r=float(np.sqrt(explained / np.mean(plain_errors**2))),
        effect_pct=100 * float(np.sqrt(explained)),
        noise_pct=100 * float(np.sqrt(kernel.k2.noise_level)),
    )


def _fitted_kernel(units: Floats, log_costs: Floats, days: Floats) -> Kernel:
    matern = Matern(np.full(units.shape[1], 0.7), (0.25, 4.0), nu=2.5)
    kernel = ConstantKernel(0.01, (1e-4, 1.0)) * matern + WhiteKernel(0.0025, (1e-5, 1.0))
    model, values = GaussianProcessRegressor(kernel), _within_days(log_costs, days)
    for _ in range(2):  # the scales given the levels, then the levels given the scales
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a scale at its limit is fine
            kernel = model.fit(units, values).kernel_
        levels = (days[:, None] == days) @ _solved(kernel, units, log_costs, days)[0]
        values = log_costs - log_costs.mean() - levels
    return kernel


def _solved(
    kernel: Kernel, units: Floats, log_costs: Floats, days: Floats
) -> tuple[Floats, Floats]:
    """Each condition's weight, and by how much the others would miss it."""
    inverse = np.linalg.inv(kernel(units) + (days[:, None] == days))
    weights = inverse @ (log_costs - log_costs.mean())
    return weights, weights / inverse.diagonal()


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
