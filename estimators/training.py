"""Fits a model of any family to any data set."""

import numpy as np

from estimators.card import Card, Training
from estimators.data.dataset import Dataset
from estimators.data.ranked import RankedConditions
from estimators.familiarity import Familiarity, ForceChange
from estimators.families.ankle import Ankle, AnkleOptions, fit_ranks
from estimators.families.table import family, family_name
from estimators.model import FittedModel
from estimators.settings import EstimatorSettings
from hilo.channels import ANKLES
from hilo.errors import InputError
from hilo.strides import Segmentation


def fit_model(data: Dataset, settings: EstimatorSettings, seed: int = 0) -> FittedModel:
    if not data.trials:
        raise InputError(f"{data.name} leaves nothing to train on. Add people or conditions.")
    name = family_name(settings.name, data.segmentation)
    if settings.name == "default" and set(ANKLES) <= set(data.channels):
        name = "ankle"
    kind = family(name)
    options = kind.parse_options(settings.options)
    data = data.with_channels(kind.channels(data, options))
    card = Card.model_validate(
        {
            "name": settings.name,
            "family": name,
            "channels": data.channels,
            "segmentation": data.segmentation,
            "bins": data.trials[0].walk.bins.shape[2],
            "preprocessing": data.preprocessing,
            "needs": kind.needs(options),
            "options": options.model_dump(mode="json"),
            "training": _training(data, seed),
            "notes": data.notes,
        }
    )
    _check_participants(data, card)
    weights = dict(kind.fit(data, options, seed))
    if kind.knows_waveforms:
        strides = kind.familiar_strides(data, options)
        weights |= Familiarity.fit(strides, data.channels, kind.reads_change)
        weights |= ForceChange.fit(data)
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise InputError(f"fitting {name} diverged. Check the data's units and estimator.options.")
    return FittedModel(card, weights)


def fit_ranked(data: RankedConditions, settings: EstimatorSettings) -> FittedModel:
    """Only the ankle model can learn from ranks."""
    if settings.name not in ("default", "ankle"):
        raise InputError(
            f"{data.name} holds ranks and ankle motion, but estimator={settings.name} learns from "
            "watts. Use estimator=ankle."
        )
    options = Ankle.parse_options(settings.options)
    assert isinstance(options, AnkleOptions)
    weights = fit_ranks(data, options)
    training = Training(
        data=data.name,
        source=data.source,
        subjects=tuple(data.people),
        strides=len(data.rank),  # each is the mean stride of a condition
        sha256=data.fingerprint(),
        seed=0,
    )
    card = Card(
        name="ankle",
        family="ankle",
        channels=ANKLES,
        segmentation=Segmentation.HEEL_STRIKE,
        bins=data.ankle.shape[-1],
        needs=("mass_kg",),
        options=options.model_dump(mode="json"),
        training=training,
        notes=data.notes,
    )
    return FittedModel(card, weights)


def _training(data: Dataset, seed: int) -> Training:
    return Training(
        data=data.name,
        source=data.source,
        subjects=tuple(data.subjects),
        strides=len(data.watts),
        sha256=data.fingerprint(),
        seed=seed,
    )


def _check_participants(data: Dataset, card: Card) -> None:
    for trial in data.trials:
        if missing := [key for key in card.needs if getattr(trial.walk.participant, key) is None]:
            raise InputError(
                f"{card.family} needs each person's {', '.join(missing)}, which {data.name} does "
                f"not give for {trial.subject}. Add them, or choose another estimator."
            )
