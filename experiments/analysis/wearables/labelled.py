"""A lab's own table of raw samples with activities and calorimetry, as a data set."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from devices.files.phone.imu_table import ImuTable
from devices.files.phone.phyphox import tables_in
from devices.files.phone.timing import sensor_in_memory
from devices.files.settings import Hints
from devices.files.tables.table import Table, open_table
from estimators.data.dataset import Dataset, MeasuredTrial, Walk
from estimators.families.table import family, family_name
from estimators.model import MAX_W, MIN_W
from estimators.settings import EstimatorSettings
from estimators.wearables.base import ThighFamily, WindowFamily, WindowOptions, activity_name
from hilo.arrays import Floats
from hilo.errors import InputError
from hilo.motion.cutting import cut, good_strides, sensors_for
from hilo.motion.energy import MET_W_PER_KG
from hilo.motion.resampling import Sensor
from hilo.motion.windows import WindowSettings
from hilo.settings import Participant
from hilo.strides import Segmentation

MAX_TABLE_BYTES = 2_000_000_000  # each is held in memory
_NUMBERS = ("mass_kg", "height_m", "age_y")
_WORDS = {"f": "female", "m": "male", "l": "left", "r": "right"}


@dataclass(frozen=True)
class _Cutting:
    window: WindowSettings | None  # None for thigh strides
    settle_s: float


def is_labelled_table(path: Path) -> bool:
    """A table with subject and activity columns, or a folder that starts with one."""
    try:
        table = open_table(next(iter(tables_in(path)), path) if path.is_dir() else path)
        return None not in (table.find("subject"), table.find("activity"))
    except InputError:
        return False


def load_labelled(path: Path, estimator: EstimatorSettings) -> Dataset:
    """Cut as the estimator reads, by the code that cuts its recordings."""
    cutting = _cutting(estimator)
    files = [_LabelledFile(file) for file in (tables_in(path) if path.is_dir() else [path])]
    cuts = [file.trials(cutting) for file in files]
    if len({channels for channels, _ in cuts if channels}) > 1:
        raise InputError(
            f"the tables in {path} hold different sensors. Give each the same columns."
        )
    trials = _merged([trial for _, trials in cuts for trial in trials])
    if not trials:
        raise InputError(
            f"{path}: no activity with calorimetry lasts long enough for one stride or window "
            f"after its first {cutting.settle_s:g} s. Record for longer, or lower "
            "estimator.options.settle_s or .window_s."
        )
    return Dataset(
        path.name,
        "a lab's labelled table",
        next(channels for channels, _ in cuts if channels),
        trials,
        Segmentation.WINDOW if cutting.window else Segmentation.THIGH_GYROSCOPE,
        cutting.window.model_dump() if cutting.window else {},
        notes=tuple(dict.fromkeys(note for file in files for note in file.table.notes))[:20],
    )


def _cutting(estimator: EstimatorSettings) -> _Cutting:
    kind = family(family_name(estimator.name, Segmentation.WINDOW))
    if not issubclass(kind, WindowFamily | ThighFamily):
        raise InputError(
            f"the {estimator.name} estimator reads forces or EMG, and a labelled table holds "
            "wearable sensors. Choose estimator=altini, wei or pocket."
        )
    options = kind.parse_options(estimator.options)
    values = options.model_dump()
    window = None
    if isinstance(options, WindowOptions):
        window = WindowSettings(**{key: values[key] for key in WindowSettings.model_fields})
    return _Cutting(window, values["settle_s"])


def _merged(trials: list[MeasuredTrial]) -> tuple[MeasuredTrial, ...]:
    """One trial for each person and condition, however often they returned to it."""
    groups: dict[tuple[str, str], list[MeasuredTrial]] = {}
    for trial in trials:
        groups.setdefault((trial.subject, trial.condition), []).append(trial)
    return tuple(
        MeasuredTrial(
            *key,
            Walk(
                np.concatenate([each.walk.bins for each in group]),
                np.concatenate([each.walk.durations_s for each in group]),
                group[0].walk.participant,
            ),
            np.concatenate([each.watts for each in group]),
            group[0].activity,
        )
        for key, group in groups.items()
    )


class _LabelledFile:
    def __init__(self, path: Path) -> None:
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise InputError(f"{path} is over 2 GB. Put a table for each person in one folder.")
        self._path = path
        self.table = open_table(path)
        imu = ImuTable(self.table, str(path), Hints())
        self._groups = {roles: (imu.columns(roles), imu.gains(roles)) for roles in imu.groups()}
        self._times_s, self._values = map(np.concatenate, zip(*imu.timed_blocks(), strict=True))
        self._texts = {
            name: self.table.texts(index)
            for name in ("subject", "activity", "condition", "sex", "wrist")
            if (index := self.table.find(name)) is not None
        }
        self._numbers = _number_columns(self.table, (*_NUMBERS, "watts", "mets"))
        if not ({"subject", "activity"} <= self._texts.keys() and self._numbers.keys() - _NUMBERS):
            raise InputError(
                f"{path} needs the columns subject, activity, and watts or mets. Add them; "
                "docs/wearables-training.md describes the table."
            )

    def trials(self, cutting: _Cutting) -> tuple[tuple[str, ...], list[MeasuredTrial]]:
        subjects, activities = self._texts["subject"], self._texts["activity"]
        labels = zip(subjects, activities, self._texts.get("condition", activities), strict=True)
        people = {name: self._person(name) for name in dict.fromkeys(subjects) if name}
        channels: tuple[str, ...] = ()
        trials, first = [], 0
        for (subject, activity, condition), run in groupby(labels):
            rows = slice(first, first := first + sum(1 for _ in run))
            if not (subject and activity):
                continue  # such as the rests between activities
            for part in self._between_restarts(rows):
                found = self._cut(part, people[subject], cutting)
                if found:
                    channels, walk, watts = found
                    name = activity_name(activity)
                    label = name if condition in ("", activity) else f"{name}: {condition}"
                    trials.append(MeasuredTrial(subject, label, walk, watts, name))
        return channels, trials

    def _between_restarts(self, rows: slice) -> list[slice]:
        restarts = np.flatnonzero(np.diff(self._times_s[rows]) < -1) + rows.start + 1
        edges = [rows.start, *restarts.tolist(), rows.stop]
        return list(map(slice, edges[:-1], edges[1:]))

    def _cut(
        self, rows: slice, person: Participant, cutting: _Cutting
    ) -> tuple[tuple[str, ...], Walk, Floats] | None:
        name, times_s = f"{self._path} ({person.id})", self._times_s[rows]
        watts = self._watts(rows, person)
        measured = np.isfinite(watts) & np.isfinite(times_s)
        if not measured.any() or np.ptp(times_s[np.isfinite(times_s)]) < 2:
            return None
        settled_s = np.nanmin(times_s) + cutting.settle_s - 1e-6
        strides = good_strides(cut(name, self._sensors(name, rows, cutting), cutting.window))
        if not (strides := [stride for stride in strides if stride.start_s >= settled_s]):
            return None
        # Breaths are sparse and uneven, so each label is the mean of the line that joins them.
        spans_s = np.array([np.linspace(each.start_s, each.end_s, 101) for each in strides])
        labels = np.interp(spans_s, times_s[measured], watts[measured]).mean(axis=1)
        if not MIN_W <= labels.min() <= labels.max() <= MAX_W:
            raise InputError(
                f"{name}: its calorimetry gives {labels.min():.0f} to {labels.max():.0f} W. "
                "Put gross watts under `watts`, or METs under `mets`; leave missing ones blank."
            )
        return strides[0].channels, Walk.of(strides, strides[0].channels, person), labels

    def _sensors(self, name: str, rows: slice, cutting: _Cutting) -> list[Sensor]:
        sensors = [
            sensor_in_memory(name, roles, self._times_s[rows], self._values[rows, columns] * gains)
            for roles, (columns, gains) in self._groups.items()
        ]
        return sensors if cutting.window else sensors_for(name, sensors)

    def _watts(self, rows: slice, person: Participant) -> Floats:
        if "watts" in self._numbers:
            return self._numbers["watts"][rows]
        if person.mass_kg is None:
            raise InputError(f"{self._path}: METs need the mass_kg of {person.id}. Add it.")
        return self._numbers["mets"][rows] * MET_W_PER_KG * person.mass_kg

    def _person(self, subject: str) -> Participant:
        rows = np.flatnonzero(np.array(self._texts["subject"]) == subject)
        details: dict[str, set[float] | set[str]] = {}
        for key in self._numbers.keys() & _NUMBERS:
            values = self._numbers[key][rows]
            details[key] = set(np.unique(values[np.isfinite(values)]).tolist())
        for key in self._texts.keys() & {"sex", "wrist"}:
            words = {self._texts[key][row].casefold() for row in rows} - {""}
            details[key] = {_WORDS.get(word, word) for word in words}
        where = f"{self._path}: subject {subject[:64]}"
        if varying := sorted(key for key, values in details.items() if len(values) > 1):
            raise InputError(f"{where} has more than one {varying[0]}. Give each person one.")
        try:
            known = {key: next(iter(values)) for key, values in details.items() if values}
            return Participant.model_validate({"id": subject, **known})
        except ValidationError as error:
            detail = error.errors()[0]
            message = re.sub("^Input", "it", detail["msg"])
            raise InputError(f"{where}, {detail['loc'][0]}: {message}. Correct it.") from None


def _number_columns(table: Table, names: tuple[str, ...]) -> Mapping[str, Floats]:
    found = {name: index for name in names if (index := table.find(name)) is not None}
    return dict(zip(found, table.read(list(found.values())).T, strict=True)) if found else {}
