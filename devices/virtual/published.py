"""Opens one person's assisted walking from the data of Slade et al. 2019."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.virtual.gait import GRAVITY_M_S2, VERTICAL_ROWS
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.slade2019 import ASSISTED

CONDITIONS = tuple(f"C{number}" for number in range(1, 10))
_FOLDER = "assisted_conditions_30bins"
_MAX_FILE_BYTES = 50_000_000


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    strides: dict[str, Floats]  # by condition: (strides, CHANNELS, BINS)
    watts: dict[str, float]

    @property
    def mass_kg(self) -> float:
        """The files give none, but over a stride the ground bears the whole weight."""
        vertical_n = np.concatenate(list(self.strides.values()))[:, VERTICAL_ROWS].sum(axis=1)
        return round(float(vertical_n.mean()) / GRAVITY_M_S2, 1)


def assisted_folder(data: Path | None) -> Path:
    """`data` itself, or the assisted walking below it."""
    remedy = f"Set walker.data to data/slade2019/{_FOLDER}, which `hilo fetch` downloads."
    if data is None:
        raise InputError(f"The recorded walker needs its data. {remedy}")
    for folder in (data, data / _FOLDER, data / "slade2019" / _FOLDER):
        if subject_names(folder):
            return folder
    raise InputError(f"{data} has no folders such as S01C1. {remedy}")


def subject_names(folder: Path) -> list[str]:
    names = [child.name for child in folder.iterdir()] if folder.is_dir() else []
    return sorted({match[1] for name in names if (match := ASSISTED.folder.fullmatch(name))})


def load_subject(data: Path | None, name: str) -> Subject:
    folder = assisted_folder(data)
    if name not in (names := subject_names(folder)):
        raise InputError(f"walker.subject: {folder} has no {name}. Choose from {', '.join(names)}.")
    strides, watts = {}, {}
    for condition in CONDITIONS:
        trial = folder / f"{name}{condition}"
        strides[condition] = ASSISTED.bins(_numbers(trial / "x.csv"), str(trial / "x.csv"))
        watts[condition] = float(_numbers(trial / "y.csv")[:, 0].mean())
    subject = Subject(name, strides, watts)
    if min(watts.values()) <= 0 or not 15 <= subject.mass_kg <= 250:
        raise InputError(
            f"{folder}: the watts or forces of {name} are no person's. Fetch it again."
        )
    return subject


def _numbers(path: Path) -> Floats:
    remedy = "The recorded walker needs all nine conditions as published: fetch the data again."
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {_MAX_FILE_BYTES} bytes")
        with warnings.catch_warnings(action="error"):  # an empty file only warns
            rows = np.loadtxt(path, delimiter=",", ndmin=2, encoding="utf-8-sig")
    except (OSError, ValueError, UserWarning) as error:
        raise InputError(f"{path} cannot be read ({error}). {remedy}") from None
    if not np.isfinite(rows).all():
        raise InputError(f"{path} should hold only finite numbers. {remedy}")
    return rows
