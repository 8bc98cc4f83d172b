"""`hilo demo`: a sped-up session against the virtual lab."""

import argparse

from experiments.commands.run import add_session_arguments, with_console
from experiments.lab.demo import demo_config, excess_cost_pct
from experiments.lab.launch import new_session, resumed_session
from experiments.lab.run import run_session
from experiments.outcome import Outcome
from experiments.report.summary import summarise
from experiments.storage.config import UserSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_session_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    given = UserSettings(args.overrides, args.config)
    if args.resume:
        launch = resumed_session(args.resume, given, virtual=True, new_baseline=args.new_baseline)
    else:
        launch = new_session(demo_config(given), args.out, virtual=True)
    run_session(with_console(launch) if args.console else launch)
    return summarise(launch.stored, excess_cost_pct(launch))
