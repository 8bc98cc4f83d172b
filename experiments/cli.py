"""The `hilo` command. It imports only the command that is called, so `--help` is instant."""

import argparse
import codecs
import contextlib
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from estimators.atomic import FileInUseError
from experiments.outcome import ExitCode, Outcome
from hilo import __version__
from hilo.errors import DeviceError, InputError

COMMANDS = {
    "demo": "run a sped-up session against the virtual lab",
    "simulate": "run the virtual lab alone, to rehearse `check` and `run`",
    "init": "write a lab.yaml from the streams and serial ports present",
    "check": "check the streams, model, exoskeleton and disk before a session",
    "bench": "step an exoskeleton that nobody wears through small torques",
    "run": "run a lab session",
    "replay": "recompute or re-score a session from its raw signals",
    "attach": "add a metabolic cart's export to a finished session",
    "report": "write a session's report.html, or compare sessions",
    "inspect": "say what a recording or cart export holds",
    "estimate": "estimate energy per stride or window from recordings",
    "fetch": "download the public data sets",
    "train": "fit an estimator",
    "evaluate": "cross-validate an estimator, or score a model",
    "prior": "fit other people's landscape, for search.prior",
    "benchmark convergence": "error against seconds of data, beside calorimetry",
    "benchmark optimization": "closed-loop methods over a simulated cohort",
    "benchmark surrogate": "predict real calorimetry ranks from ankle scores or the mask",
    "benchmark speed": "throughput, latency and memory",
    "benchmark faults": "short virtual sessions with random faults",
    "benchmark wearables": "phone, IMU and watch estimators: speed and comparisons",
    "benchmark walkers": "how faithful the virtual lab's walkers are",
}
_OVERRIDE = re.compile(r"\+{0,2}[A-Za-z_][\w.\-]*=")
_SPELLED = {
    **{"\N{MINUS SIGN}": "-", "·": "|", "…": "...", "≥": ">=", "≤": "<=", "°": "deg"},
    **{"\N{MICRO SIGN}": "u", "\N{GREEK SMALL LETTER MU}": "u"},
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    _tolerate_code_pages()
    name = next((name for name in COMMANDS if words[: len(name.split())] == name.split()), None)
    if name is None:
        return _overview(words)
    # Our matrices are small: BLAS threads only add jitter, and make sums depend on the core count.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    as_json = "--json" in words
    with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
        outcome = _run(name, words[len(name.split()) :])
    _show(outcome.to_json() if as_json else outcome.text)
    return outcome.exit_code


def _tolerate_code_pages() -> None:
    """On Windows a pipe or a log file takes a code page, which lacks even the minus sign."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        character = error.object[error.start]
        return _SPELLED.get(character, ascii(character)[1:-1]), error.start + 1

    codecs.register_error("hilo-spell", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hilo-spell")


def _show(text: str) -> None:
    try:
        if text:
            print(text, flush=True)
    except OSError:  # the pipe or the terminal has gone; Python would try again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(name: str, words: list[str]) -> Outcome:
    try:
        command = importlib.import_module(f"experiments.commands.{name.replace(' ', '_')}")
        parser = parser_for(name)
        command.add_arguments(parser)
        overrides = [word for word in words if _OVERRIDE.match(word) and not os.path.lexists(word)]
        args = parser.parse_intermixed_args([word for word in words if word not in overrides])
        args.overrides = overrides
        outcome: Outcome = command.run(args)
    except (InputError, FileInUseError) as error:
        return _failure(str(error), ExitCode.BAD_INPUT)
    except DeviceError as error:
        return _failure(str(error), ExitCode.FAULT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its permissions and the free space."
        if isinstance(error, PermissionError):  # which is all that Windows says of a locked file
            remedy = "Close it in any other program, or check its permissions."
        return _failure(f"{where}{error.strerror or error}. {remedy}", ExitCode.BAD_INPUT)
    except KeyboardInterrupt:
        return _failure("interrupted", ExitCode.INTERRUPTED)
    return outcome


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """A wrong flag is bad input like any other, so `--json` still gets its object."""
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parser_for(name: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog=f"hilo {name}",
        description=COMMANDS[name],
        epilog="Any key=value argument overrides a setting; see docs/configuration.md.",
    )
    parser.add_argument("--config", type=Path, metavar="FILE", help="a lab's own settings (YAML)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def _failure(message: str, exit_code: ExitCode) -> Outcome:
    print(f"hilo: {message}", file=sys.stderr)
    return Outcome({"error": message}, "", exit_code)


def _overview(words: list[str]) -> int:
    if words == ["--version"]:
        print(f"hilo {__version__}")
        return ExitCode.DONE
    asked = not words or words[-1] in ("-h", "--help")
    listing = "\n".join(f"  {name:<24}{summary}" for name, summary in COMMANDS.items())
    unknown = f"{' '.join(word for word in words[:2] if word != '--json')!r} is not a command."
    opening = (
        "hilo tunes an ankle exoskeleton to the person wearing it."
        if asked
        else f"hilo: {unknown} Choose one of these."
    )
    usage = "usage: hilo COMMAND [--help] [--json] [--config FILE] [key=value ...]"
    print(f"{opening}\n\n{usage}\n\n{listing}", file=sys.stdout if asked else sys.stderr)
    if "--json" in words and not asked:
        _show(Outcome({"error": unknown}, "").to_json())
    return ExitCode.DONE if asked else ExitCode.BAD_INPUT
