"""`hilo run`: a lab session."""

import argparse
from collections.abc import Callable
from pathlib import Path

from experiments.lab.launch import NEW_BASELINE_AFTER_S, Launch, new_session, resumed_session
from experiments.lab.preflight.gate import CheckFailedError
from experiments.lab.rehearsal.lab_file import load_lab_settings
from experiments.lab.run import run_session
from experiments.outcome import ExitCode, Outcome, printable
from experiments.report.summary import summarise
from experiments.storage.config import SessionConfig, UserSettings
from hilo.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_session_arguments(parser)
    parser.add_argument("--skip-check", action="store_true", help="start without `hilo check`")


def add_session_arguments(parser: argparse.ArgumentParser) -> None:
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--out", type=Path, metavar="DIR", help="a new folder for the session")
    place.add_argument("--resume", type=Path, metavar="DIR", help="go on with the session in DIR")
    parser.add_argument("--console", action="store_true", help="serve the web console too")
    parser.add_argument(
        "--new-baseline",
        action="store_true",
        help="with --resume: walk the baseline again, as after moving an electrode "
        f"(automatic after {NEW_BASELINE_AFTER_S / 60:.0f} minutes)",
    )
    parser.add_argument(
        "--uncomfortable",
        action="store_true",
        help="with --resume: the torque before the stop was uncomfortable, so mark it as U would",
    )


def launch_for(
    args: argparse.Namespace, configure: Callable[[UserSettings], SessionConfig], *, virtual: bool
) -> Launch:
    """`configure` makes the settings of a new session."""
    given = UserSettings(args.overrides, args.config)
    if args.resume:
        launch = resumed_session(
            args.resume,
            given,
            virtual=virtual,
            new_baseline=args.new_baseline,
            uncomfortable=args.uncomfortable,
        )
    elif args.uncomfortable:
        raise InputError("--uncomfortable marks what was felt before a stop. Add --resume DIR.")
    else:
        launch = new_session(configure(given), args.out, virtual=virtual)
    if args.console:
        enabled = launch.config.console.model_copy(update={"enabled": True})
        launch.config = launch.config.model_copy(update={"console": enabled})
    return launch


def run(args: argparse.Namespace) -> Outcome:
    launch = launch_for(args, load_lab_settings, virtual=False)
    launch.check = not args.skip_check
    try:
        run_session(launch)
    except CheckFailedError as failure:
        verdict = "Nothing was started. Put that right and run it again, or pass --skip-check."
        text = f"{printable(failure.findings.as_text())}\n{verdict}"
        return Outcome(failure.findings.as_data() | {"error": verdict}, text, ExitCode.CHECK_FAILED)
    return summarise(launch.stored)
