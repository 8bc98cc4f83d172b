"""Reads what the user names: a data set, or session folders."""

from collections.abc import Sequence
from pathlib import Path

from devices.files.tables.table import open_table
from estimators.data.dataset import Dataset
from estimators.data.readers import load_dataset
from experiments.analysis.training.config import RecipeConfig
from experiments.analysis.wearables.labelled import is_labelled_table, load_labelled
from experiments.storage.stored import is_session
from hilo.channels import SensorSet
from hilo.errors import InputError


def load_data(paths: Sequence[Path], config: RecipeConfig) -> Dataset:
    channels = list(dict.fromkeys(config.channels))
    if sessions := find_sessions(paths):
        from experiments.analysis.training.sessions import load_sessions

        implied = SensorSet.ANKLES if config.estimator.name == "ankle" else None
        data = load_sessions(sessions, config.sensors or implied, channels)
    elif config.sensors:
        raise InputError("sensors is for session folders. For a data set use inputs or channels.")
    elif is_labelled_table(paths[0]):
        data = load_labelled(paths[0], config.estimator)
    elif paths[0].is_file():
        open_table(paths[0])  # its own refusal says more
        raise InputError(
            f"{paths[0]} is no table to learn from. Ranked conditions need the columns person, "
            "block and angle_00 onwards (docs/estimators.md); wearable samples need subject and "
            "activity (docs/wearables-training.md)."
        )
    else:
        data = load_dataset(paths[0], config.estimator.options)
    require_people(data.subjects, config.exclude)
    data = data.where(lambda trial: trial.subject not in config.exclude)
    return data.with_channels(channels or data.channels).with_inputs(config.inputs)


def require_people(people: Sequence[str], exclude: Sequence[str]) -> None:
    if unknown := [name for name in exclude if name not in people]:
        raise InputError(f"exclude: there is no {unknown[0]}. Choose from {', '.join(people)}.")
    if set(people) <= set(exclude):
        raise InputError("exclude leaves nobody. Keep at least one person.")


def find_sessions(paths: Sequence[Path]) -> list[Path]:
    """The sessions that `paths` are or hold. Empty for one path that is other data."""
    distinct: dict[Path, Path] = {}  # a folder named twice would be on both sides of a split
    for path in paths:
        inside = sorted(filter(is_session, path.iterdir())) if path.is_dir() else []
        found = [path] if is_session(path) else inside
        if not found and len(paths) > 1:
            raise InputError(
                f"{path} is not a session folder, and only sessions can be combined. Give one "
                "data set, or session folders."
            )
        distinct |= {each.resolve(): each for each in found}
    return list(distinct.values())
