"""Runs recordings through a wearable estimator, holding only the totals in memory."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from devices.files.phone.files import ImuRecording
from estimators.data.dataset import Walk
from estimators.model import Model
from hilo.errors import InputError
from hilo.motion.cutting import THIGH_ROLES, Piece, cut, sensors_for
from hilo.motion.energy import Body, EnergyLedger
from hilo.motion.windows import WindowSettings
from hilo.settings import Participant
from hilo.strides import Estimate, Segmentation, Stride

_EARLIEST_DATE_S = 1e9  # 2001: a clock that reads more counts from 1970, not from its switch-on


class WearableMeter:
    """Time is on the recordings' calendar if they have one, or else runs from the first sample."""

    def __init__(self, model: Model, participant: Participant, start: datetime | None) -> None:
        model.check_participant(participant)
        self._model, self._participant = model, participant
        self._window = None
        if model.segmentation is Segmentation.WINDOW:
            self._window = WindowSettings.model_validate(model.card.preprocessing)
        self.resting_w = None if self._window else Body.of(participant).standing_w
        self.ledger = EnergyLedger(self.resting_w)
        self.rejections: Counter[str] = Counter()
        self.doubts: Counter[str] = Counter()
        self.is_dated = start is not None
        self._forced_start_s = start.replace(tzinfo=UTC).timestamp() if start else None
        self.start_s = self.end_s = math.nan

    def run(self, recordings: Sequence[ImuRecording]) -> Iterator[tuple[Stride, Estimate | None]]:
        """Every stride, with its times on the meter's clock, once it is in the ledger."""
        firsts_s = [_first_time_s(recording) for recording in recordings]
        on_calendar = self._forced_start_s is None and min(firsts_s) > _EARLIEST_DATE_S
        self.is_dated |= on_calendar
        order = np.argsort(firsts_s) if on_calendar else range(len(recordings))
        self.start_s = self.end_s = min(firsts_s) if on_calendar else self._forced_start_s or 0.0
        for recording, first_s in ((recordings[i], firsts_s[i]) for i in order):
            if on_calendar and first_s < self.end_s - 1:
                raise InputError(
                    f"{recording.name} overlaps another recording in time, so that time would "
                    "count twice. Estimate them one by one."
                )
            shift_s = 0.0 if on_calendar else self.end_s - first_s
            for piece in self._cut(recording):
                yield from self._enter(piece, shift_s)

    def _cut(self, recording: ImuRecording) -> Iterator[Piece]:
        roles = self._model.channels if self._window else THIGH_ROLES
        site = "wrist" if self._model.card.family == "wei" else "thigh"
        sensors = sensors_for(recording.name, recording.sensors, roles, site)
        return cut(recording.name, sensors, self._window)

    def _enter(self, piece: Piece, shift_s: float) -> Iterator[tuple[Stride, Estimate | None]]:
        if piece.resumed_s is not None:
            self.ledger.resume(piece.resumed_s + shift_s)
        estimates = iter(self._estimate([each for each in piece.strides if not each.rejected]))
        for stride in piece.strides:
            estimate = None if stride.rejected else next(estimates)
            if estimate and stride.channel_problems:
                estimate = replace(
                    estimate, unfamiliar=next(iter(stride.channel_problems.values()))
                )
            if stride.rejected:
                self.rejections[stride.rejected] += 1
            elif estimate and estimate.unfamiliar:
                self.doubts[estimate.unfamiliar] += 1
            moved = replace(stride, start_s=stride.start_s + shift_s, end_s=stride.end_s + shift_s)
            self.ledger.enter(moved.start_s, moved.end_s, estimate.watts if estimate else None)
            yield moved, estimate
        if piece.stopped_s is not None:
            self.end_s = piece.stopped_s + shift_s
            self.ledger.rest_until(self.end_s)

    def _estimate(self, strides: Sequence[Stride]) -> list[Estimate]:
        if not strides:
            return []
        return self._model.estimate_walk(Walk.of(strides, self._model.channels, self._participant))


def _first_time_s(recording: ImuRecording) -> float:
    return min(sensor.first_s for sensor in recording.sensors)
