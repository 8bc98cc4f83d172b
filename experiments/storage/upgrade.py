"""Reads the steps of format 1 as those of today's, by filling in what it left unsaid."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from experiments.storage.config import SessionConfig
from hilo.exoskeleton import Applied
from hilo.profile import ZERO_TORQUE
from hilo.session import records as rec
from hilo.session.events import Opened
from hilo.session.history import History
from hilo.session.meter import Meter
from hilo.session.records import Phase
from hilo.session.step import Step


def upgraded(steps: Iterable[Step], config: SessionConfig) -> Iterator[Step]:
    """A session that has since been resumed has parts of both formats, the earlier one first."""
    format_1, method = _Format1(config), 1
    for step in steps:
        method = next((each.method for each in step.inputs if isinstance(each, Opened)), method)
        yield format_1.upgrade(step) if method == 1 else step


class _Format1:
    """It had one length for all conditions, and no record of a baseline or a familiarisation."""

    def __init__(self, config: SessionConfig) -> None:
        self._condition_s = config.protocol.condition_s
        self._history = History()
        self._meter = Meter(config.protocol, config.calorimetry, self._history)
        self._applied = ZERO_TORQUE

    def upgrade(self, step: Step) -> Step:
        history, records = self._history, []
        history.time_s = step.time_s
        for event in (*step.inputs, *step.sensed):
            history.add_event(event)
            if isinstance(event, Applied):
                self._applied = event.assistance
        for stored in step.records:
            for record in self._in_place_of(stored):
                history.add_record(record)
                records.append(record)
        return replace(step, records=tuple(records))

    def _in_place_of(self, record: rec.Record) -> list[rec.Record]:
        history = self._history
        if isinstance(record, rec.Proposed):
            count = len(record.candidates)
            lengths_s = (self._condition_s,) * count
            return [replace(record, labels=("candidate",) * count, lengths_s=lengths_s)]
        if isinstance(record, rec.StopTorque):
            self._applied = ZERO_TORQUE
        if not isinstance(record, rec.PhaseStarted) or not history.phases:
            return [record]
        start_s, left = history.phases[-1]
        baseline, now_s = history.baselines.get(left.epoch), history.time_s
        if baseline and left.phase is Phase.BASELINE and record.phase is Phase.FAMILIARISATION:
            return [self._meter.baseline(baseline, ZERO_TORQUE, left.epoch, now_s), record]
        moved_on = record.phase in (Phase.SEARCH, Phase.VALIDATION)
        if left.phase is Phase.FAMILIARISATION and moved_on and self._applied != ZERO_TORQUE:
            return [rec.PhaseWalked(self._meter.observe(self._applied, start_s, now_s)), record]
        return [record]
