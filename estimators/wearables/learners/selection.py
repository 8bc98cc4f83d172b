"""Chooses features and settings on the training people alone."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats, Samples

MIN_GAIN = 0.01  # a feature must remove this share of the error to be worth its place
_RIDGE = 1e-6  # per row: enough to give a constant or repeated column no weight


def inner_folds(people: Samples, most: int) -> NDArray[np.intp]:
    """A fold for each row that keeps people whole. One person's rows are split into runs."""
    names, numbers = np.unique(people, return_inverse=True)
    if len(names) == 1:
        return np.arange(len(people)) * min(most, len(people)) // len(people)
    return numbers % most


def select_forwards(
    error: Callable[[list[int]], float], candidates: Sequence[int], start: Sequence[int] = ()
) -> list[int]:
    """`start`, and then whichever column lowers `error` most, for as long as one does."""
    chosen, lowest = list(start), error(list(start))
    while remaining := [column for column in candidates if column not in chosen]:
        lower, column = min((error([*chosen, column]), column) for column in remaining)
        if lower >= lowest * (1 - MIN_GAIN):
            break
        chosen, lowest = [*chosen, column], lower
    return chosen


def fit_linear(
    rows: Floats,
    targets: Floats,
    people: Samples,
    always: Sequence[int],
    candidates: Sequence[int] = (),
) -> Floats:
    """A slope for every column, zero where it was not chosen, and then the intercept."""
    mean, sd = rows.mean(axis=0), spread(rows)
    table = np.column_stack([(rows - mean) / sd, np.ones(len(rows)), targets - targets.mean()])
    folds = inner_folds(people, 15)
    held_out = np.stack([table[folds == fold].T @ table[folds == fold] for fold in set(folds)])
    whole = held_out.sum(axis=0)
    kept = whole - held_out
    constant = rows.shape[1]

    def solve(grams: Floats, columns: list[int]) -> Floats:
        square = grams[..., columns, :][..., columns] + _RIDGE * len(rows) * np.eye(len(columns))
        return np.asarray(np.linalg.solve(square, grams[..., columns, -1:]), dtype=np.float64)

    def held_out_error(columns: list[int]) -> float:
        used = [*columns, constant, -1]
        residual = np.concatenate([solve(kept, used[:-1]), -np.ones((len(kept), 1, 1))], axis=1)
        return float((residual.mT @ held_out[:, used][:, :, used] @ residual).sum())

    chosen = select_forwards(held_out_error, candidates, always)
    slopes = np.zeros(constant)
    slopes[chosen] = solve(whole, [*chosen, constant])[:-1, 0] / sd[chosen]
    return np.append(slopes, targets.mean() - slopes @ mean)


def spread(rows: Floats) -> Floats:
    """Each column's standard deviation, or 1 where it is constant."""
    sd = rows.std(axis=0)
    return np.where(sd > 1e-9, sd, 1.0)


def thinned(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` indices, evenly spread over `count` rows."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
