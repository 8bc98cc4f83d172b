"""The threshold pairwise rule, and the two measures of how well estimates order conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

THRESHOLD_PCT = 4.2
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class Ranking:
    """One entry per condition; None where it was not measured."""

    scores: tuple[int | None, ...]  # wins minus losses
    ranks: tuple[int | None, ...]  # 1 is best; equal scores share a rank
    costs: tuple[float | None, ...] = ()  # what was ranked, where that was not their own costs


def outcomes(
    costs: ArrayLike, threshold_pct: float = THRESHOLD_PCT, tie: float | None = None
) -> NDArray[np.int64]:
    """Entry [i, j] is 1 if i beats j, -1 if it loses, and 0 if they tie.

    Two costs tie when they differ by at most the threshold's share of their mean, or, for
    costs that are no ratios, by at most `tie` in their own unit.
    """
    values = np.asarray(costs, dtype=float)
    if not np.isfinite(values).all():
        raise ValueError("only finite costs can be compared")
    lead = values[None, :] - values[:, None]
    mean = np.abs(values[None, :] + values[:, None]) / 2
    decided = np.abs(lead) > (mean * threshold_pct / 100 if tie is None else tie) * (1 + _ROUNDING)
    return np.asarray(np.sign(lead) * decided, dtype=np.int64)


def rank(
    costs: ArrayLike, threshold_pct: float = THRESHOLD_PCT, tie: float | None = None
) -> tuple[int, ...]:
    """Each cost's wins minus losses. Ties are not transitive, so they cannot drive a sort."""
    return tuple(outcomes(costs, threshold_pct, tie).sum(axis=1).tolist())


def rank_generation(
    costs: Sequence[float | None],
    uncomfortable: Sequence[bool],
    threshold_pct: float,
    tie: float | None = None,
) -> Ranking:
    """An uncomfortable condition loses to every other, whether or not it was measured."""
    measured = {
        index: cost
        for index, cost in enumerate(costs)
        if cost is not None and np.isfinite(cost) and not uncomfortable[index]
    }
    refused = [index for index, marked in enumerate(uncomfortable) if marked]
    earned = rank(list(measured.values()), threshold_pct, tie)
    scored = {index: score + len(refused) for index, score in zip(measured, earned, strict=True)}
    scored |= dict.fromkeys(refused, -len(measured))
    scores = tuple(scored.get(index) for index in range(len(costs)))
    ranks = tuple(
        None if score is None else 1 + sum(other > score for other in scored.values())
        for score in scores
    )
    return Ranking(scores, ranks)


def ordering_pct(
    estimated: ArrayLike, measured: ArrayLike, threshold_pct: float = THRESHOLD_PCT
) -> float:
    """The share of one person's pairs whose outcome matches; NaN if there is no pair."""
    agree = outcomes(estimated, threshold_pct) == outcomes(measured, threshold_pct)
    pairs = agree[np.triu_indices(len(agree), k=1)]
    return float(100 * pairs.mean()) if pairs.size else float("nan")


def regret_pct(estimated: ArrayLike, measured: ArrayLike, threshold_pct: float = 0.0) -> float:
    """The measured cost of the condition ranked first, over the lowest measured.

    Conditions that share first place count equally.
    """
    scores = np.array(rank(estimated, threshold_pct))
    truth = np.asarray(measured, dtype=float)
    return float(100 * (truth[scores == scores.max()].mean() / truth.min() - 1))
