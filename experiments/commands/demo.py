"""`hilo demo`: a sped-up session against the virtual lab."""

import argparse

from experiments.outcome import Outcome
from experiments.session import launch
from experiments.session.summary import summarise
from experiments.session.virtual import demo_config, excess_cost_pct, open_demo_rig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    launch.add_session_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    if args.resume:
        sitting = launch.resume(args, virtual=True)
    else:
        sitting = launch.begin(launch.session_folder(args, "demo"), demo_config(args), virtual=True)
    launch.attend(sitting, open_demo_rig, is_new=not args.resume, console=args.console)
    return summarise(sitting.stored, excess_cost_pct(sitting.stored, sitting.config))
