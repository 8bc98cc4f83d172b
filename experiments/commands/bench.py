"""`hilo bench`: steps an exoskeleton that nobody wears through small torques."""

import argparse
import sys
import time
from contextlib import closing
from dataclasses import asdict

from devices.exo.bench import MAX_TORQUE_NM, NOMINAL_MASS_KG, Bench, plan
from devices.exo.drivers import open_link
from experiments.arguments import load_settings
from experiments.lab.operator.interrupts import signals_to
from experiments.lab.operator.queue import OperatorQueue
from experiments.outcome import Outcome
from experiments.storage.config import SessionConfig
from hilo.errors import InputError

_CONFIRMATION = "nobody"
_MOST_STRIDES = 100
_TICK_S = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--nobody-wears-it", action="store_true", help="confirm that here, and not at a prompt"
    )
    parser.add_argument(
        "--torque-nm",
        type=float,
        default=3.0,
        metavar="NM",
        help=f"the highest step; default 3, at most {MAX_TORQUE_NM:g}",
    )
    parser.add_argument(
        "--strides", type=int, default=3, metavar="N", help="strides of 1.2 s a step; default 3"
    )
    parser.allow_abbrev = False  # the confirmation counts only when it is spelled out


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(SessionConfig, args)
    if not 1 <= args.strides <= _MOST_STRIDES:
        raise InputError(f"--strides {args.strides} is refused; give 1 to {_MOST_STRIDES}.")
    targets = plan(config.safety, args.torque_nm)
    if not args.nobody_wears_it:
        _confirm(args.torque_nm)
    operator = OperatorQueue()

    def wait() -> None:
        if operator.has_commands:
            raise KeyboardInterrupt
        time.sleep(_TICK_S)

    steps = []
    with signals_to(operator):
        link = open_link(config.exoskeleton, NOMINAL_MASS_KG, safety=config.safety, bench=True)
        with closing(link):
            print("Waiting for the exoskeleton. Ctrl-C stops it.", file=sys.stderr)
            for step in Bench(link, time.monotonic, wait).run(targets, args.strides):
                steps.append(asdict(step))
                print(
                    f"left {step.left_nm:.2f} Nm, right {step.right_nm:.2f} Nm: "
                    f"confirmed in {1000 * step.round_trip_s:.0f} ms",
                    file=sys.stderr,
                )
    return Outcome(
        {"ok": True, "steps": steps},
        f"The exoskeleton confirmed {len(steps)} steps, and was then told to stop.\n"
        "Only you can confirm that the left ankle moved first, and that both pushed the toes down.",
    )


def _confirm(torque_nm: float) -> None:
    answer = ""
    if sys.stdin and sys.stdin.isatty():
        print(
            f"The motors will move by themselves, with up to {torque_nm:g} Nm. Secure the "
            f"exoskeleton and keep clear.\nWho is wearing it? Type '{_CONFIRMATION}' to start: ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        answer = sys.stdin.readline()
    if answer.strip().lower() != _CONFIRMATION:
        raise InputError(
            "Nothing was sent: bench mode is only for an exoskeleton that nobody wears. "
            f"Take it off, then answer '{_CONFIRMATION}' at the prompt or pass --nobody-wears-it."
        )
