"""Wei et al. 2025: sedentary windows are 1 MET, and a random forest estimates the others.

Windows are (windows, 6, samples): the gyroscope's three axes, then the accelerometer's.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Weights, indices, prefixed
from estimators.wearables.base import WindowFamily, WindowOptions, people_of, site_roles
from estimators.wearables.learners.selection import inner_folds, select_forwards, thinned
from estimators.wearables.learners.trees import Trees, fit_boosted_classifier, fit_forest
from hilo.arrays import Floats, Samples
from hilo.channels import ACCELEROMETER, GYROSCOPE
from hilo.errors import InputError
from hilo.motion.energy import Body
from hilo.motion.windows import filtered, power_spectrum

SEDENTARY = ("lying", "sitting", "sedentary")  # the paper counts standing as light activity
_MIN_WINDOWS = 8  # of each kind
_MAX_SELECTION_ROWS = 1500
STATISTICS = 42
INTENSITIES = 3
REGRESSORS = INTENSITIES + 15
# A watch's x axis runs along the forearm. Mirroring reverses it, and rotation about the other two.
_MIRROR = np.array([1.0, -1.0, -1.0, -1.0, 1.0, 1.0])[:, None]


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
        summaries = np.concatenate([statistics(_right_wrist(walk)) for walk in walks])
        rows = np.concatenate([_regressors(walk, rate_hz) for walk in walks])[~sedentary]
        met_w = np.repeat([Body.of(walk.participant).met_w for walk in walks], counts)
        mets = (data.watts / met_w)[~sedentary]
        columns = list(range(REGRESSORS))
        if options.select_features:
            columns = _select(rows, mets, people_of(data)[~sedentary], seed)
        return {
            "columns": np.array(columns, dtype=np.int8),
            **prefixed("classifier", fit_boosted_classifier(summaries, sedentary, seed)),
            **prefixed("forest", fit_forest(rows[:, columns], mets, seed)),
        }

    def __init__(self, weights: Weights, card: Card) -> None:
        self._rate_hz = self.window_of(card).rate_hz
        if len(card.channels) != 6:
            raise ValueError("it must read a gyroscope and an accelerometer")
        self._columns = indices(weights, "columns", REGRESSORS, None)
        self._classifier = Trees(weights, "classifier", STATISTICS)
        self._forest = Trees(weights, "forest", len(self._columns))

    def is_sedentary(self, walk: Walk) -> NDArray[np.bool_]:
        return self._classifier(statistics(_right_wrist(walk))) > 0

    def predict(self, walk: Walk) -> Floats:
        mets = self._forest(_regressors(walk, self._rate_hz)[:, self._columns])
        mets = np.where(self.is_sedentary(walk), 1.0, np.maximum(mets, 1.0))
        return mets * Body.of(walk.participant).met_w


def _right_wrist(walk: Walk) -> Floats:
    return mirrored(walk.bins) if walk.participant.wrist == "left" else walk.bins


def _regressors(walk: Walk, rate_hz: float) -> Floats:
    body = np.tile(demographics(Body.of(walk.participant)), (len(walk.bins), 1))
    return np.column_stack([intensities(walk.bins, rate_hz), body])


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

    return select_forwards(held_out_error, range(REGRESSORS))


def mirrored(windows: Floats) -> Floats:
    """What the other wrist would have recorded."""
    return np.asarray(windows * _MIRROR)


def statistics(windows: Floats) -> Floats:
    """Median, mean, maximum, minimum, range, standard deviation and RMS of each axis."""
    return np.column_stack(
        [
            np.median(windows, axis=2),
            windows.mean(axis=2),
            windows.max(axis=2),
            windows.min(axis=2),
            np.ptp(windows, axis=2),
            windows.std(axis=2),
            np.sqrt((windows**2).mean(axis=2)),
        ]
    )


def intensities(windows: Floats, rate_hz: float) -> Floats:
    """Km, RMSSD and dominant frequency of the acceleration: the paper's equations 1 to 3.

    Its "L2 normalization" is not defined. We divide a window by the RMS of its magnitude, which
    keeps its shape and does not depend on its length.
    """
    accel = windows[:, 3:]
    size = np.sqrt((accel**2).sum(axis=1).mean(axis=1))
    accel = accel / np.maximum(size, 1e-9)[:, None, None]
    km = np.sqrt(accel.var(axis=2, ddof=1).sum(axis=1))
    rmssd = np.sqrt((np.diff(accel, axis=2) ** 2).sum(axis=1).mean(axis=1))
    hertz, power = power_spectrum(filtered(accel, rate_hz, 0.3, 8.0), rate_hz)
    return np.column_stack([km, rmssd, hertz[power.sum(axis=1).argmax(axis=1)]])


def demographics(body: Body) -> Floats:
    """Age, sex, mass, height and BMI, then the product of each pair."""
    bmi = body.mass_kg / body.height_m**2
    single = [body.age_y, float(body.is_male), body.mass_kg, body.height_m, bmi]
    return np.array([*single, *(a * b for a, b in combinations(single, 2))])
