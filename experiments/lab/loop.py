"""The control loop: it carries samples and events to the engine, and commands to the motor."""

from collections.abc import Mapping, Sequence

from experiments.lab.launch import InputSource, Listener
from experiments.storage.recorder import Recorder
from hilo.channels import StreamKind
from hilo.rig import Rig
from hilo.session.engine import Engine
from hilo.session.events import HostFault, Input, Opened
from hilo.session.records import Apply, StopTorque
from hilo.streams import Chunk

STALL_S = 1.0  # a loop this late has stopped watching the wearer
WIND_DOWN_S = 0.8  # for a lost stop frame to be sent again, and for the ramp to finish


class ControlLoop:
    def __init__(
        self,
        engine: Engine,
        rig: Rig,
        recorder: Recorder,
        clock_offset_s: float,
        sources: Sequence[InputSource],
        listeners: Sequence[Listener],
    ) -> None:
        """Session time is the rig's time plus `clock_offset_s`."""
        self._engine = engine
        self._rig = rig
        self._recorder = recorder
        self._offset_s = clock_offset_s
        self._sources = sources
        self._listeners = listeners
        self._last_s = rig.now_s()

    def run(self, opened: Opened) -> None:
        """Returns when the session has ended. However it leaves, it commands zero torque."""
        try:
            self._rig.pull()  # what piled up while we were starting belongs to no session
            self._step(self._last_s, {}, [opened])
            self._last_s = self._rig.now_s()
            while self._engine.session.ended is None:
                self._rig.wait()
                self._turn()
        finally:
            self._wind_down()

    def _turn(self) -> None:
        chunks = self._rig.pull()
        rig_s = self._rig.now_s()
        inputs: list[Input] = []
        for source in self._sources:
            inputs += source(rig_s + self._offset_s, self._engine.session)
        # Faults go last, so that a resume that crossed with one cannot clear it unseen.
        inputs += self._rig.link.poll(rig_s)
        if (gap_s := rig_s - self._last_s) > STALL_S:
            inputs.append(HostFault(f"this computer stalled for {gap_s:.1f} s"))
        self._last_s = rig_s
        if self._offset_s:
            chunks = {
                kind: Chunk(chunk.times_s + self._offset_s, chunk.values)
                for kind, chunk in chunks.items()
            }
        self._step(rig_s, chunks, inputs)

    def _step(
        self, rig_s: float, chunks: Mapping[StreamKind, Chunk], inputs: Sequence[Input]
    ) -> None:
        self._recorder.add(chunks)
        step = self._engine.step(rig_s + self._offset_s, chunks, inputs)
        commands = [record for record in step.records if isinstance(record, Apply | StopTorque)]
        # A stop leaves before the disk is touched; a profile, only once it is on record.
        if any(isinstance(command, StopTorque) for command in commands):
            self._rig.link.stop(self._rig.now_s())
        if not self._recorder.record(step):
            return
        now_s = self._rig.now_s()
        if commands and isinstance(commands[-1], Apply) and now_s - rig_s <= STALL_S:
            self._rig.link.apply(commands[-1].assistance, now_s)
        for listener in self._listeners:
            listener(step)

    def _wind_down(self) -> None:
        rig = self._rig
        rig.link.stop(start_s := rig.now_s())
        while rig.now_s() - start_s < WIND_DOWN_S:
            rig.wait()
            rig.link.poll(rig.now_s())
