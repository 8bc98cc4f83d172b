"""Runs one part of a session, from taking its folder to writing its report."""

import itertools
import sys
import traceback
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress

from devices.exo.drivers import as_searched
from devices.files.carts.growing import GrowingExport
from devices.rigs import open_lab_rig
from estimators.atomic import replace_file
from experiments.lab.console.attending import console_beside
from experiments.lab.demo import open_demo_rig
from experiments.lab.launch import InputSource, Launch
from experiments.lab.loop import ControlLoop
from experiments.lab.operator.interrupts import platform_guards
from experiments.lab.operator.keys import keys_to
from experiments.lab.operator.terminal import terminal_for
from experiments.lab.operator.view import snapshot
from experiments.lab.preflight.gate import open_checked_rig
from experiments.lab.publishing import Publisher
from experiments.report.summary import write_closing_report
from experiments.storage.assembly import build_engine, check_search, mass_kg
from experiments.storage.creation import discard_unstarted, store_models
from experiments.storage.exports import keep_longer_exports, write_exports
from experiments.storage.folder import Part
from experiments.storage.journal import FORMAT_VERSION
from experiments.storage.models import choose_models
from experiments.storage.recorder import Recorder
from hilo.channels import StreamKind
from hilo.errors import HiloError
from hilo.rig import Rig
from hilo.session import events as ev
from hilo.session.engine import Engine
from hilo.session.history import History
from hilo.session.machine import Session
from hilo.session.records import HoldKind, Status
from hilo.session.step import Step


def run_session(launch: Launch, rig: Rig | None = None) -> None:
    """Once anyone has walked, no error escapes: the manifest keeps it, and torque is zero.

    A caller that brings its own `rig`, as a benchmark does, also stands in for the operator: it
    gets no keys, console or report, and closes the rig itself.
    """
    stored, is_attended = launch.stored, rig is None
    try:
        with stored.folder.locked(), ExitStack() as stack:
            if stored.history.status is not Status.COMPLETED:
                keep_longer_exports(stored)
                # What is slow, or may be refused, comes before any equipment is kept waiting.
                history = stored.fold()
                check_search(stored.config)
                if rig is None:
                    stack.enter_context(platform_guards(launch.operator))
                    stack.enter_context(console_beside(launch))
                    keys = stack.enter_context(keys_to(launch.operator))
                    stack.enter_context(terminal_for(launch.operator, keys))
                    rig = stack.enter_context(closing(_open_rig(launch)))
                _walk_part(launch, rig, history)
            write_exports(stored)  # even of a completed one: a kill may have come just after
    finally:
        if launch.is_new and not stored.history.parts:
            discard_unstarted(stored.folder)
    if is_attended and launch.config.report:
        write_closing_report(stored)


def _open_rig(launch: Launch) -> Rig:
    config = launch.config
    _mention_lost_streams(launch)
    if launch.stored.manifest.virtual:
        return open_demo_rig(launch)
    launch.sources.append(_when_alone(launch))
    if launch.check:
        return open_checked_rig(launch)
    return open_lab_rig(
        config.streams,
        config.exoskeleton,
        mass_kg(config),
        config.lsl,
        config.safety,
        as_searched(config.controller.build(), config.search),
    )


def _mention_lost_streams(launch: Launch) -> None:
    """A stream that failed earlier may still be down, which would refuse the resume."""
    used = [phase.sensors.kinds for _, phase in launch.stored.history.phases]
    for kind in launch.config.streams.named():
        if used and kind in used[0] and kind not in used[-1]:
            print(
                f"This session went on without its {kind} stream. If that is still down, add "
                f"streams.{kind}.name=null.",
                file=sys.stderr,
            )


def _walk_part(launch: Launch, rig: Rig, history: History) -> None:
    stored, manifest = launch.stored, launch.stored.manifest
    if not stored.history.parts:
        store_models(stored.folder, choose_models(launch.config, rig.layouts, manifest.virtual))
    # It runs on the stored settings and models, and on the journal, exactly as its replay will.
    engine = build_engine(stored, history, live=True)
    engine.signals.open(rig.layouts)
    engine.session.search.prepare()
    numbers = itertools.count(stored.history.parts + 1)
    number = next(each for each in numbers if not stored.folder.signals(each).exists())
    part = manifest.parts[number] = Part.starting(launch.start_s, rig.now_s())
    manifest.version = FORMAT_VERSION  # first, so that an older hilo asks to be upgraded
    stored.folder.write_manifest(manifest)
    try:
        _control(launch, rig, engine, number)
    except (Exception, KeyboardInterrupt) as error:
        if stored.history.parts != number:  # it never began, and the journal tells an older ending
            raise
        expected = isinstance(error, HiloError | OSError)
        part.error = str(error) if expected else f"internal error {error!r}; see error.log"
        try:
            stored.folder.write_manifest(manifest)
        except OSError:
            stored.stale_files.append(stored.folder.manifest.name)
        if not expected:
            with suppress(OSError):
                replace_file(stored.folder.file("error.log"), traceback.format_exc().encode())


def _control(launch: Launch, rig: Rig, engine: Engine, number: int) -> None:
    stored, config, operator = launch.stored, launch.config, launch.operator
    virtual = stored.manifest.virtual
    offset_s = launch.start_s - stored.manifest.parts[number].lsl_time_s

    def show(_: Step) -> None:
        operator.view = snapshot(engine, config)

    sources = [*launch.sources, lambda now_s, session: operator.take()]
    listeners = [show, *launch.listeners]
    with ExitStack() as stack:
        disk_full_at_s = config.demo.disk_full_at_s if virtual and not launch.start_s else None
        recorder = Recorder(stored, number, rig.layouts, disk_full_at_s)
        stack.enter_context(closing(recorder))
        if config.calorimetry.export:
            export = stack.enter_context(closing(GrowingExport(config.calorimetry)))
            sources.append(_ExportedBreaths(export))
        if config.lsl.publish and not virtual:
            publisher = Publisher(stored.folder.path.resolve().name, config, offset_s)
            listeners.append(stack.enter_context(closing(publisher)).publish)
        opened = ev.Opened(
            number, dict(rig.layouts), launch.new_baseline, ev.METHOD, launch.uncomfortable
        )
        ControlLoop(engine, rig, recorder, offset_s, sources, listeners).run(opened)


def _when_alone(launch: Launch) -> InputSource:
    """With nobody to give the word, a hold ends the session. A changed gait is no danger."""

    def decide(_: float, session: Session) -> Sequence[ev.Input]:
        hold, operator = session.hold, launch.operator
        if hold is None or operator.attendants or operator.has_commands:
            return []
        last = session.history.log[-1]
        if hold.kind is HoldKind.GAIT_CHANGE and last.kind == hold.kind:  # and no fault since
            return [ev.Operator(ev.Action.RESUME, by="nobody attending")]
        by_person = hold.kind not in (HoldKind.FAULT, HoldKind.GAIT_CHANGE)
        cause = "it was paused" if by_person else hold.reason
        return [ev.HostFault(f"{cause}; no keyboard or console was there to resume it", fatal=True)]

    return decide


class _ExportedBreaths:
    def __init__(self, export: GrowingExport) -> None:
        self._export = export
        self._problem: str | None = None

    def __call__(self, now_s: float, _: Session) -> Sequence[ev.Input]:
        breaths = self._export.poll(now_s)
        inputs: list[ev.Input] = [ev.BreathTaken(each.time_s, each.watts) for each in breaths]
        if self._export.problem != self._problem:
            self._problem = self._export.problem
            inputs.append(ev.StreamStatus(StreamKind.BREATHS, self._problem))
        return inputs
