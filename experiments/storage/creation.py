"""Lays out a new session folder."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import yaml

from estimators.atomic import replace_file
from estimators.model import Model
from estimators.priors import find_prior, save_prior
from estimators.store import save_model
from experiments.storage.config import SessionConfig
from experiments.storage.folder import Manifest, SessionFolder
from experiments.storage.stored import EARLIER_CODEC, StoredSession, open_session
from hilo.channels import SensorSet
from hilo.controller import Controller
from hilo.errors import InputError
from hilo.observations import Observation
from hilo.search.prior import Prior
from hilo.session.settings import ProtocolSettings


def default_path(prefix: str) -> Path:
    safe = "".join(each if each.isalnum() or each in "-_" else "_" for each in prefix)
    stem = f"{safe}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, 1000))
    return next(path for name in names if not (path := Path("sessions", name)).exists())


def create_session(folder: SessionFolder, config: SessionConfig, virtual: bool) -> StoredSession:
    """From here on, the folder can be resumed."""
    folder.require_unused()
    earlier, prior = _earlier_observations(config), _prior(config)
    text = yaml.safe_dump(config.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
    try:
        folder.path.mkdir(parents=True, exist_ok=True)
        folder.journal.touch(exist_ok=False)  # of two programs given one folder, only one gets by
        if config.warm_start:
            replace_file(folder.warm_start, EARLIER_CODEC.dump_json(earlier))
        if prior:
            save_prior(prior, folder.prior)
        replace_file(folder.config, text.encode())
        folder.write_manifest(Manifest(virtual=virtual))
    except OSError as error:
        raise InputError(
            f"cannot create {folder.path} ({error.strerror}). Choose another --out."
        ) from None
    return open_session(folder.path)


def store_models(folder: SessionFolder, models: Mapping[SensorSet, Model]) -> None:
    for sensors in SensorSet:
        if sensors in models:
            save_model(models[sensors], folder.model(sensors))
        else:
            folder.model(sensors).unlink(missing_ok=True)


def discard_unstarted(folder: SessionFolder) -> None:
    """Take back a folder in which nothing was recorded, so that its name can be used again."""
    with contextlib.suppress(OSError):
        if folder.journal.stat().st_size:
            return
        ours = [folder.manifest, folder.config, folder.warm_start, folder.prior, folder.journal]
        for path in (*ours, folder.file(".lock"), *map(folder.model, SensorSet)):
            path.unlink(missing_ok=True)
        folder.path.rmdir()


def _prior(config: SessionConfig) -> Prior | None:
    if config.search.prior.lower() == "population" and not config.protocol.cost.is_energy:
        raise InputError(
            "search.prior=population describes metabolic cost, and says nothing of "
            f"protocol.cost={config.protocol.cost}. Set search.prior=none."
        )
    return find_prior(config.search.prior, config.controller.build())


def _earlier_observations(config: SessionConfig) -> list[Observation]:
    if config.warm_start is None:
        return []
    visit = open_session(config.warm_start)
    if (then := visit.config.participant.id) != config.participant.id:
        raise InputError(
            f"warm_start: {config.warm_start} is a session of {then!r}, not of "
            f"{config.participant.id!r}. Set participant.id, or name another session."
        )
    was, now = visit.config.controller.build(), config.controller.build()
    if _meaning(was) != _meaning(now):
        raise InputError(
            f"warm_start: {config.warm_start} tuned another controller, with the parameters "
            f"{', '.join(was.names)}. Unset it, or declare the same names, units and efforts, "
            "in that order."
        )
    observations = visit.history.evidence.observations
    if not (visit.history.results or any(each.uncomfortable for each in observations)):
        raise InputError(f"warm_start: {config.warm_start} holds no conditions. Unset it.")
    if _aim(visit.config.protocol) != _aim(config.protocol):  # only its complaints still hold
        observations = [replace(each, cost=None, second_cost=None) for each in observations]
    # What a person refused on any earlier day stays refused.
    return [*(each for each in visit.earlier if each.uncomfortable), *observations]


def _meaning(controller: Controller) -> list[tuple[str, str, bool]]:
    """Ranges and steps may change between visits. What the numbers stand for may not."""
    return [(name, each.unit, each.effort) for name, each in controller.parameters.items()]


def _aim(protocol: ProtocolSettings) -> object:
    """Equal for two protocols whose costs measure the same thing."""
    if protocol.cost.is_energy:
        return "energy"
    return protocol.terms, protocol.muscle_weights, protocol.stream.maximise, protocol.stream.unit
