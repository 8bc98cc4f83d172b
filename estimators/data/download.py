"""The public data sets, each at the commit that our figures come from, and fetching them by git."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from hilo.errors import InputError


@dataclass(frozen=True)
class DataSource:
    repository: str
    commit: str
    licence: str
    parts: Mapping[str, str]  # a path under the data set's folder, to the end of its path upstream


def _unchanged(*paths: str) -> dict[str, str]:
    return {path: path for path in paths}


SOURCES = {
    "slade2019": DataSource(
        "https://github.com/pslade2/EnergyExpenditureEstimation",
        "2aefcdd",
        "none stated",
        _unchanged("assisted_conditions_30bins", "incline-load_conditions_30bins"),
    ),
    "slade2021": DataSource(
        "https://github.com/pslade2/EnergyExpenditure",
        "363f0a5",
        "none stated",
        _unchanged("results/full_results"),
    ),
    "slade2022": DataSource(
        "https://github.com/maisha-khanum/Exo-Parameter-Learning",
        "4f87265",
        "none stated",
        {name: f"data/{name}" for name in ("training_data.npy", "train_labels.npy")},
    ),
    "openmetabolics": DataSource(
        "https://github.com/Harvard-Slade-Lab/"
        "A-smartphone-activity-monitor-that-accurately-estimates-energy-expenditure",
        "7e853b3",
        "MIT",
        _unchanged("training_data", "validation_dataset", "daily_sp_pocket_data.csv"),
    ),
    "jsi": DataSource(
        "https://github.com/danemerson13/24789-Energy-Expenditure",
        "54e7a4f",
        "none stated",
        {".": "JSI Preprocessing/Aligned & Interpolated/1Hz"},
    ),
}


# The same bytes on every platform, and no links out of the folder.
_GIT_SETTINGS = ("core.autocrlf=false", "core.symlinks=false", "core.longpaths=true")


def download(source: DataSource, folder: Path) -> str:
    """Fill `folder`, which is absent or empty, whole or not at all. Returns the commit in full."""
    if not re.fullmatch(r"[0-9a-f]{7,64}", source.commit):
        raise InputError(f"{source.commit!r} is not a commit. Give at least 7 digits of its hash.")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=folder.parent) as scratch:
        clone, staged = Path(scratch) / "clone", Path(scratch) / "staged"
        commit = _check_out(source, clone)
        for destination, upstream in source.parts.items():
            (staged / destination).parent.mkdir(parents=True, exist_ok=True)
            _locate(clone, upstream, source).rename(staged / destination)
        if folder.exists():
            folder.rmdir()
        staged.rename(folder)
    return commit


def _check_out(source: DataSource, clone: Path) -> str:
    """Only the data are transferred: some of these repositories hold gigabytes besides."""
    unreachable = f"cannot fetch {source.repository}. Check the network, or give --repository"
    absent = f"{source.repository} has no commit {source.commit}. Check --repository and --commit"
    flags = ("--filter=blob:none", "--no-checkout")
    _git(unreachable, "clone", *flags, "--", source.repository, str(clone))
    inside = ("-C", str(clone))
    commit = _git(absent, *inside, "rev-parse", "--verify", f"{source.commit}^{{commit}}")
    if not commit.startswith(source.commit):  # a tag or branch named like the hash
        raise InputError(f"{absent}.")
    patterns = [f"**/{upstream}" for upstream in source.parts.values()]
    _git("git is too old. Upgrade it", *inside, "sparse-checkout", "set", "--no-cone", *patterns)
    _git(unreachable, *inside, "checkout", "--detach", commit)
    return commit


def _locate(clone: Path, upstream: str, source: DataSource) -> Path:
    found = sorted(clone.glob(f"**/{upstream}"), key=lambda path: (len(path.parts), path))
    if not found:
        raise InputError(
            f"{source.repository} holds no {upstream} at {source.commit}. "
            "Check --repository and --commit."
        )
    return found[0]


def _git(failure: str, *arguments: str) -> str:
    if (program := shutil.which("git")) is None:
        raise InputError("`hilo fetch` needs git. Install it from git-scm.com, and try again.")
    settings = [word for setting in _GIT_SETTINGS for word in ("-c", setting)]
    result = subprocess.run(
        [program, *settings, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"GIT_TERMINAL_PROMPT": "0"},
        check=False,
    )
    if result.returncode:
        said = [line for line in result.stderr.splitlines() if line.startswith(("fatal", "error"))]
        raise InputError(f"{failure}. git said: {said[0] if said else result.stderr[-200:]}")
    return result.stdout.strip()
