"""The shipped models. Picks the one for a session, and refuses one that does not fit it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimators.card import Card
from estimators.data import slade2022
from estimators.data.dataset import Dataset
from estimators.data.ranked import RankedConditions
from estimators.families.table import FAMILIES
from estimators.model import FittedModel, Model
from estimators.plugins import PluginModel, installed_plugins
from estimators.settings import EstimatorSettings, Inputs
from estimators.store import load_model
from estimators.training import fit_model
from estimators.wearables.comparators import FORMULAS
from hilo.channels import SensorSet, StreamKind
from hilo.errors import InputError
from hilo.settings import Participant
from hilo.strides import Segmentation

ASSISTED = "slade2019/assisted_conditions_30bins"
RANKED = "slade2022"
THIGH = "openmetabolics/training_data"
_FORCE_SETS = (SensorSet.PLATES_EMG, SensorSet.PLATES, SensorSet.INSOLES_EMG, SensorSet.INSOLES)


@dataclass(frozen=True)
class Shipment:
    name: str
    sensors: SensorSet
    data: str  # under the folder that `hilo fetch` fills
    folds: int | None = None  # for the accuracy on its card; unset, one for each person


SHIPMENTS = [
    *(Shipment(name, sensors, ASSISTED) for name in ("default", "ols") for sensors in _FORCE_SETS),
    Shipment("ankle", SensorSet.ANKLES, RANKED),
    *(Shipment(name, SensorSet.IMU, THIGH) for name in ("pocket", "pocket_published")),
]


SHIPPED = Path(__file__).parent / "shipped"
INPUTS: dict[SensorSet, Inputs] = {
    SensorSet.PLATES_EMG: "all",
    SensorSet.PLATES: "forces",
    SensorSet.INSOLES_EMG: "vertical_emg",
    SensorSet.INSOLES: "vertical",
    SensorSet.IMU: "all",
    SensorSet.ANKLES: "all",
    SensorSet.INSOLES_ANKLES: "all",
}
# The start of a preprocessing key, to the kind of channel that it affects.
_FILTERED = {"force": "force", "emg": "emg", "envelope": "emg"}


def shipped_path(name: str, sensors: SensorSet) -> Path:
    if (name, sensors) == ("default", SensorSet.IMU):
        name = "pocket"
    if name == "ankle" or (name == "default" and StreamKind.ANKLES in sensors.kinds):
        name, sensors = "ankle", SensorSet.ANKLES
    return SHIPPED / f"{name}-{sensors.value}.safetensors"


def find_model(settings: EstimatorSettings, sensors: SensorSet) -> Model:
    """The model that the settings name, not yet checked against a session."""
    return _find(settings, sensors).amended(calibration_w=settings.calibration_w)


def select_model(
    settings: EstimatorSettings,
    sensors: SensorSet,
    available_channels: Collection[str],
    participant: Participant,
    preprocessing: Mapping[str, Any] | None = None,
) -> Model:
    """The session's model. `preprocessing` holds the settings by which its strides are cut."""
    model = find_model(settings, sensors)
    label = f"the model {settings.model}" if settings.model else f"the {model.name} estimator"
    if missing := [role for role in model.channels if role not in available_channels]:
        raise InputError(
            f"{label} reads {', '.join(missing)}, which sensors={sensors.value} does not give "
            f"here. Map them under streams.<kind>.channels, or {_alternative(available_channels)}."
        )
    if (sensors is SensorSet.IMU) == (model.segmentation is Segmentation.HEEL_STRIKE):
        raise InputError(
            f"{label} cuts strides by {model.segmentation.value}, which sensors={sensors.value} "
            f"cannot. Change sensors, or {_alternative(available_channels)}."
        )
    if differences := preprocessing_differences(model.card, preprocessing or {}):
        raise InputError(
            f"{label} was fitted to strides with {differences}. Use the model's values under "
            "`strides`, or fit a model to your own sessions with `hilo train`."
        )
    model.check_participant(participant)
    return model


def preprocessing_differences(card: Card, preprocessing: Mapping[str, Any]) -> str:
    read = {role.partition("_")[0] for role in card.channels}
    unread = tuple(prefix for prefix, kind in _FILTERED.items() if kind not in read)
    return ", ".join(
        f"{key}={fitted} (here {preprocessing[key]})"
        for key, fitted in card.preprocessing.items()
        if preprocessing.get(key, fitted) != fitted and not key.startswith(unread)
    )


def fit_without(data: Path, subject: str, sensors: SensorSet, settings: EstimatorSettings) -> Model:
    """The model that the settings name, with `subject` left out of its fitting and tuning."""
    from estimators.data.readers import load_dataset

    dataset = load_dataset(data, settings.options)
    if subject not in dataset.subjects:
        raise InputError(f"{data} has no {subject}. Choose one of {', '.join(dataset.subjects)}.")
    if settings.model is None and is_family(settings.name):
        model = fit_model(dataset.without(subject).with_inputs(INPUTS[sensors]), settings)
        return model.amended(calibration_w=settings.calibration_w)
    given = find_model(settings, sensors)
    if subject in people_seen(given.card, dataset):
        raise InputError(
            f"{settings.model} was fitted to {subject}, so it would be judged on its own training "
            f"data. Unset estimator.model, or train it with exclude=[{subject}]."
        )
    return given


def people_seen(card: Card, data: Dataset | RankedConditions) -> list[str]:
    """Those in `data` whom the model was fitted to."""
    training = card.training
    if training is None or (training.data, training.source) != (data.name, data.source):
        return []
    if data.source == slade2022.SOURCE and training.sha256 != data.fingerprint():
        return []  # its people are numbered as they come, so other blocks share the numbers only
    people = data.subjects if isinstance(data, Dataset) else data.people
    return [person for person in people if person in training.subjects]


def is_family(name: str) -> bool:
    return name == "default" or name in FAMILIES


def own_model(settings: EstimatorSettings) -> Model:
    """A lab's model file, or else its plug-in."""
    if settings.model is not None:
        return load_model(settings.model)
    if settings.name not in (plugins := installed_plugins()):
        raise InputError(
            f"estimator.name: there is no estimator {settings.name!r}. Choose one of "
            f"{', '.join(['default', *FAMILIES, *plugins])}, or install the package that has it."
        )
    return PluginModel(settings.name, settings.options)


def _find(settings: EstimatorSettings, sensors: SensorSet) -> Model:
    name = settings.name
    if settings.model is not None or not is_family(name):
        return own_model(settings)
    if name in FORMULAS:
        return FittedModel(FORMULAS[name], {})
    if not (path := shipped_path(name, sensors)).is_file():
        raise InputError(
            f"no {name} model is shipped for sensors={sensors.value}. Fit one with `hilo train "
            f"DATA estimator={name} inputs={INPUTS[sensors]} --out {name}.safetensors`, "
            f"then set estimator.model={name}.safetensors."
        )
    return load_model(path)


def _alternative(available: Collection[str]) -> str:
    for sensors in SensorSet:
        path = shipped_path("default", sensors)
        if path.is_file() and set(load_model(path).channels) <= set(available):
            return f"use the shipped default for sensors={sensors.value}, which fits these channels"
    return "fit a model to these channels with `hilo train`: no shipped model fits them"
