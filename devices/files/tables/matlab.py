"""MATLAB .mat files. Vectors and matrices of one length, however nested, make one table."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from devices.files.labels import parse_muscle
from devices.files.tables.delimited import detect_encoding
from hilo.arrays import Floats
from hilo.errors import InputError

MAX_BYTES = 1_000_000_000
_MAX_COLUMNS = 1024
_MAX_VARIABLES = 20_000
_MIN_SAMPLES = 20  # shorter arrays are settings, such as a plate's corners
_MIN_WALK_S = 2.0  # at its true rate, a signal lasts at least this long
_SAME_LENGTH = 0.02
_TIME = re.compile(r"t|time\w*", re.IGNORECASE)
_RATE = re.compile(r"(?:^|_)(?:fs|sr|sf|hz)(?:$|_)|rate|freq", re.IGNORECASE)
# What else a rate's name may hold, unless it names the signals: `metabolic_rate` is no sample rate.
_SAMPLING = re.compile(
    r"rate|freq(?:uency)?|samp(?:ling|le)?s?|analogs?|acq(?:uisition)?|data|frames?|fs|sr|sf|hz"
    r"|^f(?=_)|[_\d]"
)
_FORCE_NAMES = ("force", "forces", "grf", "fp", "fz", "plate", "forceplate")
_TELLING = re.compile(r"force|grf|emg|right|left|acc|gyr|ankle|^(?:[rl]|f[pxyz]?\d*)$", re.I)
_RESAVE = "In MATLAB, load it and run save('walk.mat', '-v7'), or export it with writetable."

_Name = tuple[str, ...]  # a variable, then the fields within it


class _Rate(NamedTuple):
    variable: str
    hz: float


class Variables(NamedTuple):
    headings: list[str]
    values: Floats  # (samples, columns)
    name: str
    rate: _Rate | None  # if the file has a variable for it
    rate_doubt: str = ""  # why that variable may be another series' instead


def is_matlab(path: Path, head: bytes) -> bool:
    """Version 4 has no mark of its own."""
    marked = head.startswith(b"MATLAB ") and b"MAT-file" in head[:128]
    return marked or (path.suffix.lower() == ".mat" and detect_encoding(head) is None)


def read_variables(path: Path, head: bytes) -> list[Variables]:
    """The largest first."""
    leaves = dict(_load(path, head))
    by_length: dict[int, dict[_Name, Any]] = {}
    for name, value in leaves.items():
        if value.dtype.kind in "fiu" and value.ndim in (1, 2) and max(value.shape) >= _MIN_SAMPLES:
            columns = np.atleast_2d(value.T if len(value) == max(value.shape) else value)
            if len(columns) <= _MAX_COLUMNS:
                names = _column_names(name, columns, leaves)
                by_length.setdefault(columns.shape[1], {}).update(zip(names, columns, strict=True))
    if not by_length:
        raise InputError(
            f"{path}: it holds no vectors or matrices of samples. MATLAB's tables and other "
            "objects are not read: export them with writetable, or save their columns as vectors."
        )
    found = [_table(each, leaves, length > min(by_length)) for length, each in by_length.items()]
    found.sort(key=lambda each: -each.values.size)
    return [_with_rate_checked(each, found) for each in found]


def _with_rate_checked(table: Variables, tables: Sequence[Variables]) -> Variables:
    """One variable is the rate of several series only if they are of one length, or are trials of
    the same channels. Otherwise it is for one of them, and nothing says which.
    """
    if (rate := table.rate) is None:
        return table
    rivals = [
        other
        for other in tables
        if other.rate == rate and len(other.values) >= _MIN_WALK_S * rate.hz
        if abs(len(other.values) / len(table.values) - 1) > _SAME_LENGTH
        if set(other.headings) != set(table.headings)
    ]
    if not rivals:
        return table
    both = " and ".join(f"{each.name} ({len(each.values)} samples)" for each in (table, rivals[0]))
    doubt = (
        f"{both} differ in length, so {rate.variable} = {rate.hz:g} may not be the rate of "
        f"{table.name}: save a rate for each, such as fs_force and fs_emg, or a vector of times"
    )
    return table._replace(rate=None, rate_doubt=doubt)


def _load(path: Path, head: bytes) -> list[tuple[_Name, Any]]:
    if head.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MATLAB's version 7.3 files are not read. {_RESAVE}")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over 1 GB. Save only one walk's variables in it.")
    from scipy.io import loadmat

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            variables = loadmat(file, squeeze_me=True, struct_as_record=False)
        public = {key: value for key, value in variables.items() if not key.startswith("__")}
        leaves = (leaf for key, value in public.items() for leaf in _leaves((key,), value))
        return [leaf for leaf, _ in zip(leaves, range(_MAX_VARIABLES), strict=False)]
    except Exception as error:  # scipy lets each parser's own error through
        raise InputError(
            f"{path}: this MATLAB file is damaged ({type(error).__name__}). {_RESAVE}"
        ) from None


def _leaves(name: _Name, value: Any) -> Iterator[tuple[_Name, Any]]:
    """Arrays of numbers or of text, from within structs and cells."""
    if hasattr(value, "_fieldnames"):
        for field in value._fieldnames:
            yield from _leaves((*name, field), getattr(value, field))
    elif (array := np.asarray(value)).dtype != object:
        yield name, array
    elif array.size and all(isinstance(item, str) for item in array.flat):
        yield name, array.astype(str)
    elif array.ndim:
        for number, item in enumerate(array.flat, start=1):
            yield from _leaves((*name[:-1], f"{name[-1]}{number}"), item)


def _column_names(name: _Name, columns: Floats, leaves: dict[_Name, Any]) -> list[_Name]:
    """From the one list of as many labels beside a matrix; or else x, y, z; or else numbers."""
    if (count := len(columns)) == 1:
        return [name]
    lists = {
        other[-1].casefold(): [str(text).strip() for text in value]
        for other, value in leaves.items()
        if other[:-1] == name[:-1] and value.dtype.kind == "U" and value.shape == (count,)
    }
    units = next((lists.pop(key) for key in list(lists) if "unit" in key), [""] * count)
    named = [texts for key, texts in lists.items() if re.search("label|name|head|col|chan", key)]
    if len(named) == 1 and len(set(named[0])) == count:
        pairs = zip(named[0], units, strict=True)
        return [(*name[:-1], f"{label} ({unit})" if unit else label) for label, unit in pairs]
    is_timed = (np.diff(columns[0]) > 0).all()
    is_vector = count == 3 and not is_timed and not re.search("f_?[xyz]|vert", name[-1], re.I)
    return [(*name, str(part)) for part in ("xyz" if is_vector else range(1, count + 1))]


def _table(columns: dict[_Name, Any], leaves: dict[_Name, Any], has_shorter: bool) -> Variables:
    """What all the names begin with, such as a trial's name, is left out of the headings."""
    names = list(columns)
    shared = 0
    while all(len(name) > shared + 1 and name[shared] == names[0][shared] for name in names):
        shared += 1
    kept = [part for part in names[0][:shared] if _TELLING.search(part)]
    headings = [
        name[-1] if _TIME.fullmatch(name[-1].split(" ")[0]) else ".".join([*kept, *name[shared:]])
        for name in names
    ]
    title = ".".join(names[0][:shared]) or next(n[0] for n in names[::-1])
    values = np.column_stack(list(columns.values()))
    return Variables(headings, values, title, _rate(names, leaves, has_shorter))


