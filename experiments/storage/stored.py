"""Opens a session folder as untrusted data, and never writes to it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from conf.loader import validate
from conf.yaml_file import ConfigError, read_yaml
from estimators.model import Model
from estimators.store import load_model
from experiments.storage.config import SessionConfig
from experiments.storage.folder import Manifest, SessionFolder, read_small
from experiments.storage.history import History
from experiments.storage.journal import JournalReader
from experiments.storage.models import BEST_FIRST
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.observations import Observation

PRIOR_CODEC = TypeAdapter(list[Observation])


@dataclass
class StoredSession:
    folder: SessionFolder
    config: SessionConfig
    manifest: Manifest

    def steps(self) -> JournalReader:
        return JournalReader(self.folder.journal)

    @cached_property
    def history(self) -> History:
        history = History()
        for step in self.steps():
            history.add(step)
        return history

    @cached_property
    def models(self) -> dict[SensorSet, Model]:
        """The model that the session started with, then its fallbacks."""
        primary = self.config.sensors
        if primary is None or not self.folder.model(primary).exists():
            raise InputError(f"{self.folder.path} lacks its model file. Restore it from a backup.")
        order = dict.fromkeys([primary, *BEST_FIRST])
        paths = {sensors: self.folder.model(sensors) for sensors in order}
        return {sensors: load_model(path) for sensors, path in paths.items() if path.exists()}

    @cached_property
    def prior(self) -> list[Observation]:
        """The conditions of the earlier session that this one was warm-started from."""
        if self.config.warm_start is None:
            return []
        try:
            return PRIOR_CODEC.validate_json(read_small(self.folder.prior))
        except (ValidationError, FileNotFoundError):
            raise InputError(
                f"{self.folder.prior} is missing or damaged. Restore it from a backup."
            ) from None


def is_session(path: Path) -> bool:
    return (path / "session.json").is_file() or (path / "journal.jsonl").is_file()


def open_session(path: Path) -> StoredSession:
    folder = SessionFolder(path)
    folder.require_session()
    manifest = folder.read_manifest()
    try:
        values = read_yaml(folder.config)
    except ConfigError as error:
        raise InputError(str(error)) from None
    try:
        return StoredSession(folder, validate(SessionConfig, values), manifest)
    except ConfigError as error:
        raise InputError(f"{folder.config}: {error}") from None
