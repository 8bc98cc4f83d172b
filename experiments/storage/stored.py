"""Opens a session folder as untrusted data, and never writes to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from conf.loader import validate
from conf.yaml_file import ConfigError, read_yaml
from estimators.model import Model
from estimators.priors import load_prior
from estimators.store import load_model
from experiments.storage.config import SessionConfig
from experiments.storage.folder import Manifest, SessionFolder, read_small
from experiments.storage.journal import JournalReader
from experiments.storage.models import BEST_FIRST
from experiments.storage.upgrade import upgraded
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.observations import Observation
from hilo.search.prior import Prior
from hilo.session.events import Opened
from hilo.session.history import History
from hilo.session.step import Step

EARLIER_CODEC = TypeAdapter(list[Observation])


@dataclass
class StoredSession:
    folder: SessionFolder
    config: SessionConfig
    manifest: Manifest
    stale_files: list[str] = field(default_factory=list)  # that could not be brought up to date
    journal_bytes: int = 0  # of its whole lines, once it has been read to its end

    def steps(self) -> Iterator[Step]:
        reader = JournalReader(self.folder.journal)
        yield from upgraded(reader, self.config)
        self.journal_bytes = reader.whole_bytes

    def fold(self, before_part: int | None = None) -> History:
        history = History()
        for step in self.steps():
            if any(isinstance(each, Opened) and each.part == before_part for each in step.inputs):
                break
            history.add(step)
        return history

    @cached_property
    def history(self) -> History:
        """As far as it is on record: a running session's own may be a step ahead."""
        return self.fold()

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
    def prior(self) -> Prior | None:
        """Other people's landscape, from the folder's own copy and never from the path named."""
        if self.config.search.prior.lower() == "none":
            return None
        return load_prior(self.folder.prior, self.config.controller.build())

    @cached_property
    def earlier(self) -> list[Observation]:
        """The conditions of the earlier session that this one was warm-started from."""
        if self.config.warm_start is None:
            return []
        try:
            return EARLIER_CODEC.validate_json(read_small(self.folder.warm_start))
        except (ValidationError, FileNotFoundError):
            raise InputError(
                f"{self.folder.warm_start} is missing or damaged. Restore it from a backup."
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
