"""hilo from a notebook. What `__all__` lists is supported; docs/python-api.md describes it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from conf.loader import validate
from conf.yaml_file import ConfigError
from experiments.analysis.replay.resense import Resensed, resense
from experiments.outcome import plain
from experiments.report.findings import examine
from experiments.report.summary import summary_data
from experiments.storage import exports, stored
from experiments.storage.attached import breaths_of
from experiments.storage.config import SessionConfig
from experiments.storage.models import choose_models
from hilo.errors import InputError
from hilo.search.ranking import THRESHOLD_PCT, rank_generation

__all__ = ["InputError", "Session", "open_session", "rank_costs"]

MAX_COSTS = 5000  # every pair is compared
_TEXTS = {
    *("phase", "use", "rejected", "unfamiliar", "label", "verdict", "sensors", "reason"),
    *("suspect", "kind", "text"),
}
_COUNTS = {
    *("stride", "epoch", "condition", "generation", "position", "score", "rank", "strides"),
    *("rejected_strides", "unfamiliar_strides"),
}


class Session:
    """A session folder, which is only ever read. Each table is a fresh `pandas.DataFrame`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stored = stored.open_session(Path(path).expanduser())
        self._history = self._stored.history

    def __repr__(self) -> str:
        counts = f"{len(self._history.conditions)} conditions, {len(self._history.strides)} strides"
        return f"<Session {self._stored.folder.path}: {self._history.status}, {counts}>"

    @property
    def summary(self) -> dict[str, Any]:
        """What `hilo run --json` prints, and whether the session was `simulated`."""
        findings = examine(self._stored)
        data = summary_data(findings) | {"simulated": findings.is_simulated}
        return dict(plain(data))

    @property
    def config(self) -> dict[str, Any]:
        return self._stored.config.model_dump(mode="json")

    @property
    def strides(self) -> pd.DataFrame:
        """As in strides.csv."""
        return _table(
            exports.stride_columns(self._stored.config), exports.stride_rows(self._history.strides)
        )

    @property
    def conditions(self) -> pd.DataFrame:
        """As in conditions.csv."""
        return _table(
            exports.condition_columns(self._stored.config),
            exports.condition_rows(self._history.conditions),
        )

    @property
    def events(self) -> pd.DataFrame:
        """Notes, pauses and faults."""
        return _table(("time_s", "kind", "text"), map(asdict, self._history.log))

    @property
    def breaths(self) -> pd.DataFrame:
        """Those that `hilo attach` added, or else those that the session recorded."""
        return _table(("time_s", "watts"), map(asdict, breaths_of(self._stored)))

    def score(
        self,
        estimator: str | None = None,
        *,
        model: str | os.PathLike[str] | None = None,
        sensors: str | None = None,
    ) -> pd.DataFrame:
        """`strides`, with `watts`, `rejected` and `unfamiliar` worked out afresh from raw signals.

        Name a shipped `estimator`, or a `model` file, or other `sensors`; with none of them, the
        session's own model is used. `use` and `condition` stay as they were in the session.
        """
        if estimator and model:
            raise InputError("Give an estimator's name or a model file, not both.")
        config, models = self._stored.config, None
        if estimator or model or sensors:
            chosen = {"name": estimator or "default", "model": model and Path(model).expanduser()}
            config = _changed(config, estimator=chosen, sensors=sensors or config.sensors)
            models = dict([*choose_models(config, self._history.layouts).items()][:1])
        rows = [
            row | {key: getattr(each.scored, key) for key in ("watts", "rejected", "unfamiliar")}
            for row, each in self._matched(resense(self._stored, config, models))
        ]
        return _table(exports.stride_columns(self._stored.config), rows)

    def waveforms(self) -> pd.DataFrame:
        """What the model read: a row for each `stride` and `channel`, and a column for each bin."""
        matched = [
            (row["stride"], each.stride) for row, each in self._matched(resense(self._stored))
        ]
        labels = [(number, role) for number, stride in matched for role in stride.channels]
        index = pd.MultiIndex.from_tuples(labels, names=["stride", "channel"])
        return pd.DataFrame([bins for _, stride in matched for bins in stride.bins], index=index)

    def _matched(self, fresh: Iterable[Resensed]) -> list[tuple[dict[str, Any], Resensed]]:
        """Each fresh stride, with the row of the session's stride that spans its middle."""
        rows = list(exports.stride_rows(self._history.strides))
        starts_s = np.array([row["start_s"] for row in rows])
        matched = []
        for each in fresh:
            times = {"start_s": each.scored.start_s, "end_s": each.scored.end_s}
            middle_s = (each.scored.start_s + each.scored.end_s) / 2
            index = np.searchsorted(starts_s, middle_s) - 1
            if index >= 0 and middle_s < rows[index]["end_s"]:
                matched.append((rows[index] | times, each))
        if rows and not matched:
            raise InputError(
                f"{self._stored.folder.path} gave no strides from its raw signals. Put its "
                "signals-*.xdf files back."
            )
        return matched


def open_session(path: str | os.PathLike[str]) -> Session:
    """A finished, stopped, crashed or still running session, as it stands now."""
    return Session(path)


def rank_costs(
    costs: Sequence[float] | Mapping[Any, float] | pd.Series, threshold_pct: float = THRESHOLD_PCT
) -> pd.DataFrame:
    """`cost`, `score` (wins minus losses) and `rank` (1 is best), in the order given.

    Costs within `threshold_pct` of their mean tie. A missing cost gets no rank.
    """
    try:
        series = pd.Series(costs, dtype=float)
    except (TypeError, ValueError):
        raise InputError("Costs should be one list, dict or Series of numbers.") from None
    if len(series) > MAX_COSTS:
        raise InputError(f"{len(series)} costs are too many. Rank at most {MAX_COSTS}.")
    if (series <= 0).any() or np.isinf(series).any():
        raise InputError("Ties are judged by ratio, so give positive costs, such as gross watts.")
    if not 0 <= threshold_pct <= 50:
        raise InputError(f"threshold_pct is {threshold_pct}; it should be from 0 to 50.")
    ranking = rank_generation(series.tolist(), [False] * len(series), threshold_pct)
    columns = {"cost": series.to_numpy(), "score": ranking.scores, "rank": ranking.ranks}
    return pd.DataFrame(columns, index=series.index).astype({"score": "Int64", "rank": "Int64"})


def _changed(config: SessionConfig, **settings: Any) -> SessionConfig:
    try:
        return validate(SessionConfig, config.model_dump(mode="json") | settings)
    except ConfigError as error:
        raise InputError(str(error)) from None


def _table(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """A column has the same type in every session, even where it is empty."""
    table = pd.DataFrame(list(rows), columns=list(columns))
    numbers = {name: "Int64" if name in _COUNTS else float for name in columns}
    return table.astype(numbers | dict.fromkeys(_TEXTS.intersection(columns), "string"))
