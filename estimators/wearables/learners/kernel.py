"""Gaussian kernel ridge regressions on a sample of the rows, beside a few linear terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from estimators.families.base import Weights, floats, indices, positives, prefixed
from estimators.wearables.learners.selection import inner_folds, spread, thinned
from hilo.arrays import Floats, Samples

MEMBERS = 3
CENTRES = 300
GAMMAS = (0.3, 1.0, 3.0)  # per mean squared difference of standardised features
PENALTIES = (1e-4, 1e-3, 1e-2)  # per row
_MAX_SEARCH_ROWS = 3000  # strides of one trial nearly repeat each other


class Kernels:
    """The mean of the members, less the linear terms, which the caller adds by `slopes`."""

    def __init__(self, weights: Weights, prefix: str, features: int, linear_terms: int) -> None:
        self._members = [_Member(weights, f"{prefix}.{n}", features) for n in range(MEMBERS)]
        self.slopes = floats(weights, f"{prefix}.slopes", linear_terms)

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(np.mean([member(rows) for member in self._members], axis=0))


class _Member:
    def __init__(self, weights: Weights, prefix: str, features: int) -> None:
        self._columns = indices(weights, f"{prefix}.columns", features, None)
        self._scale = positives(weights, f"{prefix}.scale", len(self._columns))
        self._centres = floats(weights, f"{prefix}.centres", None, len(self._columns))
        self._heights = floats(weights, f"{prefix}.heights", len(self._centres))
        self._offset = floats(weights, f"{prefix}.offset", 1)

    def __call__(self, rows: Floats) -> Floats:
        bumps = _bumps(rows[:, self._columns] / self._scale, self._centres)
        return np.asarray(bumps @ self._heights + self._offset)


class KernelFit(NamedTuple):
    weights: Weights
    columns: set[int]  # that any member reads
    importance: Floats  # of each row, as the members weighed them


class _Recipe(NamedTuple):
    columns: list[int]
    gamma: float
    penalty: float = PENALTIES[1]
    robust: bool = False


@dataclass(frozen=True)
class _Regression:
    rows: Floats
    linear: Floats
    targets: Floats  # less their mean
    plain: Floats  # the importance of each row, when every person counts alike
    robust: Floats  # the same, with Huber's discount on rows that fit badly
    centres: Floats
    spread: Floats

    def scale(self, recipe: _Recipe) -> Floats:
        return np.asarray(self.spread[recipe.columns] * np.sqrt(len(recipe.columns) / recipe.gamma))

    def design(self, recipe: _Recipe) -> tuple[Floats, Floats]:
        """The regressors, and the matrix by which their coefficients are penalised."""
        rows, centres = (
            x[:, recipe.columns] / self.scale(recipe) for x in (self.rows, self.centres)
        )
        roughness = np.eye(len(centres) + self.linear.shape[1])
        roughness[: len(centres), : len(centres)] = _bumps(centres, centres)
        design = np.column_stack([_bumps(rows, centres), self.linear])
        return design, roughness + 1e-6 * np.eye(len(roughness))

    def importance(self, robust: bool) -> Floats:
        return self.robust if robust else self.plain

    def solve(self, recipe: _Recipe) -> tuple[Floats, Floats]:
        """Coefficients and residuals."""
        design, roughness = self.design(recipe)
        gram, moment = _normal_equations(design, self.targets, self.importance(recipe.robust))
        solution = np.linalg.solve(gram + recipe.penalty * len(design) * roughness, moment)
        return np.asarray(solution, dtype=np.float64), self.targets - design @ solution

    def only(self, kept: Samples) -> "_Regression":
        names = ("rows", "linear", "targets", "plain", "robust")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})


def fit_kernels(
    rows: Floats,
    linear: Floats,
    targets: Floats,
    people: Samples,
    column_sets: Sequence[list[int]],
    seed: int,
) -> KernelFit:
    """Each member is the recipe that then most helps to predict held-out training people."""
    _, numbers, counts = np.unique(people, return_inverse=True, return_counts=True)
    plain, offset = counts.mean() / counts[numbers], np.array([targets.mean()])
    centres = np.random.default_rng(seed).permutation(rows)[:CENTRES]
    problem = _Regression(rows, linear, targets - offset, plain, plain, centres, spread(rows))
    misfit = np.abs(problem.solve(_Recipe(column_sets[0], GAMMAS[1]))[1]) + 1e-9
    robust = plain * np.minimum(1.0, np.median(misfit) / misfit)
    problem = replace(problem, robust=robust / robust.mean())
    kept = thinned(len(rows), _MAX_SEARCH_ROWS)
    recipes = _choose(problem.only(kept), inner_folds(people[kept], 5), column_sets)
    solutions = np.array([problem.solve(recipe)[0] for recipe in recipes])
    weights: dict[str, Samples] = {"slopes": solutions[:, len(centres) :].mean(axis=0)}
    for number, (recipe, solution) in enumerate(zip(recipes, solutions, strict=True)):
        member = {
            "columns": np.array(recipe.columns, dtype=np.int16),
            "scale": problem.scale(recipe),
            "centres": centres[:, recipe.columns] / problem.scale(recipe),
            "heights": solution[: len(centres)],
            "offset": offset,
        }
        weights |= prefixed(str(number), member)
    return KernelFit(
        weights,
        {column for recipe in recipes for column in recipe.columns},
        np.mean([problem.importance(recipe.robust) for recipe in recipes], axis=0),
    )


def _choose(
    problem: _Regression, folds: Samples, column_sets: Sequence[list[int]]
) -> list[_Recipe]:
    recipes, errors = zip(*_held_out_errors(problem, folds, column_sets), strict=True)
    candidates, chosen = np.array(errors), list[int]()
    for _ in range(MEMBERS):
        summed = candidates + candidates[chosen].sum(axis=0)
        chosen.append(int((np.abs(summed) @ problem.plain).argmin()))
    return [recipes[index] for index in chosen]


def _held_out_errors(
    problem: _Regression, folds: Samples, column_sets: Sequence[list[int]]
) -> Iterator[tuple[_Recipe, Floats]]:
    members = [folds == fold for fold in np.unique(folds)]
    for columns, gamma in product(column_sets, GAMMAS):
        design, roughness = problem.design(_Recipe(columns, gamma))
        for robust in (False, True):
            importance = problem.importance(robust)
            parts = [
                _normal_equations(design[m], problem.targets[m], importance[m]) for m in members
            ]
            grams, moments = (sum(each) - np.array(each) for each in zip(*parts, strict=True))
            for penalty in PENALTIES:
                systems = grams + penalty * len(design) * roughness
                solutions = np.linalg.solve(systems, moments[..., None])[..., 0]
                held_out = ((solutions @ design.T) * members).sum(axis=0)
                yield _Recipe(columns, gamma, penalty, robust), held_out - problem.targets


def _normal_equations(design: Floats, targets: Floats, importance: Floats) -> tuple[Floats, Floats]:
    weighted = design * np.sqrt(importance)[:, None]
    return weighted.T @ weighted, design.T @ (targets * importance)


def _bumps(rows: Floats, centres: Floats) -> Floats:
    squares = (rows**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1)
    return np.asarray(np.exp(np.minimum(2 * rows @ centres.T - squares, 0.0)))
