"""`hilo report`: write a session's report, or compare sessions."""

import argparse
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from experiments.outcome import Outcome
from experiments.report.charts import FIGURES_FOLDER
from experiments.report.comparison import TABLE_FILE, write_comparison
from experiments.report.findings import examine
from experiments.report.page import REPORT_FILE
from experiments.report.session import write_report
from experiments.storage.exports import keep_longer_exports, write_exports
from experiments.storage.stored import StoredSession, is_session, open_session
from hilo.errors import InputError

MAX_SESSIONS = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sessions", nargs="+", type=Path, metavar="DIR", help="sessions, or a folder of them"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: the session's own folder; for a comparison, a new one under results/",
    )


def run(args: argparse.Namespace) -> Outcome:
    if args.overrides or args.config:
        raise InputError(
            "A report shows a session as it ran, and takes no settings. To score it otherwise, "
            "use `hilo replay DIR key=value`."
        )
    paths = list({each.resolve(): each for p in args.sessions for each in _sessions(p)}.values())
    if len(paths) > MAX_SESSIONS:
        raise InputError(f"{len(paths)} sessions are too many. Compare at most {MAX_SESSIONS}.")
    sessions = [open_session(path) for path in paths]
    if len(sessions) > 1:
        folder = _unused(args.out) if args.out else _new_comparison_folder()
        rows = write_comparison([examine(stored) for stored in sessions], folder)
        data = {"report": folder / REPORT_FILE, "table": folder / TABLE_FILE, "sessions": rows}
        return Outcome(data, f"Compared {len(rows)} sessions: {data['report']}, {data['table']}")
    if args.out and args.out.resolve() != paths[0].resolve():
        report = write_report(examine(sessions[0]), _unused(args.out))
        return Outcome({"report": report, "notes": []}, f"Wrote {report}")
    return _report_in_place(sessions[0])


def _sessions(path: Path) -> list[Path]:
    inside = sorted(path.iterdir()) if path.is_dir() and not is_session(path) else []
    return [each for each in inside if is_session(each)] or [path]


def _report_in_place(stored: StoredSession) -> Outcome:
    notes, is_running = [], False
    with ExitStack() as stack:
        lock = stored.folder.locked()
        stored.folder.file(".lock")  # refuses a link, which must not pass for a running session
        try:
            stack.enter_context(lock)
        except InputError:
            is_running = True  # and it keeps its own tables up to date
        except OSError as error:
            raise InputError(
                f"cannot write to {stored.folder.path} ({error.strerror}). Give --out DIR."
            ) from None
        findings = examine(stored, is_running)
        if not is_running:
            keep_longer_exports(stored)
            write_exports(stored)
        if stale := stored.stale_files:
            notes.append(f"These were not rewritten: {', '.join(stale)}. Is one of them open?")
        report = write_report(findings, stored.folder.path)
    return Outcome({"report": report, "notes": notes}, "\n".join([*notes, f"Wrote {report}"]))


def _unused(folder: Path) -> Path:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    for name in (REPORT_FILE, TABLE_FILE, FIGURES_FOLDER):
        if (folder / name).exists():
            raise InputError(f"{folder / name} already exists. Choose another --out.")
    return folder


def _new_comparison_folder() -> Path:
    names = (Path("results", f"comparison-{number:03d}") for number in count(1))
    return next(folder for folder in names if not folder.exists())
