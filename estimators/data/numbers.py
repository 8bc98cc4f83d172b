"""Reads the plain tables and arrays that the public data sets are made of."""

import warnings
from pathlib import Path

import numpy as np

from hilo.arrays import Floats
from hilo.errors import InputError

MAX_TABLE_BYTES = 256 * 2**20
REFETCH = "Restore the file as it was published; `hilo fetch` downloads a fresh copy."


def read_numbers(path: Path, header: bool = False) -> Floats:
    """A (rows, columns) table of finite numbers."""
    if not path.is_file():
        raise InputError(f"{path} is missing. {REFETCH}")
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path} is larger than {MAX_TABLE_BYTES >> 20} MiB. {REFETCH}")
    try:
        with warnings.catch_warnings(action="ignore"):  # an empty file is refused below
            table = np.loadtxt(
                path, delimiter=",", skiprows=int(header), ndmin=2, encoding="utf-8-sig"
            )
    except ValueError as error:
        cause = str(error).split(";")[0].rstrip(".")[:120]
        raise InputError(f"{path} is not comma-separated numbers: {cause}. {REFETCH}") from None
    if not table.size:
        raise InputError(f"{path} is empty. {REFETCH}")
    if (bad := np.flatnonzero(~np.isfinite(table).all(axis=1))).size:
        raise InputError(f"{path}: row {bad[0] + 1} has a value that is not finite. {REFETCH}")
    return table


def read_array(path: Path) -> Floats:
    """A .npy file of plain numbers. It is mapped, so a false header cannot claim the memory."""
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
        if 8 * stored.size <= MAX_TABLE_BYTES:
            return np.array(stored, dtype=float)
    except (OSError, ValueError, EOFError, TypeError, AttributeError):
        pass
    raise InputError(f"{path} is missing, or is not a plain array of numbers. {REFETCH}")


def read_labelled(folder: Path) -> tuple[Floats, Floats]:
    """The rows of a folder's x.csv, and their watts: the first column of its y.csv."""
    rows, watts = read_numbers(folder / "x.csv"), read_numbers(folder / "y.csv")[:, 0]
    if len(rows) != len(watts):
        raise InputError(f"{folder}: x.csv has {len(rows)} rows, y.csv {len(watts)}. {REFETCH}")
    if (watts <= 0).any():
        raise InputError(f"{folder / 'y.csv'}: gross watts must be above zero. {REFETCH}")
    return rows, watts
