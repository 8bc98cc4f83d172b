"""Cost from ankle motion: the pairwise logistic model of Slade et al. 2022.

    P(condition i costs more than j) = 1 / (1 + exp(-w . (x_i - x_j) / noise_ij))

x is a stride of ankle angle and velocity, and the noise grows as the root of |x_i - x_j|, so that
a few wild conditions do not set w. The model is linear, so w . x scores one stride:

    log(watts / baseline watts) = scale * w . (x - x of the baseline walk)

Unlike the paper's, it reads no torque parameters: the search knows those, and would count them
twice. A sensor's zero cancels in the difference, so long as it stays put. The weights are smooth
over the stride, so that noise in a derived velocity, or a late heel strike, moves little.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.data.ranked import MIN_COSTS, RankedConditions, centred, ranks_within
from estimators.families.base import Family, Weights, tensor
from hilo.arrays import Floats
from hilo.channels import ANKLES, SIDES
from hilo.errors import InputError
from hilo.settings import Settings

BASELINE_W_PER_KG = 4.0  # gross, at 1.25 m/s: 313 W for 77.5 kg in Slade et al. 2019
_SMOOTHING = 2 / 30  # SD, in strides
_PENALTIES = (3000.0, 1000.0, 300.0, 100.0, 30.0, 10.0, 3.0, 1.0)
_MAX_FOLDS = 10
_MIN_PAIRS = 6  # those of four conditions
_RANGE_OF_MOTION_RAD = (0.1, 1.6)  # walking has about 0.5, and up to 1 with strong assistance
_CHANGE_MARGIN = 1.25
_MAX_LOG_CHANGE = 20.0


class AnkleOptions(Settings):
    log_cost_per_logit: float = Field(
        0.083, gt=0, le=1, description="The scale, if the data hold no costs: the shipped model's"
    )


class Ankle(Family):
    options_schema = AnkleOptions
    knows_waveforms = False

    @classmethod
    def channels(cls, data: Dataset, options: AnkleOptions) -> tuple[str, ...]:
        return ANKLES

    @classmethod
    def needs(cls, options: AnkleOptions) -> tuple[str, ...]:
        return ("mass_kg",)

    @classmethod
    def fit(cls, data: Dataset, options: AnkleOptions, seed: int) -> Weights:
        return fit_ranks(as_ranked(data), options)

    def __init__(self, weights: Weights, card: Card) -> None:
        if card.channels != ANKLES:
            raise ValueError(f"its channels are not {', '.join(ANKLES)}")
        self._slopes = tensor(weights, "logit_slopes", 2, card.bins)
        self._scale = tensor(weights, "log_cost_per_logit", 1)
        self._largest_change = tensor(weights, "largest_change", 2)

    def log_cost(self, change: Floats) -> Floats:
        """Of (..., 2, bins) differences in one ankle's motion, as RankedConditions holds them."""
        return np.asarray(self._scale * (change * self._slopes).sum(axis=(-2, -1)))

    def predict(self, walk: Walk) -> Floats:
        log_change = self.log_cost(_legs(walk.bins - _baseline(walk))).mean(axis=1)
        baseline_w = BASELINE_W_PER_KG * (walk.participant.mass_kg or np.nan)
        return np.asarray(baseline_w * np.exp(np.minimum(log_change, _MAX_LOG_CHANGE)))

    def unfamiliar(self, walk: Walk) -> list[str | None]:
        lowest, highest = _RANGE_OF_MOTION_RAD
        motion_rad = np.ptp(_legs(walk.bins)[:, :, 0], axis=-1)
        changes = _size(_legs(walk.bins - _baseline(walk)))
        checks = {
            "has no reading": ~np.isfinite(changes).all(axis=-1),
            "hardly moves": motion_rad < lowest,
            "moves further than an ankle can, so check its unit": motion_rad > highest,
            "differs from the baseline walk by more than any training condition": (
                changes > _CHANGE_MARGIN * self._largest_change
            ).any(axis=-1),
        }
        found = np.stack(list(checks.values()), axis=1)
        reasons = [f"the {side} ankle {reason}" for reason in checks for side in SIDES]
        return [reasons[each.argmax()] if each.any() else None for each in found]


