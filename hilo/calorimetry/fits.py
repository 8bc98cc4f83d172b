"""The metabolic power of a bout, with its standard error.

Every function takes a whole session's breaths in time order, and uses those later than `start_s`
up to `end_s`. It returns None when they are too few to give an answer.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from hilo.arrays import Floats, Samples
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.observations import Breath

MIN_BREATHS = 4
TAU_SD_S = 12.0  # how much the lag differs between people
_TAU_GRID_S = np.geomspace(5.0, 150.0, 240)
_MIN_BREATHS_TO_SCREEN = 10  # fewer give no trustworthy spread
_MAD_TO_SD = 1.4826
_SETTLED_AFTER_TAUS = 4.0  # under 2 % of the step is left
_MIN_STEADY_S = 120.0
_TIME = attrgetter("time_s")


@dataclass(frozen=True, slots=True)
class Power:
    watts: float
    standard_error_w: float


def steady_state(
    breaths: Sequence[Breath], start_s: float, end_s: float, settings: CalorimetrySettings
) -> Power | None:
    """The mean of the whole window, which should start once breathing has settled."""
    _, watts = breaths_between(breaths, start_s, end_s)
    if len(watts) < MIN_BREATHS:
        return None
    watts = watts[inliers(watts, settings)]
    residuals = watts - watts.mean()
    variance = residuals @ residuals / (len(watts) - 1) / len(watts)
    return Power(float(watts.mean()), math.sqrt(variance * redundancy(residuals)))


def first_order_fit(
    breaths: Sequence[Breath], start_s: float, end_s: float, settings: CalorimetrySettings
) -> Power | None:
    """The level that breaths are heading for after a change at `start_s`, from any level."""
    times_s, watts = breaths_between(breaths, start_s, end_s)
    if len(watts) < MIN_BREATHS or times_s[-1] - times_s[0] < 1.0:
        return None
    times_s = times_s - times_s[0]
    power, residuals = _fit(times_s, watts, settings)
    kept = inliers(residuals, settings)
    if not kept.all() and np.ptp(times_s[kept]) >= 1.0:
        power, _ = _fit(times_s[kept], watts[kept], settings)
    return power


def bout_power(
    breaths: Sequence[Breath], start_s: float, end_s: float, settings: CalorimetrySettings
) -> Power | None:
    """The steady-state mean if the bout is long enough to have one, or else the fit."""
    settled_s = start_s + _SETTLED_AFTER_TAUS * settings.tau_s
    if end_s - settled_s >= _MIN_STEADY_S:
        return steady_state(breaths, settled_s, end_s, settings)
    return first_order_fit(breaths, start_s, end_s, settings)


def standing_power(
    breaths: Sequence[Breath], start_s: float, end_s: float, settings: CalorimetrySettings
) -> Power | None:
    """The second half of quiet standing: the first still shows whatever came before."""
    return steady_state(breaths, (start_s + end_s) / 2, end_s, settings)


def net_power(gross: Power, standing: Power) -> Power:
    error_w = math.hypot(gross.standard_error_w, standing.standard_error_w)
    return Power(gross.watts - standing.watts, error_w)


def breaths_between(
    breaths: Sequence[Breath], start_s: float, end_s: float
) -> tuple[Floats, Floats]:
    """Times and watts. Carts send zero or NaN for a breath that they missed: those are left out."""
    first = bisect_right(breaths, start_s, key=_TIME)
    last = bisect_right(breaths, end_s, lo=first, key=_TIME)
    window = [breath for breath in breaths[first:last] if 0 < breath.watts < math.inf]
    return (
        np.array([breath.time_s for breath in window], dtype=float),
        np.array([breath.watts for breath in window], dtype=float),
    )


def _fit(times_s: Floats, watts: Floats, settings: CalorimetrySettings) -> tuple[Power, Floats]:
    tau_s = _TAU_GRID_S if settings.fit_tau else np.array([settings.tau_s])
    # For one tau the model is a straight line in the decay, and the answer is its intercept.
    decay = np.exp(-times_s / tau_s[:, None])
    count = len(watts)
    mean_decay, mean_w = decay.sum(axis=1) / count, watts.sum() / count
    decay -= mean_decay[:, None]
    spread = (decay * decay).sum(axis=1)
    step_w = decay @ watts / spread
    residuals = watts - mean_w - step_w[:, None] * decay
    squares = (residuals * residuals).sum(axis=1)
    level_w = mean_w - step_w * mean_decay
    variance = squares / (count - 2) * (1 / count + mean_decay**2 / spread)
    best = int(squares.argmin())
    repeats = redundancy(residuals[best])
    if not settings.fit_tau:
        return Power(float(level_w[0]), math.sqrt(variance[0] * repeats)), residuals[0]
    weights = _tau_weights(squares, (count - 2) / repeats, settings.tau_s)
    answer_w = float(weights @ level_w)
    error_w = math.sqrt(weights @ (variance * repeats + (level_w - answer_w) ** 2))
    return Power(answer_w, error_w), residuals[best]


def _tau_weights(squares: Floats, freedom: float, prior_tau_s: float) -> Floats:
    """The posterior of tau on the grid.

    Least squares alone runs to a huge tau and a wild level whenever the step is small, as it is
    between two similar conditions. Averaging over tau also puts its doubt in the standard error.
    """
    log_weights = (
        -0.5 * freedom * np.log(squares + 1e-12)
        - 0.5 * ((_TAU_GRID_S - prior_tau_s) / TAU_SD_S) ** 2
        + np.log(_TAU_GRID_S)  # the width of each cell of the grid
    )
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def inliers(values: Floats, settings: CalorimetrySettings) -> Samples:
    """False for coughs, sighs and swallows."""
    if settings.outlier_sd is not None and len(values) >= _MIN_BREATHS_TO_SCREEN:
        distance = np.abs(values - _median(values))
        if (spread := _MAD_TO_SD * _median(distance)) > 1e-9:
            return np.asarray(distance <= settings.outlier_sd * spread)
    return np.ones(len(values), dtype=bool)


def _median(values: Floats) -> float:
    ordered = np.sort(values)  # several times quicker than np.median on so few
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def redundancy(residuals: Floats) -> float:
    """How many rows make one independent breath: carts may smooth, interpolate or repeat them."""
    squares = float(residuals @ residuals)
    if squares < 1e-12:
        return 1.0
    correlation = float(residuals[1:] @ residuals[:-1]) / squares
    if correlation < 2 / math.sqrt(len(residuals)):
        return 1.0
    return min((1 + correlation) / (1 - correlation), len(residuals) / 3)


def lagged_mix(times_s: Floats, changes_s: Floats, tau_s: float) -> Floats:
    """Each breath's share of the level before the first change, and of that after each change."""
    reached = 1 - np.exp(-np.maximum(times_s[:, None] - changes_s, 0) / tau_s)
    return np.asarray(-np.diff(reached, axis=1, prepend=1.0, append=0.0))
