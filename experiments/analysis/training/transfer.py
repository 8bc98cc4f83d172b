"""How the force models do away from the study that they were fitted to."""

import csv
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from estimators.data import slade2019
from estimators.data.dataset import Dataset
from estimators.evaluation.predictions import predict
from estimators.evaluation.scores import score
from estimators.model import Model
from experiments.analysis.training.text import aligned, number
from hilo.arrays import Floats
from hilo.channels import FORCES, SensorSet, StreamKind
from hilo.errors import InputError
from hilo.search.ranking import THRESHOLD_PCT
from hilo.session.recorded import score_walk
from hilo.settings import Participant
from hilo.signals.settings import StrideSettings
from hilo.signals.source import make_heel_strike_source
from hilo.streams import Chunk, StreamLayout, StreamsSettings
from hilo.strides import Stride

INCLINE = "slade2019/incline-load_conditions_30bins"
TREADMILL = "treadmill-forces"  # Pearl et al. 2022: forces.npz, an array a trial, and trials.csv
_RATE_HZ, _NEWTONS_PER_COUNT = 100, 0.1
_COLUMNS = tuple(
    f"force_{axis}_{side}"
    for side in ("left", "right")
    for axis in ("fore_aft", "vertical", "lateral")
)
_MIN_STRIDES = 10
_LABELS = {
    "incline_ordering_pct": "Incline and load: ordering, %",
    "incline_chance_ordering_pct": "  by chance",
    "incline_slope": "  slope on log cost",
    "loaded_flagged_pct": "  flagged when loaded, %",
    "uphill_flagged_pct": "  flagged uphill with no load, %",
    "level_flagged_pct": "  flagged on the level with no load, %",
    "halves_rms_pct": "Another lab: halves of a normal walk differ, % RMS",
    "normal_flagged_pct": "  normal walks flagged, %",
    "stiff_dearer": "  stiff knee: walks read as dearer",
    "stiff_tied": "    as tied",
    "stiff_cheaper": "    as cheaper",
    "stiff_flagged": "    flagged or rejected",
}


@dataclass(frozen=True)
class Elsewhere:
    """Whichever of the two data sets a folder holds."""

    incline: Dataset | None
    walks: list[tuple[list[Stride], list[Stride]]]  # one person, normally and with a stiff knee

    @classmethod
    def under(cls, root: Path) -> "Elsewhere":
        incline = slade2019.load(root / INCLINE) if (root / INCLINE).is_dir() else None
        return cls(incline, _walks(root / TREADMILL) if (root / TREADMILL).is_dir() else [])

    def measure(self, model: Model) -> dict[str, float]:
        """Empty for a model that reads more than forces: these data have other muscles or none."""
        if not set(model.channels) <= set(FORCES):
            return {}
        on_incline = _on_incline(model, self.incline) if self.incline else {}
        return on_incline | (_in_another_lab(model, self.walks) if self.walks else {})


def describe_transfer(results: dict[str, dict[str, float]]) -> str:
    rows = [
        [label, *(number(each[key], _digits(key)) for each in results.values())]
        for key, label in _LABELS.items()
        if all(key in each for each in results.values())
    ]
    return aligned([["Real data", *results], *rows])


def card_note(measures: dict[str, float]) -> str:
    """For the card of a model fitted to the assisted set."""
    note = "It was fitted in one laboratory to one-leg assistance, and is not known to transfer."
    if "incline_slope" in measures:
        note += (
            " On inclines and with loads it orders {incline_ordering_pct:.0f} % of pairs "
            "(chance is {incline_chance_ordering_pct:.0f} %), with a slope of {incline_slope:.2f}."
        ).format_map(measures)
    return f"{note} `hilo evaluate DATA --transfer` tries the force models elsewhere."


def _digits(key: str) -> int:
    return 2 if key.endswith("slope") else int(key.endswith("rms_pct"))


