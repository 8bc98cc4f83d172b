"""The part of `hilo run` and `hilo demo` that is the same: folder, operator, rig and wind-up."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from experiments.arguments import load_settings
from experiments.lab.conduct import Sitting, conduct
from experiments.lab.console.attending import console_beside
from experiments.lab.operator.interrupts import signals_to
from experiments.lab.operator.keys import keys_to
from experiments.lab.operator.terminal import terminal_for
from experiments.lab.resume import NEW_BASELINE_AFTER_S, break_length_s, resumed_config
from experiments.report.closing import write_closing_report
from experiments.storage.assembly import build_search, require_breaths_if_needed
from experiments.storage.config import SessionConfig
from experiments.storage.creation import create_session, default_path, discard_unstarted
from experiments.storage.exports import keep_longer_exports, write_exports
from experiments.storage.folder import SessionFolder
from experiments.storage.stored import open_session
from hilo.errors import InputError
from hilo.rig import Rig
from hilo.session.records import Status

_RESTART_GAP_S = 1.0  # keeps session time rising, even if the wall clock was put back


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


def session_folder(args: argparse.Namespace, prefix: str) -> SessionFolder:
    folder = SessionFolder(args.out or default_path(prefix))
    folder.require_unused()
    return folder


def begin(folder: SessionFolder, config: SessionConfig, virtual: bool) -> Sitting:
    require_breaths_if_needed(config)
    stored = create_session(folder, config, virtual)
    return Sitting(stored, stored.config)


def resume(args: argparse.Namespace, virtual: bool) -> Sitting:
    stored = open_session(args.resume)
    if stored.manifest.virtual != virtual:
        made_by = "demo" if stored.manifest.virtual else "run"
        raise InputError(
            f"{args.resume} was made by `hilo {made_by}`, and real and virtual walking must not "
            f"mix. Use hilo {made_by} --resume {args.resume}."
        )
    break_s = break_length_s(stored)
    start_s = stored.history.time_s + max(break_s, _RESTART_GAP_S) if stored.history.parts else 0.0
    new_baseline = args.new_baseline or break_s > NEW_BASELINE_AFTER_S
    # The folder must not decide what listens on a network, so only today's console counts.
    today = {"console": load_settings(SessionConfig, args).console}
    config = resumed_config(stored, args).model_copy(update=today)
    return Sitting(stored, config, start_s, new_baseline)


def attend(
    sitting: Sitting, open_rig: Callable[[Sitting], Rig], is_new: bool, console: bool = False
) -> None:
    """Run the sitting with an operator at the terminal, and perhaps at the console."""
    if console:
        enabled = sitting.config.console.model_copy(update={"enabled": True})
        sitting.config = sitting.config.model_copy(update={"console": enabled})
    _attend(sitting, open_rig, is_new)
    if sitting.config.report:
        write_closing_report(sitting.stored)


def _attend(sitting: Sitting, open_rig: Callable[[Sitting], Rig], is_new: bool) -> None:
    stored = sitting.stored
    try:
        with stored.folder.locked(), ExitStack() as stack:
            if stored.history.status is Status.COMPLETED:  # a kill may have come just after
                write_exports(stored.folder, stored.history)
                return
            keep_longer_exports(stored.folder, stored.history)
            stack.enter_context(signals_to(sitting.operator))
            build_search(sitting.config)  # refuses bad bounds before any equipment is touched
            stack.enter_context(console_beside(sitting))
            keys = stack.enter_context(keys_to(sitting.operator))
            stack.enter_context(terminal_for(sitting.operator, keys))
            conduct(sitting, stack.enter_context(closing(open_rig(sitting))))
    finally:
        if is_new and not stored.history.parts:
            discard_unstarted(stored.folder)
