"""Recognises a data set by its contents."""

from contextlib import suppress
from pathlib import Path

from estimators.data import jsi, openmetabolics, slade2019, slade2022
from estimators.data.dataset import Dataset
from estimators.settings import Options
from hilo.errors import InputError

# Each has `recognises(path)` and `load(path, options)`. They are tried in this order.
_READERS = (slade2019, openmetabolics, jsi)
_MAX_CHILDREN = 50


def load_dataset(path: Path, options: Options | None = None) -> Dataset:
    """`options` are the estimator's, since they may say how recordings are cut."""
    if not path.exists():
        raise InputError(f"{path} does not exist. `hilo fetch` downloads the public data sets.")
    for reader in _READERS:
        if reader.recognises(path):
            dataset: Dataset = reader.load(path, options or {})
            return dataset
    if slade2022.recognises(path):
        raise InputError(
            f"{path} holds ranks and ankle motion, and this needs watts and strides. Give session "
            "folders, or a folder such as data/slade2019/assisted_conditions_30bins."
        )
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
            is_known = any(reader.recognises(child) for reader in _READERS)
            found += [child] if is_known else _datasets_under(child, depth - 1)
    return found