def _on_incline(model: Model, data: Dataset) -> dict[str, float]:
    predictions = predict(model, data)
    means = score(predictions).means
    flagged: dict[str, list[bool]] = {}
    for each in predictions:  # conditions are named like L10I05: load and incline, in %
        unloaded = "level" if each.is_baseline else "uphill"
        kind = unloaded if each.condition.startswith("L00") else "loaded"
        flagged.setdefault(kind, []).append(each.flagged)
    return {
        **{
            f"incline_{key}": means[key] for key in ("ordering_pct", "chance_ordering_pct", "slope")
        },
        **{f"{kind}_flagged_pct": 100 * float(np.mean(own)) for kind, own in flagged.items()},
    }


def _in_another_lab(
    model: Model, walks: Sequence[tuple[list[Stride], list[Stride]]]
) -> dict[str, float]:
    """The first half of each normal walk is the baseline. A stiff knee is known to cost more."""
    halves_pct, flagged, stiff = [], [], Counter[str]()
    for normal, stiff_knee in walks:
        first, second = normal[: len(normal) // 2], normal[len(normal) // 2 :]
        baseline_w, _ = _read(model, first, first)
        watts, is_flagged = _read(model, first, second)
        halves_pct.append(100 * (watts / baseline_w - 1))
        flagged.append(is_flagged)
        watts, is_flagged = _read(model, first, stiff_knee)
        rise_pct = 200 * (watts - baseline_w) / (watts + baseline_w)
        outcome = "tied" if abs(rise_pct) <= THRESHOLD_PCT else ("cheaper", "dearer")[rise_pct > 0]
        stiff["flagged" if is_flagged else outcome] += 1
    return {
        "halves_rms_pct": float(np.sqrt(np.nanmean(np.square(halves_pct)))),
        "normal_flagged_pct": 100 * float(np.mean(flagged)),
        **{f"stiff_{key}": stiff[key] for key in ("dearer", "tied", "cheaper", "flagged")},
    }


def _read(model: Model, normal: Sequence[Stride], strides: Sequence[Stride]) -> tuple[float, bool]:
    """Mean watts, and whether most strides were rejected or most of the rest were unfamiliar."""
    walk = score_walk(strides, normal, model, Participant())
    if 2 * len(walk.watts) <= len(strides):
        return np.nan, True
    unfamiliar = sum(each.unfamiliar is not None for each in walk.scores)
    return float(np.mean(walk.watts)), 2 * unfamiliar > len(walk.watts)


def _walks(folder: Path) -> list[tuple[list[Stride], list[Stride]]]:
    takes: dict[tuple[str, str], dict[str, Any]] = {}
    try:
        with (
            (folder / "trials.csv").open(encoding="utf-8-sig", newline="") as file,
            np.load(folder / "forces.npz", allow_pickle=False) as arrays,
        ):
            for row in csv.DictReader(file):
                forces_n = arrays[row["key"]].reshape(-1, len(_COLUMNS)) * _NEWTONS_PER_COUNT
                takes.setdefault((row["person"], row["take"]), {})[row["gait"]] = _cut(forces_n)
        walks = [(take["normal"], take["stiff"]) for take in takes.values()]
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise InputError(
            f"{folder} cannot be read ({error!r:.100}). docs/model-cards.md gives its layout."
        ) from None
    return [both for both in walks if min(map(len, both)) >= _MIN_STRIDES]


def _cut(forces_n: Floats) -> list[Stride]:
    layouts = {StreamKind.PLATES: StreamLayout("plates", _RATE_HZ, _COLUMNS, ("N",) * 6)}
    source = make_heel_strike_source(
        SensorSet.PLATES, StreamsSettings(), layouts, StrideSettings(), None
    )
    chunk = Chunk(np.arange(len(forces_n)) / _RATE_HZ, forces_n)
    return [each for each in source.push({StreamKind.PLATES: chunk}) if not each.rejected]
