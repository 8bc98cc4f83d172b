"""`hilo benchmark faults`: the seeded fault campaign."""

import argparse
from collections import Counter

from joblib import Parallel, delayed
from pydantic import Field
from rich.console import Console
from rich.progress import track

from experiments.arguments import load_settings
from experiments.benchmarks.faults.trial import CHECKS, Trial, run_trial
from experiments.outcome import ExitCode, Outcome
from hilo.settings import Settings


class CampaignConfig(Settings):
    sessions: int = Field(500, ge=1, le=100_000, description="How many sessions")
    seed: int = Field(
        0, ge=0, lt=2**31, description="The first session's; the rest count up from it"
    )
    jobs: int | None = Field(None, ge=1, le=1024, description="Processes; unset, one a core")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has only settings."""


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(CampaignConfig, args)
    seeds = range(config.seed, config.seed + config.sessions)
    running = Parallel(config.jobs or -1, return_as="generator")(map(delayed(run_trial), seeds))
    trials: list[Trial] = list(
        track(running, "Sessions", total=len(seeds), console=Console(stderr=True), transient=True)
    )
    findings = [f"seed={trial.seed}: {each}" for trial in trials for each in trial.findings]
    counts = {check: sum(len(getattr(trial, check)) for trial in trials) for check in CHECKS}
    statuses = Counter(trial.status for trial in trials)
    covered: Counter[str] = Counter()
    for trial in trials:
        covered.update(trial.counts)
    data = {
        "sessions": len(trials),
        **{name: int(count) for name, count in covered.items()},
        "cpu_s": round(sum(trial.cpu_s for trial in trials), 1),
        "slowest_stop_s": max(trial.slowest_stop_s for trial in trials),
        **counts,
    }
    lines = [f"Fault campaign (simulation), seeds {seeds[0]} to {seeds[-1]}"]
    lines += [f"  {name.replace('_', ' '):<22}{value:g}" for name, value in data.items()]
    lines += [f"  {status:<22}{count}" for status, count in statuses.items()]
    code = ExitCode.CHECK_FAILED if findings else ExitCode.DONE
    return Outcome(
        data | {"statuses": statuses, "findings": findings}, "\n".join(lines + findings), code
    )
