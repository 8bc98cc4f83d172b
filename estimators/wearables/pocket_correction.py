"""The linear model of how a phone moves in its pocket, over and above the thigh."""

import numpy as np

from estimators.families.base import Weights, floats
from estimators.wearables.learners.selection import inner_folds
from hilo.arrays import Floats, Samples
from hilo.channels import BINS

TENSOR = "pocket_correction"
_VALUES = 3 * BINS
_PENALTIES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # per stride


class Correction:
    """From a stride's duration and 90 bins to its 90 artefacts. A model without one has none."""

    def __init__(self, weights: Weights) -> None:
        has_one = TENSOR in weights
        self._matrix = floats(weights, TENSOR, _VALUES + 2, _VALUES) if has_one else None

    def __call__(self, bins: Floats, durations_s: Floats) -> Floats:
        if self._matrix is None:
            return bins
        artefacts = _inputs(bins, durations_s) @ self._matrix[:-1] + self._matrix[-1]
        return np.asarray(bins - artefacts.reshape(bins.shape))


def fit_correction(pocket: Floats, thigh: Floats, durations_s: Floats, groups: Samples) -> Weights:
    """`pocket` and `thigh` are the same strides, from a loose phone and from a strapped one.

    The paper uses plain least squares. Filtered bins are nearly collinear, and one wearer's few
    dozen strides cannot fix 91 slopes, so a ridge penalty is chosen on held-out groups.
    """
    inputs, artefacts = _inputs(pocket, durations_s), (pocket - thigh).reshape(len(pocket), -1)
    folds = inner_folds(groups, 5)

    def held_out_error(penalty: float) -> float:
        error = 0.0
        for out in (folds == fold for fold in np.unique(folds)):
            matrix = _ridge(inputs[~out], artefacts[~out], penalty)
            error += ((inputs[out] @ matrix[:-1] + matrix[-1] - artefacts[out]) ** 2).sum()
        return error

    return {TENSOR: _ridge(inputs, artefacts, min(_PENALTIES, key=held_out_error))}


def _inputs(bins: Floats, durations_s: Floats) -> Floats:
    return np.column_stack([durations_s, bins.reshape(len(bins), -1)])


def _ridge(inputs: Floats, targets: Floats, penalty: float) -> Floats:
    """Slopes, and then a row of intercepts."""
    centre = inputs.mean(axis=0)
    centred = inputs - centre
    gram = centred.T @ centred + penalty * len(inputs) * np.eye(len(centre))
    slopes = np.linalg.solve(gram, centred.T @ targets)
    return np.vstack([slopes, targets.mean(axis=0) - centre @ slopes])
