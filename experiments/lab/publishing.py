"""Lets LabRecorder and real-time targets follow a session over LSL."""

from devices.lsl.outlets import SessionOutlets
from experiments.storage.config import SessionConfig
from experiments.storage.recorder import markers
from hilo.session.events import ScoredStride
from hilo.session.records import Apply, ConditionEnded, StopTorque
from hilo.session.step import Step


class Publisher:
    def __init__(self, session_id: str, config: SessionConfig, clock_offset_s: float) -> None:
        self._controller = config.controller.build()
        self._outlets = SessionOutlets(session_id, self._controller, config.protocol.cost_unit)
        self._offset_s = clock_offset_s
        self._commanded = self._controller.generic

    def publish(self, step: Step) -> None:
        now_s = step.time_s - self._offset_s
        for event in step.sensed:
            if isinstance(event, ScoredStride) and event.watts is not None:
                self._outlets.watts(event.watts, event.end_s - self._offset_s)
        for text in markers(step):
            self._outlets.marker(text, now_s)
        for record in step.records:
            if isinstance(record, Apply):
                self._commanded = record.assistance
                self._outlets.parameters(self._commanded, now_s)
            elif isinstance(record, StopTorque):
                self._outlets.parameters(self._controller.scaled(self._commanded, 0.0), now_s)
            elif isinstance(record, ConditionEnded) and (seen := record.observation).is_measured:
                assert seen.cost is not None
                self._outlets.cost(seen.cost, now_s)

    def close(self) -> None:
        self._outlets.close()
