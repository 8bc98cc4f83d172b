"""Turns session folders that hold calorimetry into a data set."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from estimators.data.dataset import SIMULATED, Dataset, MeasuredTrial, Walk
from experiments.analysis.replay.resense import Resensed, resense
from experiments.storage.attached import breaths_of
from experiments.storage.models import BEST_FIRST
from experiments.storage.stored import StoredSession, open_session
from hilo.calorimetry.fits import Power
from hilo.channels import SensorSet, StreamKind, is_emg
from hilo.errors import InputError
from hilo.session.history import ConditionEntry
from hilo.session.records import StrideUse, Verdict
from hilo.session.savings import measure
from hilo.settings import Participant
from hilo.signals.source import make_stride_source
from hilo.strides import Context, Estimate, Segmentation, Stride

_MIN_STRIDES = 3
_MAX_FAULTY_SHARE = 0.5  # a channel faulty in more of a session's strides is not learned from
_NOISY_LABELS_PCT = 6.0
_USELESS_LABELS_PCT = 15.0  # two minutes of breaths give about 5 %, and 20 s about 30
_ENOUGH_PRECISE_LABELS = 4


@dataclass(frozen=True)
class _Cutter:
    """Stands in for the model, so that strides are screened by no muscle in particular."""

    channels: tuple[str, ...]
    segmentation: Segmentation
    name: str = "cutter"

    def estimate(self, stride: Stride, context: Context) -> Estimate:
        return Estimate(1.0)


@dataclass(frozen=True)
class _LabelledCondition:
    name: str
    power: Power
    strides: list[Resensed]

    @property
    def error_pct(self) -> float:
        return 100 * self.power.standard_error_w / self.power.watts


@dataclass(frozen=True)
class _LabelledSession:
    stored: StoredSession
    segmentation: Segmentation
    preprocessing: dict[str, float]
    bouts: list[_LabelledCondition]

    @property
    def subject(self) -> str:
        code = self.stored.config.participant.id
        return self.stored.folder.path.resolve().name if code == Participant().id else code

    @property
    def sound_channels(self) -> list[str]:
        strides = [each.stride for bout in self.bouts for each in bout.strides]
        return [
            role
            for role in strides[0].channels
            if np.mean([not _is_sound(each, [role]) for each in strides]) <= _MAX_FAULTY_SHARE
        ]


def load_sessions(
    paths: Sequence[Path], sensors: SensorSet | None, wanted: Sequence[str]
) -> Dataset:
    """Strides are cut afresh from the raw signals. `wanted` narrows the channels."""
    visits = _precise_enough([_visit(open_session(path), sensors) for path in paths])
    first = visits[0]
    for visit in visits:
        if (visit.segmentation, visit.preprocessing) != (first.segmentation, first.preprocessing):
            raise InputError(
                f"{visit.stored.folder.path} and {first.stored.folder.path} cut or filtered "
                "strides differently. Train on sessions with the same `strides` settings."
            )
    sound = [visit.sound_channels for visit in visits]
    shared = [role for role in sound[0] if all(role in each for each in sound)]
    channels = tuple(role for role in shared if role in wanted) or tuple(shared)
    trials = [
        trial
        for visit in visits
        for bout in visit.bouts
        if (trial := _trial(visit, bout, channels))
    ]
    if not (channels and trials):
        raise InputError("these sessions share no sound channel. Train on fewer of them.")
    simulated = any(visit.stored.manifest.virtual for visit in visits)
    left_out = sorted({role for each in sound for role in each} - set(shared))
    return Dataset(
        "sessions",
        SIMULATED if simulated else "the lab's own sessions",
        channels,
        tuple(trials),
        first.segmentation,
        first.preprocessing,
        notes=_notes(visits, left_out),
    )


def _precise_enough(visits: list[_LabelledSession]) -> list[_LabelledSession]:
    """Short conditions would drown long ones in noise. With nothing better, they are kept."""
    precise = [
        replace(
            visit, bouts=[bout for bout in visit.bouts if bout.error_pct <= _USELESS_LABELS_PCT]
        )
        for visit in visits
    ]
    kept, walked = (sum(len(visit.bouts) for visit in each) for each in (precise, visits))
    if kept < _ENOUGH_PRECISE_LABELS or kept == walked:
        return visits
    print(f"Left out {walked - kept} conditions whose calorimetry is too noisy.", file=sys.stderr)
    return [visit for visit in precise if visit.bouts]


def _visit(stored: StoredSession, sensors: SensorSet | None) -> _LabelledSession:
    path, config, history = stored.folder.path, stored.config, stored.history
    print(f"Reading {path} ...", file=sys.stderr)
    measured = measure(history, breaths_of(stored), config.calorimetry).conditions
    labelled = [
        (entry, power)
        for entry, power in measured
        if power and power.watts > 0 and entry.end.verdict is Verdict.MEASURED
    ]
    if not labelled:
        raise InputError(
            f"{path} has no condition with calorimetry. Add the cart's export with `hilo attach`."
        )
    sensors, cutter = _cutter(stored, sensors)
    strides = [
        each
        for each in resense(stored, models={sensors: cutter})
        if each.context.baseline is not None and not each.stride.rejected
    ]
    bouts = [_bout(stored, entry, power, strides) for entry, power in labelled]
    if not (bouts := [bout for bout in bouts if bout.strides]):
        raise InputError(f"{path} has no good strides in its raw signals. Leave it out.")
    filters = {key: hz for key, hz in config.strides.model_dump().items() if key.endswith("_hz")}
    return _LabelledSession(
        stored, cutter.segmentation, {} if sensors is SensorSet.IMU else filters, bouts
    )


def _cutter(stored: StoredSession, sensors: SensorSet | None) -> tuple[SensorSet, _Cutter]:
    config, layouts = stored.config, stored.history.layouts
    choices = sorted(BEST_FIRST, key=lambda each: StreamKind.ANKLES in each.kinds)  # only if asked
    recorded = [each for each in choices if set(each.kinds) <= layouts.keys()]
    sensors = (sensors or next(iter(recorded), SensorSet.PLATES)).among(layouts)
    if sensors not in recorded:
        raise InputError(
            f"{stored.folder.path} did not record sensors={sensors.value}. "
            f"Choose one of {', '.join(recorded)}."
        )
    imu = sensors is SensorSet.IMU
    segmentation = Segmentation.THIGH_GYROSCOPE if imu else Segmentation.HEEL_STRIKE
    source = make_stride_source(
        segmentation, sensors, config.streams, layouts, config.strides, config.participant.mass_kg
    )
    return sensors, _Cutter(tuple(r for r in source.channels if not is_emg(r)), segmentation)


def _bout(
    stored: StoredSession, entry: ConditionEntry, power: Power, strides: Sequence[Resensed]
) -> _LabelledCondition:
    """Only strides after gait had settled on the condition's profile."""
    start, seen = entry.start, entry.end.observation
    settled_s = max(
        [
            each.stride.end_s
            for each in stored.history.strides
            if each.condition == start.condition and each.use is StrideUse.SETTLING
        ],
        default=seen.start_s,
    )
    own = [
        each
        for each in strides
        if each.epoch == seen.epoch
        and settled_s < (each.stride.start_s + each.stride.end_s) / 2
        and each.stride.end_s <= seen.end_s
    ]
    unique = f"{stored.folder.path.resolve().name} {start.condition:03d}"
    return _LabelledCondition(start.label if start.generation is None else unique, power, own)


def _trial(
    visit: _LabelledSession, bout: _LabelledCondition, channels: Sequence[str]
) -> MeasuredTrial | None:
    strides = [each.stride for each in bout.strides if _is_sound(each.stride, channels)]
    context = bout.strides[0].context
    if len(strides) < _MIN_STRIDES or context.baseline is None:
        return None
    walk = Walk.of(strides, channels, context.participant, context.baseline)
    return MeasuredTrial(visit.subject, bout.name, walk, np.full(len(strides), bout.power.watts))


def _is_sound(stride: Stride, channels: Sequence[str]) -> bool:
    return all(role in stride.channels and role not in stride.channel_problems for role in channels)


def _notes(visits: Sequence[_LabelledSession], left_out: Sequence[str]) -> tuple[str, ...]:
    error_pct = np.median([bout.error_pct for visit in visits for bout in visit.bouts])
    notes = [f"The calorimetry of a typical condition has a standard error of {error_pct:.1f} %."]
    if error_pct > _NOISY_LABELS_PCT:
        notes.append(
            "That is too noisy to fit or judge a model well. Walk each for two minutes or more."
        )
    if left_out:
        notes.append(f"Absent or faulty in some session, so not used: {', '.join(left_out)}."[:999])
    return tuple(notes)
