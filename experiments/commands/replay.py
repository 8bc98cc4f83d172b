"""`hilo replay`: recompute, re-score or play back a session, or rank a foreign recording."""

import argparse
from dataclasses import asdict
from pathlib import Path

from experiments.analysis.replay.verify import Verification, verify
from experiments.analysis.replay.what_if import what_if
from experiments.arguments import load_settings
from experiments.outcome import ExitCode, Outcome
from experiments.storage.config import UserSettings
from experiments.storage.stored import StoredSession, open_session
from hilo.errors import InputError
from hilo.session.events import METHOD


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="a session folder, or recordings"
    )
    parser.add_argument(
        "--conditions", type=Path, metavar="FILE", help="for recordings: a table of condition times"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where re-scored tables go")
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument("--lsl", action="store_true", help="play the raw signals back onto LSL")
    shown.add_argument("--console", action="store_true", help="watch it in the web console")
    parser.add_argument(
        "--speed", type=float, default=1.0, metavar="X", help="of a playback, times real time"
    )


def run(args: argparse.Namespace) -> Outcome:
    if missing := [path for path in args.paths if not path.exists()]:
        raise InputError(f"{missing[0]} does not exist. Name a session folder, or recordings.")
    if not any(path.is_dir() for path in args.paths):
        if args.console:
            raise InputError("--console shows a session folder, not recordings. Leave it out.")
        from experiments.analysis.recordings.config import RecordingConfig
        from experiments.analysis.recordings.ranking import rank_recording

        config = load_settings(RecordingConfig, args)
        return rank_recording(args.paths, args.conditions, config, args.out)
    if len(args.paths) > 1 or args.conditions:
        raise InputError("A session folder is replayed alone, and has its own conditions.")
    if not 0.1 <= args.speed <= 1000:
        raise InputError(f"--speed is {args.speed}; it should be from 0.1 to 1000.")
    stored = open_session(args.paths[0])
    if args.out and args.out.resolve().is_relative_to(stored.folder.path.resolve()):
        raise InputError("A replay never writes into its session. Choose another --out.")
    if args.lsl:
        return _play_back(stored, args)
    if args.console:
        return _verdict(stored, _watch(stored, args))
    if args.overrides or args.config:
        return what_if(stored, UserSettings(args.overrides, args.config), args.out)
    return _verdict(stored, verify(stored))


def _watch(stored: StoredSession, args: argparse.Namespace) -> Verification:
    from experiments.lab.console.replay import watched_in_console

    if others := [word for word in args.overrides if not word.startswith("console.")]:
        raise InputError(f"--console shows the session as it ran. Leave out {others[0]}.")
    settings = UserSettings(args.overrides, args.config).over().console  # never the folder's
    with watched_in_console(stored, settings, args.speed) as watch:
        return verify(stored, watch)


def _verdict(stored: StoredSession, result: Verification) -> Outcome:
    unchecked = result.strides_without_signals
    if unchecked and not result.strides and not result.difference:
        raise InputError(
            f"{stored.folder.path} has none of its raw signals, so there is nothing to recompute. "
            "Put its signals-*.xdf files back."
        )
    data = {
        "identical": result.difference is None,
        "difference": result.difference,
        "strides": result.strides,
        "strides_without_signals": unchecked,
        "recorded_s": result.recorded_s,
        "parts": [asdict(part) for part in result.parts],
    }
    if result.difference:
        return Outcome(data, f"First difference {result.difference}.", ExitCode.CHECK_FAILED)
    text = f"identical: {result.strides} strides in {result.recorded_s:.0f} s of raw signals."
    if unchecked:
        text += f" The signals are cut short: {unchecked} more strides were taken from the journal."
    for part in result.parts:
        if part.from_journal:
            maker = "a plug-in optimizer" if part.method == METHOD else f"method {part.method}"
            text += (
                f"\nPart {part.part} was made by {maker}. "
                f"Recomputed: {', '.join(part.recomputed)}. "
                f"Taken from the journal: {', '.join(part.from_journal)}."
            )
        elif any(each.from_journal for each in result.parts):
            text += f"\nPart {part.part} was made by today's method, and all of it was recomputed."
    return Outcome(data, text)


def _play_back(stored: StoredSession, args: argparse.Namespace) -> Outcome:
    from devices.lsl.loopback import use_loopback
    from experiments.analysis.replay.playback import play_back

    # The folder must not decide what goes onto a network, so only today's settings count.
    lsl = UserSettings(args.overrides, args.config).over({"lsl": {"loopback": True}}).lsl
    if lsl.loopback:
        use_loopback()
    played_s = play_back(stored, args.speed, lsl.timeout_s)
    return Outcome({"recorded_s": played_s}, f"Played {played_s:.0f} s of raw signals.")
