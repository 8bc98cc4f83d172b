"""Sedentary windows are 1 MET; a random forest estimates the others, and never under 1 MET."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Weights
from estimators.wearables.base import WindowFamily, WindowOptions, people_of, site_roles
from estimators.wearables.learners.arrays import indices, prefixed, thinned
from estimators.wearables.learners.selection import inner_folds, select_forwards
from estimators.wearables.learners.trees import Trees, fit_boosted_classifier, fit_forest
from estimators.wearables.wei import features
from hilo.arrays import Floats, Samples
from hilo.channels import ACCELEROMETER, GYROSCOPE
from hilo.errors import InputError
from hilo.motion.resting import MET_W_PER_KG, Body

SEDENTARY = ("lying", "sitting", "sedentary")  # the paper counts standing as light activity
_MIN_WINDOWS = 8  # of each kind
_MAX_SELECTION_ROWS = 1500


class WeiOptions(WindowOptions):
    window_s: float = WindowOptions.with_default("window_s", 60.0)
    overlap: float = WindowOptions.with_default("overlap", 0.5)
    rate_hz: float = WindowOptions.with_default("rate_hz", 20.0)
    settle_s: float = WindowOptions.with_default("settle_s", 120.0)
    select_features: bool = Field(True, description="Wrapper selection; it takes most of the time")


class Wei(WindowFamily):
    options_schema = WeiOptions

    @classmethod
    def channels(cls, data: Dataset, options: WeiOptions) -> tuple[str, ...]:
        cls.check_data(data)
        at_wrist = site_roles("gyro", "wrist") + site_roles("accel", "wrist")
        return at_wrist if set(at_wrist) <= set(data.channels) else GYROSCOPE + ACCELEROMETER

    @classmethod
    def fit(cls, data: Dataset, options: WeiOptions, seed: int) -> Weights:
        walks = [trial.walk for trial in data.trials]
        counts = [len(walk.bins) for walk in walks]
        sedentary = np.repeat([trial.activity in SEDENTARY for trial in data.trials], counts)
        if min(sedentary.sum(), (~sedentary).sum()) < _MIN_WINDOWS:
            raise InputError(
                f"{data.name} needs at least {_MIN_WINDOWS} windows labelled "
                f"{' or '.join(SEDENTARY)}, and as many of other activities. Add some, or lower "
                "estimator.options.window_s."
            )
        rate_hz = float(data.preprocessing["rate_hz"])
        statistics = np.concatenate([features.statistics(_right_wrist(walk)) for walk in walks])
        rows = np.concatenate([_regressors(walk, rate_hz) for walk in walks])[~sedentary]
        mets = (data.watts / np.repeat([_met_w(walk) for walk in walks], counts))[~sedentary]
        columns = list(range(features.REGRESSORS))
        if options.select_features:
            columns = _select(rows, mets, people_of(data)[~sedentary], seed)
        return {
            "columns": np.array(columns, dtype=np.int8),
            **prefixed("classifier", fit_boosted_classifier(statistics, sedentary, seed)),
            **prefixed("forest", fit_forest(rows[:, columns], mets, seed)),
        }

    def __init__(self, weights: Weights, card: Card) -> None:
        self._rate_hz = self.window_of(card).rate_hz
        if len(card.channels) != 6:
            raise ValueError("it must read a gyroscope and an accelerometer")
        self._columns = indices(weights, "columns", features.REGRESSORS, None)
        self._classifier = Trees(weights, "classifier", features.STATISTICS)
        self._forest = Trees(weights, "forest", len(self._columns))

    def is_sedentary(self, walk: Walk) -> NDArray[np.bool_]:
        return self._classifier(features.statistics(_right_wrist(walk))) > 0

    def predict(self, walk: Walk) -> Floats:
        mets = self._forest(_regressors(walk, self._rate_hz)[:, self._columns])
        return np.where(self.is_sedentary(walk), 1.0, np.maximum(mets, 1.0)) * _met_w(walk)


def _right_wrist(walk: Walk) -> Floats:
    return features.mirrored(walk.bins) if walk.participant.wrist == "left" else walk.bins


def _met_w(walk: Walk) -> float:
    return MET_W_PER_KG * Body.of(walk.participant).mass_kg


def _regressors(walk: Walk, rate_hz: float) -> Floats:
    body = np.tile(features.demographics(Body.of(walk.participant)), (len(walk.bins), 1))
    return np.column_stack([features.intensities(walk.bins, rate_hz), body])


def _select(rows: Floats, mets: Floats, people: Samples, seed: int) -> list[int]:
    """Forward selection by small forests, scored on held-out training people."""
    from sklearn.ensemble import RandomForestRegressor

    kept = thinned(len(rows), _MAX_SELECTION_ROWS)
    rows, mets, folds = rows[kept], mets[kept], inner_folds(people[kept], 3)
    forest = RandomForestRegressor(8, min_samples_leaf=2, random_state=seed)

    def held_out_error(columns: list[int]) -> float:
        if not columns:
            return np.inf
        error = 0.0
        for out in (folds == fold for fold in np.unique(folds)):
            forest.fit(rows[~out][:, columns], mets[~out])
            error += ((forest.predict(rows[out][:, columns]) - mets[out]) ** 2).sum()
        return error

    return select_forwards(held_out_error, range(features.REGRESSORS))
