"""A real person's forces, played round and round. Assistance changes nothing in them.

The data are those of Pearl et al. 2022. `forces.npz` has an array for each trial, at 100 Hz in
tenths of a newton: left fore-aft, vertical and lateral, then right. `trials.csv` gives the masses.
"""

import csv
import math
import zipfile
from pathlib import Path

import numpy as np

from devices.virtual.gait import CHANNELS, FORCE_ROWS, UNASSISTED_W_PER_KG, GaitCycle
from hilo.arrays import Floats
from hilo.channels import FORCES, StreamKind
from hilo.errors import InputError
from hilo.profile import Assistance
from hilo.signals.recorded import RecordedStream, cut_strides
from hilo.signals.settings import StrideSettings
from hilo.streams import Chunk, StreamLayout, StreamSettings

_LAYOUT = StreamLayout("forces.npz", 100.0, FORCES, ("N",) * len(FORCES))
_COLUMNS = [5, 3, 4, 2, 0, 1]  # of each of FORCES
_NEWTONS_PER_COUNT = 0.1
_MAX_BYTES = 100_000_000
_REMEDY = "Set walker.data to a folder with forces.npz and trials.csv: see docs/virtual-lab.md."


def has_trials(data: Path) -> bool:
    return (data / "forces.npz").is_file()


def trial_masses_kg(data: Path | None) -> dict[str, float]:
    if data is None:
        raise InputError(f"The looped walker needs its data. {_REMEDY}")
    try:
        with (data / "trials.csv").open(encoding="utf-8-sig", newline="") as file:
            return {row["key"]: float(row["mass_kg"]) for row in csv.DictReader(file)}
    except (OSError, KeyError, TypeError, ValueError, csv.Error) as error:
        cause = f"{data / 'trials.csv'} gives no key and mass_kg for each trial ({error})"
        raise InputError(f"{cause}. {_REMEDY}") from None


class LoopedWalker:
    """Every sample from the trial's first good stride to its last, from a random stride on."""

    tau_s = 42.0
    breath_noise = 0.18

    def __init__(self, data: Path | None, trial: str, rng: np.random.Generator) -> None:
        masses_kg = trial_masses_kg(data)
        if data is None or trial not in masses_kg:
            choices = ", ".join(list(masses_kg)[:50])
            raise InputError(f"walker.subject: {data} has no {trial}. Choose from {choices}.")
        self.mass_kg = masses_kg[trial]
        self._strides = _strides(_read(data / "forces.npz", trial))
        if not self._strides or not 15 <= self.mass_kg <= 250:
            raise InputError(f"{data}: {trial} is no person's walking. {_REMEDY}")
        self._next = int(rng.integers(len(self._strides)))

    def stride(self, assistance: Assistance, time_s: float) -> GaitCycle:
        forces_n = self._strides[self._next % len(self._strides)]
        self._next += 1
        bins = np.zeros((len(CHANNELS), len(forces_n)))
        bins[FORCE_ROWS] = forces_n.T
        duration_s = len(forces_n) / _LAYOUT.rate_hz
        return GaitCycle(duration_s, bins, UNASSISTED_W_PER_KG * self.mass_kg, 1.0)

    def excess_cost_pct(self, assistance: Assistance, time_s: float) -> float:
        return 0.0


def _read(path: Path, trial: str) -> Floats:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(f"{trial}.npy") as file:
            if archive.getinfo(file.name).file_size > _MAX_BYTES:
                raise ValueError(f"it is larger than {_MAX_BYTES} bytes")
            counts = np.asarray_chkfinite(np.lib.format.read_array(file), dtype=float)
        return _NEWTONS_PER_COUNT * counts[:, _COLUMNS]
    except (OSError, LookupError, ValueError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} has no six forces for {trial} ({error}). {_REMEDY}") from None


def _strides(forces_n: Floats) -> list[Floats]:
    samples = Chunk(np.arange(len(forces_n)) / _LAYOUT.rate_hz, forces_n)
    plates = RecordedStream(StreamKind.PLATES, StreamSettings(), _LAYOUT, samples)
    good = [each for each in cut_strides([plates], StrideSettings(), None)[0] if not each.rejected]
    # A piece begins at each good stride, and takes in any rejected ones that follow it.
    strikes_s = [each.start_s for each in good] + [each.end_s for each in good[-1:]]
    return np.split(forces_n, [math.floor(s * _LAYOUT.rate_hz) for s in strikes_s])[1:-1]
