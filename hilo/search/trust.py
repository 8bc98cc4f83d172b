"""How much of an estimator to believe: hypotheses about it, weighed by the breaths.

The estimator's readings give a belief about `seen`, the landscape as it reads it. Then

    true log cost = follows x seen / slope + unseen

| Hypothesis | follows | bias            | unseen                                    |
|------------|---------|-----------------|-------------------------------------------|
| sound      | 1       | as on its card  | none                                      |
| biased     | 1       | twice that      | none                                      |
| misled     | little  | as on its card  | a landscape that the estimator knows not  |

each at several slopes. P(hypothesis | data) is proportional to its prior, times the evidence of the
readings, times that of the breaths given the readings. Without breaths nothing could show an
estimator to be misled, so that hypothesis is left out, and the results assume it false.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hilo.arrays import Floats
from hilo.search.gaussian import Gaussian, log_density

SOUND, BIASED, MISLED = 0.68, 0.2, 0.12  # prior probabilities
FOLLOWS_IF_MISLED = 0.4
_SLOPE_SDS = (-1.3, 0.0, 1.3)
_RUNG_SD = 0.55
_NEGLIGIBLE = 2e-3


@dataclass(frozen=True, slots=True)
class Doubt:
    """What is known of an estimator before the session. The defaults are the force models'."""

    slope: float = 0.6  # of the log estimate on the log cost
    slope_sd: float = 0.2
    bias_sd: float = 0.02  # of its smooth, personal error in the log estimate


EXACT = Doubt(1.0, 0.0)  # readings that are the cost by definition; no bias is applied to them


@dataclass(frozen=True, slots=True)
class View:
    """The belief about `seen`, if the estimators in `believed` read it and any other does not."""

    seen: Gaussian
    log_weight: float  # the prior, and the evidence of the readings
    believed: tuple[int, ...]  # 0 is the session's estimator, and 1 the second
    bias_factor: float = 1.0


@dataclass(frozen=True, slots=True)
class Hypothesis:
    cost: Gaussian  # the weights of the true log cost
    log_weight: float
    believed: tuple[int, ...]
    slope: float
    bias_factor: float
    size: float  # the SD of the true log cost where nobody has walked


def if_believed(view: View, doubt: Doubt, size: float) -> Iterator[Hypothesis]:
    """One for each slope on a log-normal ladder."""
    steps = np.array(_SLOPE_SDS if doubt.slope_sd else (0.0,))
    shares = np.exp(-(steps**2) / 2)
    for step, share in zip(steps, shares / shares.sum(), strict=True):
        slope = doubt.slope * math.exp(step * doubt.slope_sd / doubt.slope)
        between_rungs = _RUNG_SD * doubt.slope_sd / doubt.slope * view.seen.mean
        covariance = view.seen.covariance + np.outer(between_rungs, between_rungs)
        cost = Gaussian(view.seen.mean / slope, covariance / slope**2)
        log_weight = view.log_weight + math.log(share)
        yield Hypothesis(cost, log_weight, view.believed, slope, view.bias_factor, size / slope)


def if_misled(view: View, doubt: Doubt, unseen: Gaussian, size: float) -> Hypothesis:
    """`unseen` is the belief about a landscape of this `size` before any reading."""
    follows = FOLLOWS_IF_MISLED
    gain = follows / doubt.slope
    cost = Gaussian(
        gain * view.seen.mean + (1 - follows) * unseen.mean,
        gain**2 * view.seen.covariance + (1 - follows**2) * unseen.covariance,
    )
    return Hypothesis(cost, view.log_weight, (), follows * doubt.slope, 1.0, size)


def log_evidence(cost: Gaussian, design: Floats, values: Floats, noise: Floats) -> float:
    expected = cost.through(design)
    return log_density(values - expected.mean, expected.covariance + noise)


def given_breaths(
    hypotheses: Sequence[Hypothesis], design: Floats, values: Floats, noise: Floats
) -> list[Hypothesis]:
    updated = []
    for each in hypotheses:
        cost, evidence = each.cost.given(design, values, noise)
        updated.append(replace(each, cost=cost, log_weight=each.log_weight + evidence))
    return updated


def probabilities(hypotheses: Sequence[Hypothesis] | Sequence[View]) -> Floats:
    weights = np.array([each.log_weight for each in hypotheses])
    weights = np.exp(weights - weights.max())
    return np.asarray(weights / weights.sum())


def likely(views: Sequence[View]) -> list[View]:
    """Without those that the readings alone have ruled out."""
    return [each for each, p in zip(views, probabilities(views), strict=True) if p > _NEGLIGIBLE]
