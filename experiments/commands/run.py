"""`hilo run`: a lab session."""

import argparse
from collections.abc import Sequence

from devices.rigs import open_lab_rig
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from experiments.session import launch
from experiments.session.assembly import mass_kg
from experiments.session.conduct import Sitting
from experiments.session.config import SessionConfig
from experiments.session.sensors import choose_sensors
from experiments.session.summary import summarise
from hilo.errors import InputError
from hilo.rig import Rig
from hilo.session.events import HostFault, Input
from hilo.session.machine import Session
from hilo.session.records import HoldKind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    launch.add_session_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    sitting = launch.resume(args, virtual=False) if args.resume else _begin(args)
    launch.attend(sitting, _open_rig, is_new=not args.resume, console=args.console)
    return summarise(sitting.stored)


def _begin(args: argparse.Namespace) -> Sitting:
    config = load_settings(SessionConfig, args)
    folder = launch.session_folder(args, config.participant.id)
    if config.transport == "direct":
        raise InputError("transport=direct is for the virtual lab. Use `hilo demo`, or unset it.")
    sensors = choose_sensors(config, config.streams.named())
    mass_kg(config)
    return launch.begin(folder, config.model_copy(update={"sensors": sensors}), virtual=False)


def _open_rig(sitting: Sitting) -> Rig:
    def give_up_if_alone(_: float, session: Session) -> Sequence[Input]:
        if session.hold is None or sitting.desk.attendants or sitting.desk.has_commands:
            return []
        cause = session.hold.reason if session.hold.kind is HoldKind.FAULT else "it was paused"
        return [HostFault(f"{cause}; no keyboard or console was there to resume it", fatal=True)]

    config = sitting.config
    sitting.sources.append(give_up_if_alone)
    return open_lab_rig(
        config.streams, config.exoskeleton, mass_kg(config), config.lsl, config.safety
    )
