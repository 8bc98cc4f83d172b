"""`hilo demo`: a sped-up session against the virtual lab."""

import argparse

from experiments.lab import launch
from experiments.lab.virtual import demo_config, excess_cost_pct, open_demo_rig
from experiments.outcome import Outcome
from experiments.report.summary import summarise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    launch.add_session_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    if args.resume:
        sitting = launch.resume(args, virtual=True)
    else:
        sitting = launch.begin(launch.session_folder(args, "demo"), demo_config(args), virtual=True)
    launch.attend(sitting, open_demo_rig, is_new=not args.resume, console=args.console)
    return summarise(sitting.stored, excess_cost_pct(sitting.stored, sitting.config))
