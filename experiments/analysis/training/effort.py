"""How well muscle effort, which needs no training, orders conditions by their energy cost."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from devices.files.tables.table import open_table
from estimators.data.dataset import Dataset, MeasuredTrial
from estimators.evaluation.scores import Scores, fit_line
from experiments.analysis.training.text import measures_table
from hilo.arrays import Floats
from hilo.channels import is_emg
from hilo.effort import effort, muscle_weights
from hilo.errors import InputError
from hilo.search.ranking import regret_pct
from hilo.signals.baseline import Baseline
from hilo.strides import Stride

NOTE = "Effort is not energy: the profile that quietens these muscles need not be the cheapest."
_LABELS = {
    "pair_accuracy_pct": "Pairs in calorimetry's order, %",
    "rank_correlation": "Rank correlation",
    "regret_pct": "Regret, %",
    "slope": "Slope on log cost",
    "stride_noise_pct": "Stride noise, %",
}


@dataclass(frozen=True)
class EffortStudy:
    name: str
    scores: Scores  # by person, or by day

    def summary(self) -> dict[str, Any]:
        means = self.scores.means
        spread = {name: self.scores.spread(name) for name in means}
        people = self.scores.people
        return means | {"data": self.name, "spread": spread, "people": people, "notes": [NOTE]}

    def describe(self) -> str:
        return f"{self.name}\n\n{measures_table('effort', self.scores, _LABELS)}\n\n{NOTE}"


def effort_of_strides(data: Dataset) -> EffortStudy:
    if not any(map(is_emg, data.channels)):
        raise InputError(f"{data.name} has no EMG, which effort is made of. Give data with some.")
    data = data.with_inputs("emg")
    people = {}
    for subject in data.subjects:
        own = [trial for trial in data.trials if trial.subject == subject]
        people[subject] = _measures(
            [_efforts(trial, data.channels) for trial in own], [trial.mean_w for trial in own]
        )
    return EffortStudy(f"{data.name} ({data.source})", Scores(people))


def effort_of_table(path: Path) -> EffortStudy:
    """A row a condition: `day`, `cost` and each muscle's RMS. A day's mean is its baseline."""
    table = open_table(path)
    names = [column.label for column in table.columns]
    muscles = [n for n, name in enumerate(names) if re.fullmatch(r"emg.*rms", name, re.IGNORECASE)]
    day, cost = table.find("day"), table.find("cost")
    if day is None or cost is None or not muscles:
        raise InputError(
            f"{path} needs the columns day and cost, and one like emg1_rms for each muscle. "
            "Or give a data set of strides, or sessions."
        )
    roles = tuple(f"emg_{number}" for number in muscles)
    weights, rows = muscle_weights(roles, {}), table.read([cost, *muscles])
    labels, days = np.array(table.texts(day)), {}
    if not (rows > 0).all():
        raise InputError(f"{path} has a cost or an RMS that is empty or not above zero. Mend it.")
    for label in dict.fromkeys(labels.tolist()):
        costs, rms = rows[labels == label, 0], rows[labels == label, 1:, None]
        usual = Stride(0, 1, roles, rms.mean(axis=0))
        efforts = [np.array([effort(Stride(0, 1, roles, each), usual, weights)]) for each in rms]
        days[label] = _measures(efforts, costs.tolist())
    return EffortStudy(f"{path.name}, with each day counted as a person", Scores(days))


def _efforts(trial: MeasuredTrial, channels: tuple[str, ...]) -> Floats:
    """Of each stride, with faulty muscles found as a session finds them."""
    if trial.walk.baseline is None:
        raise InputError(f"{trial.subject} has no baseline walk, which effort is measured against.")
    baseline = Baseline.from_strides([Stride(0, 1, channels, trial.walk.baseline)], ())
    usual, weights = baseline.mean_stride, muscle_weights(list(filter(is_emg, channels)), {})
    strides = (baseline.apply(Stride(0, 1, channels, bins), ()) for bins in trial.walk.bins)
    efforts = np.array([effort(stride, usual, weights) for stride in strides])
    return np.asarray(efforts[np.isfinite(efforts)])


def _measures(efforts: Sequence[Floats], costs: Sequence[float]) -> dict[str, float]:
    from scipy.stats import spearmanr

    read = [(each, cost) for each, cost in zip(efforts, costs, strict=True) if len(each)]
    means, measured = np.array([(each.mean(), cost) for each, cost in read]).reshape(-1, 2).T
    if min(len(set(means)), len(set(measured))) < 2:
        return dict.fromkeys(_LABELS, math.nan)
    agree = np.sign(means[:, None] - means)[measured[:, None] > measured]
    noise = [np.log(each).var(ddof=1) for each, _ in read if len(each) > 1]
    return {
        "pair_accuracy_pct": 50 * (1 + float(agree.mean())),
        "rank_correlation": float(spearmanr(means, measured).statistic),
        "regret_pct": regret_pct(means, measured),
        "slope": fit_line(np.log(means), np.log(measured))["slope"],
        "stride_noise_pct": 100 * math.sqrt(np.mean(noise)) if noise else math.nan,
    }
