"""Keeps several learners' arrays apart in one model file, and checks them on the way out."""

import numpy as np
from numpy.typing import NDArray

from estimators.families.base import Weights, tensor
from hilo.arrays import Floats


def prefixed(prefix: str, weights: Weights) -> Weights:
    return {f"{prefix}.{name}": array for name, array in weights.items()}


def floats(weights: Weights, name: str, *shape: int | None) -> Floats:
    return tensor(weights, name, *shape).astype(np.float64)


def positives(weights: Weights, name: str, *shape: int | None) -> Floats:
    if ((array := floats(weights, name, *shape)) <= 0).any():
        raise ValueError(f"tensor {name} is not positive")
    return array


def indices(weights: Weights, name: str, limit: int, *shape: int | None) -> NDArray[np.intp]:
    array = tensor(weights, name, *shape)
    if array.dtype.kind not in "iu" or not array.size or array.min() < 0 or array.max() >= limit:
        raise ValueError(f"tensor {name} must hold whole numbers from 0 to {limit - 1}")
    return array.astype(np.intp)


def spread(rows: Floats) -> Floats:
    """Each column's standard deviation, or 1 where it is constant."""
    sd = rows.std(axis=0)
    return np.where(sd > 1e-9, sd, 1.0)


def thinned(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` indices, evenly spread over `count` rows."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
