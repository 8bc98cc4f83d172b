"""The belief about one person's cost landscape, from every condition walked and every breath.

    log cost over zero effort = functions(x) . weights

The functions are those of `landscape`, and of the `prior` if there is one. The weights are a
mixture of normals, one for each hypothesis of `trust`. Conditions update them as in `readings`, and
breaths as in `breaths`. Given a hypothesis, everything is linear, so the update is exact.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtr

from hilo.arrays import Floats
from hilo.controller import Controller
from hilo.observations import CostSource, Evidence, Observation
from hilo.search import trust
from hilo.search.breaths import BreathReadings
from hilo.search.gaussian import Gaussian, cholesky, collapse
from hilo.search.landscape import Basis, Kernel
from hilo.search.prior import Prior
from hilo.search.readings import (
    Readings,
    Scales,
    counted,
    learn_scales,
    learning_left,
    other_sizes,
    read,
)
from hilo.search.recommendation import Trust
from hilo.search.trust import Doubt, Hypothesis, View

_USUAL_RMS = 0.08  # a cost that is not energy is scaled to vary as much as a log of energy does
_PRIOR_SCALE_SD = 0.5  # a person may follow other people's landscape less, or more
_UNSEEN_SIZES = (0.08, 0.2)
# The share by which a saving is misjudged if the landscape has another shape than is assumed.
# Breaths say less of its shape than strides do, and more of its depth, so it matters more.
_SHAPE_ERROR, _SHAPE_ERROR_WITH_BREATHS = 0.08, 0.18
_TAU_LOG_SD = 0.5
_TAU_STEPS = (-2.0, -1.2, -0.55, 0.0, 0.5, 1.0)  # in those SDs: from 15 to 69 s, round 42 s
_TAU_FLOOR = 0.1  # for a lag between two rungs
_MOST_CONDITIONS = 240
_RESULT_GRID = np.linspace(-5, 5, 81)


@dataclass(frozen=True)
class Knowledge:
    """All that is known before today's walking."""

    controller: Controller
    earlier: Sequence[Observation] = ()  # a former visit
    prior: Prior | None = None
    doubts: tuple[Doubt, Doubt] = (Doubt(), Doubt())  # the session's estimator, and a second one
    tau_s: float = 42.0
    use_breaths: bool = True


@dataclass(frozen=True, slots=True)
class _Source:
    """One estimator's readings as a linear model of the weights."""

    readings: Readings
    scales: Scales
    doubt: Doubt
    design: Floats
    noise: Floats  # all but the bias

    def update(self, belief: Gaussian, bias_factor: float = 1.0) -> tuple[Gaussian, float]:
        bias = (bias_factor * self.doubt.bias_sd) ** 2 * self.readings.bias
        return belief.given(self.design, self.readings.values, self.noise + bias)


