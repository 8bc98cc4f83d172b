"""Builds the engine from settings, alike for a new session, a resume and a replay."""

import math
from collections.abc import Mapping, Sequence

from estimators.model import Model
from experiments.storage.config import SessionConfig
from experiments.storage.models import choose_sensors
from experiments.storage.optimizers import find_optimizer
from experiments.storage.stored import StoredSession
from hilo.channels import SensorSet, StreamKind
from hilo.errors import InputError
from hilo.observations import CostSource, Observation
from hilo.safety import Envelope
from hilo.search.optimizer import OptimizerFactory
from hilo.search.prior import Prior
from hilo.search.search import Search
from hilo.search.settings import BUILT_IN_METHODS
from hilo.search.trust import Doubt
from hilo.session.engine import Engine
from hilo.session.history import History
from hilo.session.machine import Session
from hilo.session.sensing import Sensing
from hilo.strides import Estimator

_LEAST_SLOPE = 0.3  # a card may even hold a negative one


def mass_kg(config: SessionConfig) -> float:
    if config.participant.mass_kg is None:
        raise InputError(
            "participant.mass_kg is not set, and torque is scaled by it. "
            "Weigh the participant and pass it, as in participant.mass_kg=72.5."
        )
    return config.participant.mass_kg


def resolved(config: SessionConfig) -> SessionConfig:
    """With every default that depends on other settings filled in, so that none can shift later.

    It refuses what could not make a session, before any equipment is touched.
    """
    sensors = choose_sensors(config, config.streams.named())
    search = check_search(config)
    require_cost_streams(config)
    generations = config.protocol.generations or search.generations
    filled = {
        "sensors": sensors,
        "protocol": config.protocol.model_copy(update={"generations": generations}),
        "search": config.search.model_copy(update={"population": search.population}),
    }
    return config.model_copy(update=filled)


def check_search(config: SessionConfig) -> Search:
    """Refuses bad bounds or a missing plug-in, and imports what the search will need."""
    search = build_search(config, optimizer=find_optimizer(config.search))
    search.prepare()
    return search


def require_cost_streams(config: SessionConfig) -> None:
    named, export = config.streams.named(), config.calorimetry.export
    if StreamKind.BREATHS in named and export:
        raise InputError("streams.breaths.name and calorimetry.export are both set. Keep one.")
    if (needs := needs_breaths(config)) and not (StreamKind.BREATHS in named or export):
        raise InputError(
            f"{needs} needs breaths. Set streams.breaths.name for LSL, or calorimetry.export "
            "for the file that the cart is writing."
        )
    if CostSource.STREAM in config.protocol.terms and StreamKind.COST not in named:
        raise InputError(
            f"protocol.cost={config.protocol.cost} needs the LSL stream that carries the cost. "
            "Set streams.cost.name."
        )


def needs_breaths(config: SessionConfig) -> str | None:
    """The setting that calls for calorimetry, if any does."""
    protocol = config.protocol
    settings = {
        f"protocol.cost={protocol.cost}": CostSource.CALORIMETRY in protocol.terms,
        "protocol.validation": protocol.validation,
        "protocol.standing_s": protocol.standing_s > 0,
        "search.adaptive": config.search.adaptive,
    }
    return next((name for name, is_set in settings.items() if is_set), None)


def has_plugin_optimizer(config: SessionConfig) -> bool:
    return config.search.method not in BUILT_IN_METHODS


def build_envelope(config: SessionConfig) -> Envelope:
    return Envelope(config.safety, mass_kg(config), config.controller.build())


def build_search(
    config: SessionConfig,
    earlier: Sequence[Observation] = (),
    models: Sequence[Model] = (),
    prior: Prior | None = None,
    optimizer: OptimizerFactory | None = None,
) -> Search:
    """`models` holds the estimator, then the second one if there is any."""
    first, second, *_ = (*map(doubt_of, models), Doubt(), Doubt())
    return Search(
        config.search,
        build_envelope(config),
        config.seed,
        earlier,
        condition_s=config.protocol.condition_s,
        tau_s=config.calorimetry.tau_s,
        tie=config.protocol.tie(config.search.threshold_pct),
        doubts=(first, second),
        prior=prior,
        optimizer=optimizer,
    )


def search_of(stored: StoredSession, live: bool = False) -> Search:
    """The search as the session had it. Only a `live` one imports a plug-in optimizer."""
    primary, *others = stored.models
    on_ankles = StreamKind.ANKLES in primary.kinds
    seconds = [each for each in others if (StreamKind.ANKLES in each.kinds) != on_ankles]
    models = [stored.models[each] for each in (primary, *seconds)]
    config, is_real = stored.config, not stored.manifest.virtual
    optimizer = find_optimizer(config.search, in_background=is_real) if live else None
    return build_search(config, stored.earlier, models, stored.prior, optimizer)


def doubt_of(model: Model) -> Doubt:
    """What its card says of how it follows the true cost, if it says."""
    match model.card.accuracy:
        case {"slope": float(slope), "personal_bias_pct": float(bias_pct)} as accuracy:
            slope = max(slope, _LEAST_SLOPE)
            # The card gives scatter about the line. About half its variance is noise, which
            # averages out.
            bias = bias_pct / 100 / math.sqrt(2)
            if isinstance(sd := accuracy.get("slope_sd"), float):
                return Doubt(slope, sd, bias)
            # Measured on people of one lab: elsewhere the force models have read much less.
            return Doubt(0.85 * slope, 0.3 * slope, bias)
    return Doubt()


def build_sensing(config: SessionConfig, models: Mapping[SensorSet, Estimator]) -> Sensing:
    protocol = config.protocol
    weights = protocol.muscle_weights if CostSource.EMG in protocol.terms else None
    return Sensing(
        models, config.streams, config.strides, config.calorimetry, config.participant, weights
    )


def build_engine(stored: StoredSession, history: History, live: bool = False) -> Engine:
    """For the part that follows `history`."""
    config, models = stored.config, stored.models
    search, envelope = search_of(stored, live), build_envelope(config)
    session = Session(config.protocol, search, envelope, config.calorimetry, tuple(models), history)
    return Engine(session, build_sensing(config, models))
