"""Slade et al. 2021: a leg-worn estimator and calorimetry, recorded together at 1 Hz."""

from pathlib import Path

import numpy as np

from estimators.data.numbers import read_array
from experiments.benchmarks.convergence.curves import Bout, BoutStudy
from hilo.errors import InputError
from hilo.observations import Breath

_FILES = ("met_int.npy", "dd_int.npy", "met_real.npy")
_EXERCISE_S = 240  # every bout lasted this long; some went on to rest before five minutes


def find_results(path: Path) -> Path | None:
    folders = (path, path / "full_results", path / "results" / "full_results")
    return next((folder for folder in folders if (folder / _FILES[0]).is_file()), None)


def load(folder: Path) -> BoutStudy:
    breaths_w, estimates_w, steady_w = (read_array(folder / name) for name in _FILES)
    series = (breaths_w, estimates_w)
    if steady_w.ndim != 2 or any(each.shape[:-1] != steady_w.shape for each in series):
        raise InputError(f"{folder}: its arrays are not people by conditions. Fetch it again.")
    duration_s = min(_EXERCISE_S, *(each.shape[-1] for each in series))
    times_s = np.arange(1.0, duration_s + 1)
    bouts = [
        Bout(
            str(at[0]),
            float(steady_w[at]),
            duration_s,
            times_s,
            estimates_w[at][:duration_s],
            [list(map(Breath, times_s.tolist(), breaths_w[at].tolist()))],
        )
        for at in zip(*np.nonzero(steady_w > 0), strict=True)  # a bout not done is all zero
    ]
    note = (
        "The estimator is that study's own, not one of hilo's. The bouts are walking, running, "
        "stairs and cycling, so they are far easier to order than exoskeleton conditions."
    )
    return BoutStudy("slade2021", bouts, "Slade 2021", "real", "real", (note,), by_strides=False)
