"""The files of a session folder, and its manifest."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import AwareDatetime, BaseModel, ValidationError

from estimators.atomic import replace_file
from experiments.storage.journal import FORMAT_VERSION, READABLE_VERSIONS
from hilo import __version__
from hilo.channels import SensorSet
from hilo.errors import InputError

_LIBRARIES = ("numpy", "scipy", "cma", "pylsl")
_MAX_SMALL_FILE_BYTES = 50_000_000


class Part(BaseModel):
    """One start of the program. Kept out of the journal, so that a seed fixes that file's bytes."""

    started_at: AwareDatetime
    session_time_s: float
    lsl_time_s: float  # the rig's clock at that moment, to line up with other recordings
    versions: dict[str, str]
    error: str | None = None  # what ended it, if the journal could not say

    @classmethod
    def starting(cls, session_time_s: float, lsl_time_s: float) -> "Part":
        versions = {"hilo": __version__, "python": platform.python_version()}
        versions |= {name: metadata.version(name) for name in _LIBRARIES}
        return cls(
            started_at=datetime.now(UTC),
            session_time_s=session_time_s,
            lsl_time_s=lsl_time_s,
            versions=versions | {"platform": f"{platform.system()} {platform.machine()}"},
        )


class Manifest(BaseModel):
    version: int = FORMAT_VERSION
    virtual: bool  # whether `hilo demo` made it
    parts: dict[int, Part] = {}


@dataclass(frozen=True)
class SessionFolder:
    path: Path

    def file(self, name: str) -> Path:
        """A folder may come from anyone, so a link or a pipe in it is never followed."""
        path = self.path / name
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise InputError(f"{path} is not a plain file. Put the file itself in its place.")
        return path

    @property
    def config(self) -> Path:
        return self.file("config.yaml")

    @property
    def journal(self) -> Path:
        return self.file("journal.jsonl")

    @property
    def manifest(self) -> Path:
        return self.file("session.json")

    @property
    def warm_start(self) -> Path:
        return self.file("warm-start.json")

    @property
    def prior(self) -> Path:
        return self.file("prior.json")

    def signals(self, part: int) -> Path:
        return self.file(f"signals-{part:03d}.xdf")

    def model(self, sensors: SensorSet) -> Path:
        return self.file(f"model-{sensors.value}.safetensors")

    def require_session(self) -> None:
        if not self.config.exists() or not self.manifest.exists():
            cause = "lacks config.yaml or session.json" if self.path.is_dir() else "is not a folder"
            raise InputError(
                f"{self.path} {cause}, so it holds no session. Name a folder that `hilo run` or "
                "`hilo demo` wrote, or start a new session."
            )
        if not self.journal.exists():
            raise InputError(f"{self.journal} is missing. Restore it from a backup.")

    def require_unused(self) -> None:
        if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            resume = f", or continue the session in it with --resume {self.path}"
            raise InputError(
                f"{self.path} already exists, and is never overwritten. Choose another --out"
                f"{resume if self.manifest.is_file() else ''}."
            )

    def read_manifest(self) -> Manifest:
        try:
            manifest = Manifest.model_validate_json(read_small(self.manifest))
        except ValidationError:
            raise InputError(f"{self.manifest} is damaged. Restore it from a backup.") from None
        if manifest.version not in READABLE_VERSIONS:
            raise InputError(
                f"{self.path} has format version {manifest.version}, and this hilo reads "
                f"up to version {FORMAT_VERSION}. Upgrade hilo."
            )
        return manifest

    def write_manifest(self, manifest: Manifest) -> None:
        replace_file(self.manifest, manifest.model_dump_json(indent=2).encode() + b"\n")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its holder dies, so a kill never leaves it stuck."""
        lock = FileLock(self.file(".lock"), timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{self.path} is in use by another hilo. Stop that one.") from None
        try:
            yield
        finally:
            lock.release()


def read_small(path: Path) -> bytes:
    if path.stat().st_size > _MAX_SMALL_FILE_BYTES:
        raise InputError(
            f"{path} is over {_MAX_SMALL_FILE_BYTES:,} bytes, so hilo did not write it."
        )
    return path.read_bytes()