def fit_ranks(data: RankedConditions, options: AnkleOptions) -> Weights:
    """The penalty is the one that best predicts the ranks of each person when left out."""
    if len(data.pairs()) < _MIN_PAIRS:
        raise InputError(
            f"{data.name} leaves under {_MIN_PAIRS} ranked pairs to learn from, once some are held "
            "out. Add blocks of conditions."
        )
    basis = _basis(data.ankle)
    features = data.ankle.reshape(len(data.rank), -1) @ basis
    logits = np.zeros((len(_PENALTIES), len(features)))
    for held_out in _folds(data):
        fits = _fits(features[~held_out], data.where(~held_out).pairs())
        logits[:, held_out] = fits @ features[held_out].T
    cheaper, dearer = data.pairs().T
    margins = (logits[:, dearer] - logits[:, cheaper]) / _noise(features, data.pairs())
    best = int(np.logaddexp(0, -margins).sum(axis=1).argmin())
    slopes = basis @ _fits(features, data.pairs())[best]
    return {
        "logit_slopes": slopes.reshape(data.ankle.shape[1:]),
        "log_cost_per_logit": np.array([_scale(logits[best], data) or options.log_cost_per_logit]),
        "largest_change": _size(data.ankle[cheaper] - data.ankle[dearer]).max(axis=0),
    }


def as_ranked(data: Dataset) -> RankedConditions:
    """A lab's sessions with calorimetry. Each visit, known by its baseline walk, is a block."""
    trials = data.with_channels(ANKLES).trials
    visits = [(trial.subject, _baseline(trial.walk).tobytes()) for trial in trials]
    block = np.array([visits.index(visit) for visit in visits])
    log_cost = np.log([trial.mean_w for trial in trials])
    return RankedConditions(
        data.name,
        data.source,
        np.array([trial.subject for trial in trials]),
        block,
        ranks_within(log_cost, block),
        np.full((len(trials), 4), np.nan),
        np.zeros(len(trials), dtype=bool),
        centred(np.array([_legs(trial.walk.bins).mean(axis=(0, 1)) for trial in trials]), block),
        log_cost,
    )


def _legs(strides: Floats) -> Floats:
    """(strides, legs, 2, bins), with each ankle's cycle from the other foot's heel strike."""
    right, left = strides.reshape(len(strides), 2, len(SIDES), -1).transpose(2, 0, 1, 3)
    return np.stack([np.roll(right, right.shape[-1] // 2, axis=-1), left], axis=1)


def _baseline(walk: Walk) -> Floats:
    if walk.baseline is None:
        raise InputError(
            "the ankle estimator reads how a stride differs from the baseline walk, and there is "
            "no baseline walk here. Give one, or choose another estimator."
        )
    return walk.baseline


def _size(change: Floats) -> Floats:
    """Of each waveform: the RMS about its mean."""
    return np.asarray(change.std(axis=-1))


def _basis(ankle: Floats) -> Floats:
    """Smooths each waveform round the stride, and divides it by its RMS."""
    phase = np.arange(ankle.shape[-1]) / ankle.shape[-1]
    apart = (phase[:, None] - phase + 0.5) % 1 - 0.5
    smoother = np.exp(-((apart / _SMOOTHING) ** 2) / 2)
    rms = np.sqrt(((ankle @ smoother) ** 2).mean(axis=(0, 2)))
    return np.kron(np.diag(1 / np.where(rms > 1e-9, rms, np.inf)), smoother)


def _folds(data: RankedConditions) -> list[NDArray[np.bool_]]:
    """People if there are three or more; otherwise blocks, or the conditions of a lone block."""
    if len(np.unique(data.block)) == 1:
        data = replace(data, block=np.arange(len(data.block)))
    return data.folds(len(data.people) > 2, _MAX_FOLDS)


def _fits(features: Floats, pairs: NDArray[np.int64]) -> Floats:
    """For each penalty, the w that minimises sum(-log P(pair's order)) + penalty |w|^2 / 2."""
    from sklearn.linear_model import LogisticRegression

    if len(pairs) < 2:
        return np.zeros((len(_PENALTIES), features.shape[1]))
    # Each pair is given in one order or the other, in turn, so that there are two classes.
    first_dearer = np.arange(len(pairs)) % 2 == 0
    differences = (features[pairs[:, 1]] - features[pairs[:, 0]]) / _noise(features, pairs)[:, None]
    differences[~first_dearer] *= -1
    model = LogisticRegression(fit_intercept=False, solver="newton-cholesky", warm_start=True)
    fits = (model.set_params(C=1 / each).fit(differences, first_dearer) for each in _PENALTIES)
    return np.array([fit.coef_[0].copy() for fit in fits])


def _noise(features: Floats, pairs: NDArray[np.int64]) -> Floats:
    """Of each pair's logit: 1 for the pair whose gaits are the median distance apart."""
    distance = np.linalg.norm(features[pairs[:, 1]] - features[pairs[:, 0]], axis=1) + 1e-9
    return np.asarray(np.sqrt(distance / np.median(distance)))


def _scale(logits: Floats, data: RankedConditions) -> float | None:
    """Makes held-out differences as large as measured ones, as the force models' are."""
    costed = np.isfinite(data.log_cost)
    if costed.sum() < MIN_COSTS:
        return None
    score, cost = (centred(each[costed], data.block[costed]) for each in (logits, data.log_cost))
    return float(cost.std() / score.std()) if score @ cost > 0 else None
