"""Builds the engine from settings, alike for a new session, a resume and a replay."""

from collections.abc import Mapping, Sequence

from experiments.storage.config import SessionConfig
from hilo.channels import SensorSet, StreamKind
from hilo.errors import InputError
from hilo.observations import CostSource, Observation
from hilo.safety import Envelope
from hilo.search.search import Search
from hilo.session.engine import Engine, Sensing
from hilo.session.machine import Session
from hilo.strides import Estimator


def mass_kg(config: SessionConfig) -> float:
    if config.participant.mass_kg is None:
        raise InputError(
            "participant.mass_kg is not set, and torque is scaled by it. "
            "Weigh the participant and pass it, as in participant.mass_kg=72.5."
        )
    return config.participant.mass_kg


def require_breaths_if_needed(config: SessionConfig) -> None:
    lsl, export = StreamKind.BREATHS in config.streams.named(), config.calorimetry.export
    if lsl and export:
        raise InputError("streams.breaths.name and calorimetry.export are both set. Keep one.")
    if (needs := needs_breaths(config)) and not (lsl or export):
        raise InputError(
            f"{needs} needs breaths. Set streams.breaths.name for LSL, or calorimetry.export "
            "for the file that the cart is writing."
        )


def needs_breaths(config: SessionConfig) -> str | None:
    """The setting that calls for calorimetry, if any does."""
    settings = {
        "protocol.cost=calorimetry": config.protocol.cost is CostSource.CALORIMETRY,
        "protocol.validation": config.protocol.validation,
        "protocol.standing_s": config.protocol.standing_s > 0,
    }
    return next((name for name, is_set in settings.items() if is_set), None)


def build_search(config: SessionConfig, prior: Sequence[Observation] = ()) -> Search:
    return Search(config.search, Envelope(config.safety, mass_kg(config)), config.seed, prior)


def build_sensing(config: SessionConfig, models: Mapping[SensorSet, Estimator]) -> Sensing:
    return Sensing(models, config.streams, config.strides, config.calorimetry, config.participant)


def build_engine(
    config: SessionConfig, models: Mapping[SensorSet, Estimator], prior: Sequence[Observation]
) -> Engine:
    envelope = Envelope(config.safety, mass_kg(config))
    search = build_search(config, prior)
    session = Session(config.protocol, search, envelope, config.calorimetry, tuple(models))
    return Engine(session, build_sensing(config, models))
