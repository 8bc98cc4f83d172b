"""`hilo train` on pairs of recordings: a phone in a pocket, and one strapped to the same thigh."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.files.phone.files import open_recordings
from devices.files.settings import Hints
from estimators.catalog import find_model
from estimators.data.dataset import Walk
from estimators.model import FittedModel
from estimators.settings import EstimatorSettings
from estimators.store import save_model
from estimators.wearables.learners.selection import inner_folds
from estimators.wearables.pocket import PocketFamily
from estimators.wearables.pocket_correction import TENSOR, Correction, fit_correction
from experiments.outcome import Outcome
from hilo.arrays import Floats, Samples
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.motion.cutting import thigh_strides
from hilo.settings import Participant
from hilo.strides import Stride

MIN_PAIRED_STRIDES = 30
_PLACES = ("pocket", "thigh")
_SAME_STRIDE_S = 0.3
_TYPICAL_BODY = Participant(mass_kg=70, height_m=1.73)  # only ratios of watts are reported


@dataclass(frozen=True)
class _Pairs:
    pocket: Floats
    thigh: Floats
    durations_s: Floats
    groups: Samples


def is_paired(path: Path) -> bool:
    return bool(_pair_folders(path))


def train_correction(paths: list[Path], settings: EstimatorSettings, out: Path) -> Outcome:
    """Adds a correction to the pocket model that `settings` names."""
    path = paths[0]
    if len(paths) > 1:
        raise InputError(
            "pairs of recordings are read from one folder. Put a subfolder for each in it."
        )
    base = find_model(settings, SensorSet.IMU)
    if not (isinstance(base, FittedModel) and isinstance(base.family, PocketFamily)):
        raise InputError(f"{path} holds pocket and thigh recordings. Use estimator=pocket.")
    plain = FittedModel(base.card, {k: v for k, v in base.weights.items() if k != TENSOR})
    pairs = _read_pairs(path)
    before = _differences(plain, pairs, pairs.pocket)
    after = _differences(plain, pairs, _corrected_held_out(pairs))
    correction = fit_correction(pairs.pocket, pairs.thigh, pairs.durations_s, pairs.groups)
    note = f"With a pocket correction fitted to {len(pairs.pocket)} strides of {path.name[:100]}."
    model = FittedModel(plain.card, {**plain.weights, **correction})
    save_model(model.amended(notes=(*model.card.notes, note)), out)
    data = {"strides": len(pairs.pocket), "uncorrected": before, "corrected": after, "model": out}
    return Outcome(
        data,
        f"Pocket against thigh in {len(pairs.pocket)} held-out strides, before and after:\n"
        f"  angular velocity RMSE  {before['rmse_rad_s']:.2f} to {after['rmse_rad_s']:.2f} rad/s\n"
        f"  bias in watts          {before['bias_pct']:+.1f} to {after['bias_pct']:+.1f} %\n"
        f"Wrote {out}. Use it, for a phone in such a pocket only, with estimator.model={out}",
    )


def _pair_folders(path: Path) -> list[Path]:
    if not path.is_dir():
        return []
    folders = [path, *sorted(child for child in path.iterdir() if child.is_dir())[:1000]]
    return [folder for folder in folders if all(_named(folder, place) for place in _PLACES)]


def _named(folder: Path, place: str) -> list[Path]:
    return sorted(child for child in folder.iterdir() if child.stem.casefold() == place)


def _read_pairs(path: Path) -> _Pairs:
    found = [
        (pocket, thigh, folder.name)
        for folder in _pair_folders(path)
        for pocket, thigh in _matched(folder)
    ]
    if len(found) < MIN_PAIRED_STRIDES:
        raise InputError(
            f"{path} has {len(found)} paired strides, and a correction takes "
            f"{MIN_PAIRED_STRIDES}. Walk for longer, at several speeds."
        )
    return _Pairs(
        np.stack([pocket.bins for pocket, _, _ in found]),
        np.stack([thigh.bins for _, thigh, _ in found]),
        np.array([pocket.duration_s for pocket, _, _ in found]),
        np.array([name for _, _, name in found]),
    )


def _matched(folder: Path) -> list[tuple[Stride, Stride]]:
    pockets, thighs = (_strides(_named(folder, place)[0]) for place in _PLACES)
    spans_s = np.array([(each.start_s, each.end_s) for each in thighs]).reshape(-1, 2)
    pairs = [
        (pocket, thighs[index])
        for pocket in pockets
        for index in np.flatnonzero(
            np.abs(spans_s - (pocket.start_s, pocket.end_s)).max(axis=1) < _SAME_STRIDE_S
        )[:1]
    ]
    if 2 * len(pairs) <= min(len(pockets), len(thighs)):
        raise InputError(
            f"{folder}: only {len(pairs)} of {len(pockets)} pocket strides match a thigh stride. "
            f"Put both phones on one leg, and their clocks within {_SAME_STRIDE_S} s."
        )
    return pairs


def _strides(path: Path) -> list[Stride]:
    with open_recordings([path], Hints()) as (recording,):
        return thigh_strides(recording.name, recording.sensors)


def _corrected_held_out(pairs: _Pairs) -> Floats:
    corrected, folds = np.empty_like(pairs.pocket), inner_folds(pairs.groups, 10)
    for out in (folds == fold for fold in np.unique(folds)):
        kept = (pairs.pocket[~out], pairs.thigh[~out], pairs.durations_s[~out], pairs.groups[~out])
        correction = Correction(fit_correction(*kept))
        corrected[out] = correction(pairs.pocket[out], pairs.durations_s[out])
    return corrected


def _differences(model: FittedModel, pairs: _Pairs, bins: Floats) -> dict[str, float]:
    ours, true = (
        model.predict(Walk(b, pairs.durations_s, _TYPICAL_BODY)) for b in (bins, pairs.thigh)
    )
    return {
        "rmse_rad_s": float(np.sqrt(np.mean((bins - pairs.thigh) ** 2))),
        "bias_pct": float(100 * (ours.mean() / true.mean() - 1)),
    }
