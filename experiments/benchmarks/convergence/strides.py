"""Data sets with strides and one measured cost a condition, such as Slade et al. 2019."""

import numpy as np

from devices.virtual.cohort import Breathing, draw_person
from estimators.data.dataset import Dataset
from estimators.evaluation.predictions import Prediction
from estimators.evaluation.validation import cross_validate, make_folds, score_model
from estimators.settings import EstimatorSettings
from estimators.store import load_model
from experiments.benchmarks.convergence.curves import Bout, BoutStudy
from hilo.observations import Breath

_RECORDINGS = 10
_SIMULATED_S = 360.0


def held_out_study(data: Dataset, settings: EstimatorSettings, seed: int) -> BoutStudy:
    predictions, name, how = _predict(data, settings, seed)
    durations_s = {
        (trial.subject, trial.condition): trial.walk.durations_s for trial in data.trials
    }
    rng = np.random.default_rng(seed)
    bouts = [
        Bout(
            each.subject,
            float(each.measured_w.mean()),
            _SIMULATED_S,
            np.cumsum(durations_s[each.subject, each.condition]),
            each.estimated_w,
            [_simulated_breaths(each, predictions, rng) for _ in range(_RECORDINGS)],
        )
        for each in predictions
    ]
    typical_s = float(np.median([bout.estimate_times_s[-1] for bout in bouts]))
    notes = (
        how,
        f"A condition holds about {typical_s:.0f} s of strides; later points use all of them.",
        "These data hold no breaths. The calorimetry curve is simulated, with the breath noise and "
        "lags of the benchmark cohort, and takes the measured costs as exact, which favours it.",
    )
    return BoutStudy(data.name, bouts, name, "real", "simulated", notes)


def _predict(
    data: Dataset, settings: EstimatorSettings, seed: int
) -> tuple[list[Prediction], str, str]:
    if settings.model is not None:
        model = load_model(settings.model)
        how = "The given model is scored as it is: people it was trained on are not held out."
        return score_model(model, data, seed).predictions, model.name, how
    folds = make_folds(data, "novel_subject", min(len(data.subjects), 10))
    how = "Each person is estimated by a model that was fitted without them."
    return cross_validate(folds, settings, seed).predictions, settings.name, how


def _simulated_breaths(
    trial: Prediction, everyone: list[Prediction], rng: np.random.Generator
) -> list[Breath]:
    """The bout follows another of the same person's conditions."""
    own = [each for each in everyone if each.subject == trial.subject]
    before_w = float(own[rng.integers(len(own))].measured_w.mean())
    person = draw_person(int(rng.integers(2**31)))
    breathing = Breathing(person.tau_s, person.breath_noise, rng, before_w)
    breaths = breathing.advance(_SIMULATED_S, float(trial.measured_w.mean()))
    return [Breath(time_s, watts) for time_s, watts in breaths]
