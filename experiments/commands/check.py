"""`hilo check`: the pre-flight of streams, model, exoskeleton and disk. It commands no torque."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from experiments.lab.demo import demo_config
from experiments.lab.preflight.checklist import Checklist
from experiments.lab.preflight.equipment import open_lab, open_virtual_lab
from experiments.lab.rehearsal.lab_file import load_lab_settings
from experiments.outcome import ExitCode, Outcome, printable
from experiments.storage.config import UserSettings
from hilo.errors import InputError

_SECONDS = (6, 120)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=float, default=12.0, metavar="S", help="how long to listen; default 12"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("sessions"),
        metavar="DIR",
        help="where the session will go, for its free space; nothing is written",
    )


def run(args: argparse.Namespace) -> Outcome:
    if not _SECONDS[0] <= args.seconds <= _SECONDS[1]:
        raise InputError(
            f"--seconds {args.seconds:g} is refused; give {_SECONDS[0]} to {_SECONDS[1]}."
        )
    given = UserSettings(args.overrides, args.config)
    config = load_lab_settings(given)
    virtual = config.transport == "direct"
    checklist = Checklist(demo_config(given) if virtual else config, args.out, args.seconds)
    if virtual:
        rig = open_virtual_lab(checklist.config, checklist.findings)
    else:
        print(f"Checking the lab, at zero torque: walk for {args.seconds:g} s.", file=sys.stderr)
        rig = open_lab(config, checklist.findings, checklist.heed)
    with closing(rig):
        findings = checklist.run(rig)
    heading = "This is the virtual lab (transport=direct), not your equipment.\n" if virtual else ""
    return Outcome(
        findings.as_data() | {"virtual": virtual},
        heading + printable(findings.as_text()),
        ExitCode.DONE if findings.ok else ExitCode.CHECK_FAILED,
    )
