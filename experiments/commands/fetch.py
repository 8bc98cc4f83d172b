"""`hilo fetch`: the public data sets, at their pinned commits."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimators.data.download import SOURCES, DataSource, download
from experiments.arguments import load_settings
from experiments.outcome import Outcome
from hilo.errors import InputError
from hilo.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SOURCES)}; or all")
    parser.add_argument("--out", type=Path, default=Path("data"), metavar="DIR", help="(data)")
    parser.add_argument("--list", action="store_true", help="show the sources, and fetch nothing")
    parser.add_argument("--repository", metavar="URL", help="a mirror or local clone of one NAME")
    parser.add_argument("--commit", metavar="HASH", help="another commit of one NAME")


def run(args: argparse.Namespace) -> Outcome:
    load_settings(Settings, args)
    rows = {
        name: _fetch(name, source, args.out / name, args.list)
        for name, source in _sources(args).items()
    }
    lines = [
        f"{row['path']}: {row['status']}\n"
        f"  {row['repository']} at {row['commit'][:7]} (licence: {row['licence']})"
        for row in rows.values()
    ]
    return Outcome({"data_sets": rows}, "\n".join(lines))


def _sources(args: argparse.Namespace) -> dict[str, DataSource]:
    names = [name.lower() for name in args.names if name != "all"] or list(SOURCES)
    if unknown := [name for name in names if name not in SOURCES]:
        raise InputError(f"there is no data set {unknown[0]!r}. Choose from {', '.join(SOURCES)}.")
    changes = {key: value for key in ("repository", "commit") if (value := getattr(args, key))}
    if changes and len(names) != 1:
        raise InputError("--repository and --commit are for one data set. Name it.")
    return {name: replace(SOURCES[name], **changes) for name in names}


def _fetch(name: str, source: DataSource, folder: Path, only_list: bool) -> dict[str, Any]:
    commit = source.commit
    if folder.exists() and any(folder.iterdir()):
        status = "already there, and left as it is"
    elif only_list:
        status = "not fetched"
    else:
        print(f"Fetching {name} from {source.repository} ...", file=sys.stderr)
        commit, status = download(source, folder), "fetched"
    return {
        "path": folder,
        "status": status,
        "repository": source.repository,
        "commit": commit,
        "licence": source.licence,
    }
