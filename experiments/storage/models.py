"""Chooses a session's sensor set, its model, and the fallbacks should a stream be lost."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from estimators.catalog import find_model, fit_without, select_model
from estimators.model import Model
from estimators.settings import EstimatorSettings
from estimators.wearables.base import check_window_fits
from experiments.storage.config import SessionConfig
from hilo.channels import SensorSet, StreamKind, kind_of_role
from hilo.errors import InputError
from hilo.observations import CostSource
from hilo.signals.source import make_stride_source
from hilo.streams import StreamLayout
from hilo.strides import Segmentation

BEST_FIRST = (
    SensorSet.PLATES_EMG,
    SensorSet.INSOLES_EMG,
    SensorSet.ANKLES,
    SensorSet.INSOLES_ANKLES,
    SensorSet.PLATES,
    SensorSet.INSOLES,
    SensorSet.IMU,
)


def choose_sensors(config: SessionConfig, kinds: Collection[StreamKind]) -> SensorSet:
    """`config.sensors`, or the fullest set among these streams that suits the estimator."""
    possible = [config.sensors.among(kinds)] if config.sensors else _possible(config, kinds)
    if _needs_emg(config) and not (possible and StreamKind.EMG in possible[0].kinds):
        raise InputError(
            "Muscle effort is part of protocol.cost, so it needs EMG and heel strikes. Set "
            "streams.emg.name, and use sensors=plates_emg or sensors=insoles_emg."
        )
    if config.sensors:
        return possible[0]
    if not possible:
        raise InputError(
            "No stream that gives strides is set up. Write a lab.yaml with `hilo init` (or "
            "`hilo simulate`, to rehearse) and pass it with --config, or set streams.plates.name."
        )
    for sensors in possible:
        with suppress(InputError):  # choose_models reports it, for the fullest set
            if _suits(find_model(config.estimator, sensors), sensors):
                return sensors
    return possible[0]


def _needs_emg(config: SessionConfig) -> bool:
    return CostSource.EMG in config.protocol.terms


def _possible(config: SessionConfig, kinds: Collection[StreamKind]) -> list[SensorSet]:
    present = [sensors for sensors in BEST_FIRST if set(sensors.kinds) <= set(kinds)]
    return [each for each in present if StreamKind.EMG in each.kinds or not _needs_emg(config)]


def _suits(model: Model, sensors: SensorSet) -> bool:
    if model.segmentation is not Segmentation.HEEL_STRIKE:
        return sensors is SensorSet.IMU
    read = {sensors.kinds[0], *(kind_of_role(role, sensors) for role in model.channels)}
    return sensors is not SensorSet.IMU and read == set(sensors.kinds)


def choose_models(
    config: SessionConfig, layouts: Mapping[StreamKind, StreamLayout], virtual: bool = False
) -> dict[SensorSet, Model]:
    """The session's model first, then a shipped default for every other set that could work.

    Those are the fallbacks, and the second estimator is one of them.
    """
    primary = choose_sensors(config, layouts)
    held_out = virtual and config.walker.kind == "recorded"
    models = {primary: _model(config, config.estimator, primary, layouts, held_out)}
    if held_out and not config.faults and StreamKind.ANKLES not in layouts:
        return models  # each other would have to be fitted, and could never be needed
    default = EstimatorSettings(calibration_w=config.estimator.calibration_w)
    for sensors in _possible(config, layouts):
        if sensors is not primary:
            with suppress(InputError):
                models[sensors] = _model(config, default, sensors, layouts, held_out)
    return models


def _model(
    config: SessionConfig,
    settings: EstimatorSettings,
    sensors: SensorSet,
    layouts: Mapping[StreamKind, StreamLayout],
    held_out: bool,
) -> Model:
    if held_out and config.walker.data and StreamKind.ANKLES not in sensors.kinds:
        return fit_without(config.walker.data, config.walker.subject, sensors, settings)
    card, protocol = find_model(settings, sensors).card, config.protocol
    check_window_fits(card.preprocessing, min(protocol.condition_s, protocol.baseline_s))
    segmentation = card.segmentation
    source = make_stride_source(
        segmentation, sensors, config.streams, layouts, config.strides, config.participant.mass_kg
    )
    session = (source.channels, config.participant, config.strides.model_dump())
    # Where the cost has a source of its own, a model of fewer channels will do beside it.
    makes_do = _needs_emg(config) or CostSource.ESTIMATOR not in config.protocol.terms
    if makes_do and settings.name == "default" and settings.model is None:
        for trained_for in (sensors, SensorSet(sensors.kinds[0]), SensorSet.INSOLES):
            with suppress(InputError):
                return select_model(settings, trained_for, *session)
    return select_model(settings, sensors, *session)
