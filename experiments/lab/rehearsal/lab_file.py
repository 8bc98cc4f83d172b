"""The lab.yaml that reads a running virtual lab. One that anyone has edited is never replaced."""

import hashlib
import itertools
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from estimators.atomic import replace_file
from experiments.storage.config import SessionConfig, UserSettings
from hilo.errors import InputError

DEFAULT_FOLDER = Path("results/simulate")
_HEADING = "# Written by `hilo simulate`, which replaces it at each start unless you edit it."
_MAX_OWN_BYTES = 100_000


def choose_path(asked: Path | None) -> Path:
    if asked is None:
        names = itertools.chain(["lab.yaml"], (f"lab-{n}.yaml" for n in itertools.count(2)))
        return next(path for name in names if _is_free(path := DEFAULT_FOLDER / name))
    path = asked / "lab.yaml" if asked.is_dir() or not asked.suffix else asked
    if not _is_free(path):
        raise InputError(f"{path} exists and is yours, so it is kept. Give --out another name.")
    return path


def _served_lab_file() -> Path | None:
    """The default file, if it is unedited and its port has not gone with its `hilo simulate`."""
    path = DEFAULT_FOLDER / "lab.yaml"
    if not (path.is_file() and _is_free(path)):
        return None
    port = yaml.safe_load(path.read_text(encoding="utf-8"))["exoskeleton"]["port"]
    return path if port.startswith("socket://") or Path(port).exists() else None


def tag_for(path: Path) -> str:
    """Ends the streams' names: the same after a restart, and another for a lab beside it."""
    return hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:4]


def write_lab_file(path: Path, settings: Mapping[str, Any]) -> None:
    """In one step, since a script may be waiting for the file to appear."""
    replace_file(path, _signed(yaml.safe_dump(dict(settings), sort_keys=False)).encode())


def _signed(body: str) -> str:
    return f"{_HEADING} {hashlib.sha256(body.encode()).hexdigest()[:8]}\n{body}"


def _is_free(path: Path) -> bool:
    if not os.path.lexists(path):
        return True
    if path.is_symlink() or not path.is_file() or path.stat().st_size > _MAX_OWN_BYTES:
        return False
    text = path.read_text(encoding="utf-8", errors="replace")
    return text == _signed(text.partition("\n")[2])


def load_lab_settings(given: UserSettings) -> SessionConfig:
    """A bare `hilo check` or `hilo run` finds the `hilo simulate` that runs in the same folder."""
    config = given.over()
    if given.lab_file or _has_equipment(config) or not (path := _served_lab_file()):
        return config
    print(f"No lab is set up, so this uses the VIRTUAL lab of {path}.", file=sys.stderr)
    return UserSettings(given.overrides, path).over()


def _has_equipment(config: SessionConfig) -> bool:
    """Virtual strides must never drive a real motor, nor pass a check meant for a real lab."""
    bare = SessionConfig()
    device = config.exoskeleton
    return (
        bool(config.streams.named())
        or (device.driver, device.port) != (bare.exoskeleton.driver, bare.exoskeleton.port)
        or config.transport != bare.transport
        or Path("lab.yaml").exists()
    )