def _rate(names: Sequence[_Name], leaves: dict[_Name, Any], has_shorter: bool) -> _Rate | None:
    """From the nearest variable that gives a rate. `fs_emg` is for muscles alone, and a frame rate
    for the shortest series, since cameras are slower than analog channels.
    """
    signals = " ".join(".".join(name) for name in names).casefold()
    signals += " emg" * any(parse_muscle(name[-1]) for name in names)
    ranked: dict[tuple[int, bool], list[_Rate]] = {}
    for key, value in leaves.items():
        if value.shape != () or value.dtype.kind not in "fiu" or not _RATE.search(key[-1]):
            continue
        spelling = key[-1].casefold()
        subject = _SAMPLING.sub("", spelling)
        is_beside = any(name[: len(key) - 1] == key[:-1] for name in names)
        is_cameras = has_shorter and "frame" in spelling and "analog" not in spelling
        if is_beside and not is_cameras and any(x in signals for x in _spellings(subject)):
            ranked.setdefault((len(key), bool(subject)), []).append(
                _Rate(".".join(key), float(value))
            )
    found = ranked[max(ranked)] if ranked else []
    return found[0] if len({rate.hz for rate in found}) == 1 else None


def _spellings(subject: str) -> tuple[str, ...]:
    return _FORCE_NAMES if subject in _FORCE_NAMES else (subject,)
