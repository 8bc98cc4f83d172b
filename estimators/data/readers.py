"""Recognises a data set by its contents."""

import importlib
from pathlib import Path

from estimators.data.dataset import Dataset
from estimators.settings import Options
from hilo.errors import InputError

# Modules with `recognises(path) -> bool` and `load(path, options) -> Dataset`, tried in this order.
READERS = [
    "estimators.data.slade2019",
    "estimators.wearables.pocket.data",
    "estimators.wearables.altini.jsi",
]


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
    children = sorted(path.iterdir()) if path.is_dir() else []
    inside = [str(child) for child in children[:200] if child.is_dir() and is_dataset(child)]
    remedy = (
        f"Choose one of {', '.join(inside)}."
        if inside
        else "Give session folders, or a folder such as data/slade2019/assisted_conditions_30bins."
    )
    raise InputError(f"{path} is not a data set that hilo knows. {remedy}")
