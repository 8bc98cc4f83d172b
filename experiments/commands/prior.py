"""`hilo prior`: fit other people's landscape, for `search.prior`."""

import argparse
from pathlib import Path

from estimators.priors import save_prior
from experiments.analysis.priors import fit_from
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from hilo.errors import InputError
from hilo.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="session folders, a folder of them, or ranked conditions",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new JSON file")


def run(args: argparse.Namespace) -> Outcome:
    load_settings(Settings, args)  # it has none, and none may be ignored
    if args.out.exists():
        raise InputError(f"{args.out} already exists, and is never overwritten. Choose another.")
    prior, notes = fit_from(args.paths)
    save_prior(prior, args.out)
    data = {"people": prior.people, "conditions": prior.conditions, "notes": notes}
    lines = [
        f"Fitted to {prior.conditions} conditions of {prior.people} people.",
        *(f"Note: {note}." for note in notes),
        f"To use it: search.prior={args.out}",
    ]
    return Outcome(data | {"prior": str(args.out)}, "\n".join(lines))
