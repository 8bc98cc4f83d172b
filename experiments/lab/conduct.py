"""Conducts one part of a session: wires a rig, the folder and the operator to the control loop."""

import itertools
import traceback
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field

from devices.files.carts.growing import GrowingExport
from experiments.lab.operator.queue import OperatorQueue
from experiments.lab.operator.view import snapshot
from experiments.lab.publishing import Publisher
from experiments.lab.resume import restore
from experiments.lab.runner import InputSource, Listener, Runner
from experiments.storage.assembly import build_engine
from experiments.storage.config import SessionConfig
from experiments.storage.creation import store_models
from experiments.storage.exports import write_exports
from experiments.storage.folder import Part, replace_file
from experiments.storage.models import choose_models
from experiments.storage.recorder import Recorder
from experiments.storage.stored import StoredSession
from hilo.channels import StreamKind
from hilo.errors import HiloError
from hilo.rig import Rig
from hilo.session.engine import Engine
from hilo.session.events import BreathTaken, Input, Opened, StreamStatus
from hilo.session.machine import Session
from hilo.session.step import Step


@dataclass
class Sitting:
    """What one start of the program is to do."""

    stored: StoredSession
    config: SessionConfig  # the stored one, with today's ports and stream names
    start_s: float = 0.0
    new_baseline: bool = False
    operator: OperatorQueue = field(default_factory=OperatorQueue)
    sources: list[InputSource] = field(default_factory=list)
    listeners: list[Listener] = field(default_factory=list)
    disk_fails_at_s: float | None = None  # for the virtual lab


def conduct(sitting: Sitting, rig: Rig) -> None:
    """Once the session has started, no error escapes: the manifest keeps it, and torque is zero."""
    stored = sitting.stored
    if not stored.history.parts:
        models = choose_models(sitting.config, rig.layouts, stored.manifest.virtual)
        store_models(stored.folder, models)
    # The engine runs on the stored models, so that replay has exactly the same ones.
    engine = build_engine(stored.config, stored.models, stored.prior)
    journal_bytes = restore(engine, stored)
    engine.check_layouts(rig.layouts)
    numbers = itertools.count(stored.history.parts + 1)
    number = next(each for each in numbers if not stored.folder.signals(each).exists())
    part = stored.manifest.parts[number] = Part.starting(sitting.start_s, rig.now_s())
    stored.folder.write_manifest(stored.manifest)
    try:
        _run(sitting, rig, engine, number, journal_bytes)
    except (Exception, KeyboardInterrupt) as error:
        expected = isinstance(error, HiloError | OSError)
        part.error = str(error) if expected else f"internal error {error!r}; see error.log"
        with suppress(OSError):
            stored.folder.write_manifest(stored.manifest)
            if not expected:
                replace_file(stored.folder.file("error.log"), traceback.format_exc().encode())
    with suppress(OSError):  # `hilo report` writes them again from the journal
        write_exports(stored.folder, stored.history)


def _run(sitting: Sitting, rig: Rig, engine: Engine, number: int, journal_bytes: int) -> None:
    stored, config, operator = sitting.stored, sitting.config, sitting.operator
    offset_s = sitting.start_s - stored.manifest.parts[number].lsl_time_s

    def show(_: Step) -> None:
        operator.view = snapshot(engine, stored.history, config.search.population)

    sources = [*sitting.sources, lambda now_s, session: operator.take()]
    listeners = [show, *sitting.listeners]
    with ExitStack() as stack:
        recorder = Recorder(
            stored.folder,
            number,
            rig.layouts,
            stored.history,
            journal_bytes,
            sitting.disk_fails_at_s,
        )
        stack.enter_context(closing(recorder))
        if config.calorimetry.export:
            export = stack.enter_context(closing(GrowingExport(config.calorimetry)))
            sources.append(_ExportedBreaths(export))
        if config.lsl.publish and not stored.manifest.virtual:
            publisher = Publisher(stored.folder.path.resolve().name, offset_s)
            listeners.append(stack.enter_context(closing(publisher)).publish)
        runner = Runner(engine, rig, recorder, offset_s, sources, listeners)
        runner.run(Opened(number, dict(rig.layouts), sitting.new_baseline))


class _ExportedBreaths:
    def __init__(self, export: GrowingExport) -> None:
        self._export = export
        self._problem: str | None = None

    def __call__(self, now_s: float, _: Session) -> Sequence[Input]:
        inputs: list[Input] = [BreathTaken(b.time_s, b.watts) for b in self._export.poll(now_s)]
        if self._export.problem != self._problem:
            self._problem = self._export.problem
            inputs.append(StreamStatus(StreamKind.BREATHS, self._problem))
        return inputs
