"""Recognises a data set by its contents."""

import importlib
from contextlib import suppress
from pathlib import Path

from estimators.data.dataset import Dataset
from estimators.settings import Options
from hilo.errors import InputError

# Modules with `recognises(path) -> bool` and `load(path, options) -> Dataset`, tried in this order.
READERS = [
    "estimators.data.slade2019",
    "estimators.data.openmetabolics",
    "estimators.data.jsi",
]
_MAX_CHILDREN = 50


def is_dataset(path: Path) -> bool:
    return any(importlib.import_module(name).recognises(path) for name in READERS)


def load_dataset(path: Path, options: Options | None = None) -> Dataset:
    """`options` are the estimator's, since they may say how recordings are cut."""
    if not path.exists():
        raise InputError(f"{path} does not exist. `hilo fetch` downloads the public data sets.")
    for reader in map(importlib.import_module, READERS):
        if reader.recognises(path):
            dataset: Dataset = reader.load(path, options or {})
            return dataset
    inside = _datasets_under(path, depth=2)
    if len(inside) == 1 and inside[0].parent == path:  # such as a clone, with its training_data
        return load_dataset(inside[0], options)
    remedy = (
        f"Choose one of {', '.join(map(str, inside))}."
        if inside
        else "Give session folders, or a folder such as data/slade2019/assisted_conditions_30bins."
    )
    raise InputError(f"{path} is not a data set that hilo knows. {remedy}")


def _datasets_under(path: Path, depth: int) -> list[Path]:
    if not (depth and path.is_dir()):
        return []
    found = []
    for child in filter(Path.is_dir, sorted(path.iterdir())[:_MAX_CHILDREN]):
        with suppress(OSError):  # a folder that cannot be read is no suggestion
            found += [child] if is_dataset(child) else _datasets_under(child, depth - 1)
    return found
