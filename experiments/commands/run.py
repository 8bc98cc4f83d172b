"""`hilo run`: a lab session."""

import argparse
from collections.abc import Sequence
from functools import partial

from devices.rigs import open_lab_rig
from experiments.lab import launch
from experiments.lab.conduct import Sitting
from experiments.lab.preflight.gate import CheckFailedError, open_checked_rig
from experiments.lab.rehearsal.finding import load_lab_settings
from experiments.outcome import ExitCode, Outcome
from experiments.report.summary import summarise
from experiments.storage.assembly import mass_kg
from experiments.storage.models import choose_sensors
from hilo.errors import InputError
from hilo.rig import Rig
from hilo.session.events import HostFault, Input
from hilo.session.machine import Session
from hilo.session.records import HoldKind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    launch.add_session_arguments(parser)
    parser.add_argument("--skip-check", action="store_true", help="start without `hilo check`")


def run(args: argparse.Namespace) -> Outcome:
    sitting = launch.resume(args, virtual=False) if args.resume else _begin(args)
    open_rig = partial(_open_rig, check=not args.skip_check)
    try:
        launch.attend(sitting, open_rig, is_new=not args.resume, console=args.console)
    except CheckFailedError as failure:
        verdict = "Nothing was started. Put that right and run it again, or pass --skip-check."
        data = failure.findings.as_data() | {"error": verdict}
        return Outcome(data, f"{failure.findings.as_text()}\n{verdict}", ExitCode.CHECK_FAILED)
    return summarise(sitting.stored)


def _begin(args: argparse.Namespace) -> Sitting:
    config = load_lab_settings(args)
    folder = launch.session_folder(args, config.participant.id)
    if config.transport == "direct":
        raise InputError("transport=direct is for the virtual lab. Use `hilo demo`, or unset it.")
    sensors = choose_sensors(config, config.streams.named())
    mass_kg(config)
    return launch.begin(folder, config.model_copy(update={"sensors": sensors}), virtual=False)


def _open_rig(sitting: Sitting, check: bool) -> Rig:
    def give_up_if_alone(_: float, session: Session) -> Sequence[Input]:
        if session.hold is None or sitting.operator.attendants or sitting.operator.has_commands:
            return []
        cause = session.hold.reason if session.hold.kind is HoldKind.FAULT else "it was paused"
        return [HostFault(f"{cause}; no keyboard or console was there to resume it", fatal=True)]

    config = sitting.config
    sitting.sources.append(give_up_if_alone)
    if check:
        return open_checked_rig(sitting)
    return open_lab_rig(
        config.streams, config.exoskeleton, mass_kg(config), config.lsl, config.safety
    )