class Surrogate:
    """Its values are log costs or, for a cost that is no ratio, differences from the baseline."""

    def __init__(self, evidence: Evidence, known: Knowledge) -> None:
        self._known, controller = known, known.controller
        today = _thinned(counted(evidence.observations, controller))
        earlier = counted(known.earlier, controller)
        self.source = [*earlier, *today][-1].source if earlier or today else CostSource.ESTIMATOR
        earlier = _thinned([each for each in earlier if _comparable(each.source, self.source)])
        self.walked = controller.rows(each.assistance for each in (*earlier, *today))
        self.unit = _unit([*earlier, *today], self.source)
        self._doubt = known.doubts[0] if self.source is CostSource.ESTIMATOR else trust.EXACT
        readings = read(controller, earlier, today, self.source, self._doubt, self.unit)
        scales = self._learn(readings, self._doubt)
        centres = np.vstack([controller.generic.row(), self.walked])
        self._basis = Basis(Kernel(controller, scales.lengths, scales.roughness), centres)
        listens = known.use_breaths and self.source.is_energy
        breaths = BreathReadings(evidence.breaths if listens else (), evidence.observations)
        self.fused = bool(breaths) and self.source is CostSource.ESTIMATOR
        if breaths and self.source is CostSource.CALORIMETRY:  # or its breaths would count twice
            readings = readings.some(readings.epochs < 0)
        self._sources = [self._source(readings, scales, self._doubt), *self._second(today)]
        self._hypotheses = list(self._before_breaths())
        self._tau_s: float | None = None
        self._breath_noise_pct: float | None = None
        if breaths:
            self._hear(breaths, readings, scales)
        self._shares = trust.probabilities(self._hypotheses)
        self._belief = self._collapsed(self._hypotheses)
        self._size = math.sqrt(self._shares @ [each.size**2 for each in self._hypotheses])

    # What it says

    def mean(self, rows: Floats) -> Floats:
        return self.unit * (self._functions(rows) @ self._belief.mean)

    def sd(self, rows: Floats, less: Floats | None = None) -> Floats:
        """Of the value at each row, or of its difference from that at the row `less`."""
        functions, unexplained = self._contrast(rows, less)
        variance = ((functions @ self._belief.covariance) * functions).sum(axis=1)
        return np.asarray(
            self.unit * np.sqrt(np.maximum(variance + self._size**2 * unexplained, 0))
        )

    def quantiles(self, row: Floats, less: Floats | None, levels: Sequence[float]) -> Floats:
        """Of that value or difference, under the whole mixture."""
        (functions,), (unexplained,) = self._contrast(row[None], less)
        means = np.array([functions @ each.cost.mean for each in self._hypotheses])
        variances = [
            functions @ each.cost.covariance @ functions + each.size**2 * unexplained
            for each in self._hypotheses
        ]
        shape_error = _SHAPE_ERROR_WITH_BREATHS if self._tau_s else _SHAPE_ERROR
        sds = np.sqrt(np.maximum(variances + (shape_error * means) ** 2, 1e-18))
        grid = np.sort((means[:, None] + sds[:, None] * _RESULT_GRID).ravel())
        below = ndtr((grid[:, None] - means) / sds) @ self._shares
        return np.asarray(self.unit * np.interp(levels, below, grid))

    def draws(self, rows: Floats, count: int) -> Floats:
        """Landscapes that the evidence allows, a column each. `count` must be even."""
        size = len(self._belief.mean)
        root = cholesky(self._belief.covariance + 1e-10 * np.eye(size))
        chance = root @ np.random.default_rng(0).standard_normal((size, count // 2))
        weights = self._belief.mean[:, None] + np.hstack([chance, -chance])
        return self.unit * (self._functions(rows) @ weights)

    def cost(self, rows: Floats) -> tuple[Floats, Floats]:
        """Cost against the baseline walk, and its SD, on the scale that conditions are read on."""
        slope = self._average(
            [each.slope if each.believed else np.nan for each in self._hypotheses]
        )
        mean, sd = slope * self.mean(rows), slope * self.sd(rows)
        return (np.exp(mean), np.exp(mean) * sd) if self.source.is_ratio else (mean, sd)

    @property
    def misled(self) -> float:
        """The probability that no estimator follows this person's cost."""
        return float(self._shares @ [not each.believed for each in self._hypotheses])

    def telling(self, rows: Floats, noise_sd: float) -> Floats:
        """For each pair of rows, what a mask's reading of their difference would say for "misled"
        over "sound" if the first were true: the Kullback-Leibler divergence of the two forecasts.
        """
        functions, forecasts = self._functions(rows), []
        for is_misled in (True, False):
            group = [each for each in self._hypotheses if is_misled != bool(each.believed)]
            at = self._collapsed(group).through(functions)
            own = at.covariance.diagonal()
            variances = own[:, None] + own - 2 * at.covariance + noise_sd**2
            forecasts.append((at.mean[:, None] - at.mean, variances))
        (wrong, wrong_variance), (right, right_variance) = forecasts
        ratio = wrong_variance / right_variance
        return np.asarray(((wrong - right) ** 2 / right_variance + ratio - 1 - np.log(ratio)) / 2)

    @property
    def trust(self) -> Trust | None:
        """None if the cost comes from no estimator."""
        if self.source is not CostSource.ESTIMATOR:
            return None
        first, *others = (self._trust_in(number) for number in range(len(self._sources)))
        result = Trust(*first, self._tau_s, self._breath_noise_pct)
        if not others:
            return result
        both = float(self._shares @ [len(each.believed) == 2 for each in self._hypotheses])
        probability, slope, bias_sd_pct = others[0]
        return replace(
            result,
            second_probability=probability,
            second_slope=slope,
            second_bias_sd_pct=bias_sd_pct,
            estimators_disagree=both < 0.25 and self.misled < 0.5,
        )

    # How it is built

    def _prior_parts(self, rows: Floats) -> tuple[Floats, Floats]:
        """The prior's mean, and the functions of its doubt, of which that mean's scale is one."""
        prior, controller = self._known.prior, self._known.controller
        if prior is None or not self.source.is_ratio:
            return np.zeros(len(rows)), np.zeros((len(rows), 0))
        mean, doubt = prior.log_cost(controller, rows), prior.doubt(controller, rows)
        return mean / self.unit, np.column_stack([doubt, _PRIOR_SCALE_SD * mean]) / self.unit

    def _functions(self, rows: Floats) -> Floats:
        return np.hstack([self._basis.at(rows), self._prior_parts(rows)[1]])

    def _before_walking(self, size: float, slope: float = 1.0) -> Gaussian:
        """The weights of a landscape of this size, read at this slope."""
        spreads = np.full(self._basis.size + self._prior_parts(self.walked[:0])[1].shape[1], slope)
        spreads[: self._basis.size] = size
        mean = np.zeros(len(spreads))
        if len(spreads) > self._basis.size:
            mean[-1] = slope / _PRIOR_SCALE_SD
        return Gaussian(mean, np.diag(spreads**2))

    def _learn(self, readings: Readings, doubt: Doubt) -> Scales:
        mean, functions = self._prior_parts(readings.rows)
        by_mask = self.source is CostSource.CALORIMETRY
        return learn_scales(readings, doubt, doubt.slope * mean, doubt.slope * functions, by_mask)

    def _source(self, readings: Readings, scales: Scales, doubt: Doubt) -> _Source:
        design = self._functions(readings.rows)
        kernel = self._basis.kernel.between(readings.rows, readings.rows)
        own = design[:, : self._basis.size]
        noise = readings.nuisance(scales, kernel) + scales.size**2 * (kernel - own @ own.T)
        return _Source(readings, scales, doubt, design, noise)

    def _second(self, today: Sequence[Observation]) -> Iterator[_Source]:
        seconds = (replace(each, cost=each.second_cost) for each in today)
        measured = [each for each in seconds if each.is_measured]
        if self.source is CostSource.ESTIMATOR and len(measured) > 2:
            doubt = self._known.doubts[1]
            readings = read(self._known.controller, (), measured, self.source, doubt, 1.0)
            yield self._source(readings, self._learn(readings, doubt), doubt)

    def _seen_by(self, source: _Source, bias_factor: float = 1.0) -> tuple[Gaussian, float]:
        """The landscape as this source reads it, whatever its size, and the log evidence."""
        sizes, log_priors = np.array(other_sizes(source.scales.size)).T
        blanks = (self._before_walking(size, source.doubt.slope) for size in sizes)
        beliefs, evidences = zip(
            *(source.update(each, bias_factor) for each in blanks), strict=True
        )
        log_weights = log_priors + evidences
        total = float(logsumexp(log_weights))
        return collapse(np.exp(log_weights - total), beliefs), total

    def _views(self) -> Iterator[View]:
        first, *others = self._sources
        seen, evidence = self._seen_by(first)
        if self.source is not CostSource.ESTIMATOR:
            yield View(seen, 0.0, (0,))
            return
        biased, biased_evidence = self._seen_by(first, 2.0)
        alone = [
            View(seen, math.log(trust.SOUND), (0,)),
            View(biased, math.log(trust.BIASED) + biased_evidence - evidence, (0,), 2.0),
        ]
        if not others:
            yield from alone
            return
        # The second estimator reads the same landscape at a slope of its own, or else another one.
        second = others[0]
        gain = second.doubt.slope / first.doubt.slope
        own, apart = self._seen_by(second)
        odds = math.log(trust.MISLED / (1 - trust.MISLED))
        yield View(
            Gaussian(own.mean / gain, own.covariance / gain**2), math.log(trust.MISLED), (1,)
        )
        for view in alone:
            spread = math.hypot(*(each.doubt.slope_sd / each.doubt.slope for each in self._sources))
            mismatch = spread * gain * second.design @ view.seen.mean
            noise = second.noise + np.outer(mismatch, mismatch)
            both = replace(second, design=gain * second.design, noise=noise)
            joint, together = both.update(view.seen, view.bias_factor)
            yield View(joint, view.log_weight + together - apart, (0, 1), view.bias_factor)
            yield replace(view, log_weight=view.log_weight + odds)

    def _before_breaths(self) -> Iterator[Hypothesis]:
        size, views = self._sources[0].scales.size, trust.likely(list(self._views()))
        total = logsumexp([each.log_weight for each in views]) - math.log(1 - trust.MISLED)
        views = [replace(each, log_weight=each.log_weight - total) for each in views]
        for view in views:
            yield from trust.if_believed(view, self._doubt, size)
        if self.fused:
            view = replace(views[0], log_weight=math.log(trust.MISLED / len(_UNSEEN_SIZES)))
            for unseen in _UNSEEN_SIZES:
                yield trust.if_misled(view, self._doubt, self._before_walking(unseen), unseen)

    def _hear(self, breaths: BreathReadings, readings: Readings, scales: Scales) -> None:
        """Learn this person's lag, as the most probable on a ladder, then update by the breaths."""
        rows = self._known.controller.rows(each.assistance for each in breaths.spells)
        functions = self._functions(rows)
        times_s = np.array([each.end_s for each in breaths.spells])
        to_learn = learning_left(times_s, readings.first_s, readings.now_s)[:, None]
        practice = (
            scales.practice
            * scales.size
            / self._doubt.slope
            * to_learn
            * functions[:, : self._basis.size]
        )
        models = []
        spread = self._collapsed(self._hypotheses)
        for step in _TAU_STEPS:
            tau_s = self._known.tau_s * math.exp(step * _TAU_LOG_SD)
            shares, noise = breaths.lagged(tau_s)
            change = shares @ practice
            model = (shares @ functions, breaths.values, noise + change @ change.T)
            models.append((trust.log_evidence(spread, *model) - step**2 / 2, tau_s, model))
        evidences, taus_s, fits = zip(*models, strict=True)
        best = int(np.argmax(evidences))
        self._tau_s, self._breath_noise_pct = taus_s[best], 100 * breaths.noise_sd
        design, values, noise = fits[best]
        # What the other likely lags would have forecast instead is a further source of error.
        shares = np.exp(np.array(evidences) - logsumexp(evidences)) + _TAU_FLOOR * (
            np.abs(np.arange(len(fits)) - best) == 1
        )
        likeliest = spread.given(design, values, noise)[0].mean
        others = np.array([(each[0] - design) @ likeliest for each in fits]).T * np.sqrt(shares)
        self._hypotheses = trust.given_breaths(
            self._hypotheses, design, values, noise + others @ others.T
        )

    def _contrast(self, rows: Floats, less: Floats | None) -> tuple[Floats, Floats]:
        """The functions, and the kernel's variance that they leave out: none near walked rows."""
        kernel, functions = self._basis.kernel, self._functions(rows)
        variance = kernel.variance(rows)
        if less is not None:
            functions = functions - self._functions(less[None])
            variance += kernel.variance(less[None]) - 2 * kernel.between(rows, less[None])[:, 0]
        return functions, np.maximum(variance - (functions[:, : self._basis.size] ** 2).sum(1), 0)

    def _collapsed(self, hypotheses: Sequence[Hypothesis]) -> Gaussian:
        return collapse(trust.probabilities(hypotheses), [each.cost for each in hypotheses])

    def _average(self, values: Sequence[float] | Floats) -> float:
        """Over the hypotheses for which the value is not NaN."""
        known = np.isfinite(values)
        return float(np.average(np.array(values)[known], weights=self._shares[known] + 1e-300))

    def _trust_in(self, number: int) -> tuple[float, float, float]:
        """Where an estimator is not believed, all the variation that it reads counts as bias."""
        source = self._sources[number]
        gain, scatter = source.doubt.slope / self._doubt.slope, 0.0
        if len(source.readings.values):
            scatter = float(source.readings.values.std())
        believed = np.array([number in each.believed for each in self._hypotheses])
        slopes = np.array([gain * each.slope for each in self._hypotheses])
        biases = np.array([each.bias_factor * source.doubt.bias_sd for each in self._hypotheses])
        return (
            float(self._shares @ believed) * (1 if self.fused else 1 - trust.MISLED),
            self._average(np.where(believed, slopes, trust.FOLLOWS_IF_MISLED * source.doubt.slope)),
            100 * self._average(np.where(believed, biases, np.hypot(biases, scatter))),
        )


def _comparable(earlier: CostSource, today: CostSource) -> bool:
    return earlier is today or (earlier.is_energy and today.is_energy)


def _thinned(observations: list[Observation]) -> list[Observation]:
    count = min(len(observations), _MOST_CONDITIONS)
    return [
        observations[index] for index in np.linspace(0, len(observations) - 1, count, dtype=int)
    ]


def _unit(measured: Sequence[Observation], source: CostSource) -> float:
    if source.is_energy or not measured:
        return 1.0
    costs = np.array([each.cost for each in measured], dtype=float)
    values = np.log(costs) if source.is_ratio else costs
    return max(float(np.sqrt(np.mean(values**2))), 1e-12) / _USUAL_RMS
