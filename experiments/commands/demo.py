"""`hilo demo`: a sped-up session against the virtual lab."""

import argparse

from experiments.commands.run import add_session_arguments, launch_for
from experiments.lab.demo import demo_config, excess_cost_pct
from experiments.lab.run import run_session
from experiments.outcome import Outcome
from experiments.report.summary import summarise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_session_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    launch = launch_for(args, demo_config, virtual=True)
    run_session(launch)
    return summarise(launch.stored, excess_cost_pct(launch))
