"""`hilo bench`: steps an exoskeleton that nobody wears through small torques."""

import argparse
import sys
import time
from contextlib import closing

from devices.exo.bench import (
    MAX_EFFORT_PCT,
    MAX_TORQUE_NM,
    NOMINAL_MASS_KG,
    Bench,
    ankle_steps,
    declared_steps,
)
from devices.exo.drivers import open_link
from experiments.arguments import load_settings
from experiments.lab.operator.interrupts import platform_guards
from experiments.lab.operator.queue import OperatorQueue
from experiments.outcome import Outcome
from experiments.storage.config import SessionConfig
from hilo.errors import InputError
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.settings import SearchSettings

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
        metavar="NM",
        help=f"the ankle profile's highest step; default 3, at most {MAX_TORQUE_NM:g}",
    )
    parser.add_argument(
        "--effort-pct",
        type=float,
        metavar="PCT",
        help="a declared controller's highest step, in percent of each effort's range; "
        f"default 10, at most {MAX_EFFORT_PCT:g}",
    )
    parser.add_argument(
        "--strides", type=int, default=3, metavar="N", help="strides of 1.2 s a step; default 3"
    )
    parser.allow_abbrev = False  # the confirmation counts only when it is spelled out


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(SessionConfig, args)
    if not 1 <= args.strides <= _MOST_STRIDES:
        raise InputError(f"--strides {args.strides} is refused; give 1 to {_MOST_STRIDES}.")
    controller = config.controller.build()
    targets, most = _plan(Envelope(config.safety, NOMINAL_MASS_KG, controller), config.search, args)
    if not args.nobody_wears_it:
        _confirm(most)
    operator = OperatorQueue()

    def wait() -> None:
        if operator.has_commands:
            raise KeyboardInterrupt
        time.sleep(_TICK_S)

    steps = []
    with platform_guards(operator):
        link = open_link(
            config.exoskeleton,
            NOMINAL_MASS_KG,
            safety=config.safety,
            controller=controller,
            bench=True,
        )
        with closing(link):
            print("Waiting for the exoskeleton. Ctrl-C stops it.", file=sys.stderr)
            for step in Bench(link, controller, time.monotonic, wait).run(targets, args.strides):
                values, text = _described(step.confirmed, controller.is_ankle)
                steps.append(values | {"round_trip_s": step.round_trip_s})
                print(f"{text}: confirmed in {1000 * step.round_trip_s:.0f} ms", file=sys.stderr)
    to_watch = (
        "the left ankle moved first, and that both pushed the toes down"
        if controller.is_ankle
        else "each effort moved the right joint the right way, and that zero effort moved nothing"
    )
    return Outcome(
        {"ok": True, "steps": steps},
        f"The exoskeleton confirmed {len(steps)} steps, and was then told to stop.\n"
        f"Only you can confirm that {to_watch}.",
    )


def _plan(
    envelope: Envelope, search: SearchSettings, args: argparse.Namespace
) -> tuple[list[Assistance], str]:
    """The steps, and the highest in words."""
    if envelope.controller.is_ankle:
        if args.effort_pct is not None:
            raise InputError("--effort-pct is for a declared controller. Use --torque-nm.")
        torque_nm = 3.0 if args.torque_nm is None else args.torque_nm
        return ankle_steps(envelope, search, torque_nm), f"{torque_nm:g} Nm"
    if args.torque_nm is not None:
        raise InputError("--torque-nm is for the ankle profile. Use --effort-pct.")
    effort_pct = 10.0 if args.effort_pct is None else args.effort_pct
    return declared_steps(envelope, search, effort_pct), f"{effort_pct:g} % of each effort"


def _described(step: Assistance, is_ankle: bool) -> tuple[dict[str, object], str]:
    """For JSON, and for the terminal."""
    if is_ankle:
        left, right = (
            round(leg.peak_torque_nm_per_kg * NOMINAL_MASS_KG, 2) for leg in step.profiles
        )
        return {"left_nm": left, "right_nm": right}, f"left {left:.2f} Nm, right {right:.2f} Nm"
    values = step.by_name()
    return {"values": values}, ", ".join(f"{name} {value:.4g}" for name, value in values.items())


def _confirm(most: str) -> None:
    answer = ""
    if sys.stdin and sys.stdin.isatty():
        print(
            f"The motors will move by themselves, with up to {most}. Secure the "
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
