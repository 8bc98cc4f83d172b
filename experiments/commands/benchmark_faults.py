"""`hilo benchmark faults`: the seeded fault campaign."""

import argparse
from collections import Counter

from joblib import Parallel, delayed
from pydantic import Field
from rich.console import Console
from rich.progress import track

from experiments.arguments import load_settings
from experiments.benchmarks.faults.trial import Trial, run_trial
from experiments.outcome import ExitCode, Outcome
from hilo.settings import Settings

_CHECKS = ("illegal_profiles", "late_torque", "spoiled_strides", "crashes", "replay_differences")


class CampaignConfig(Settings):
    sessions: int = Field(500, ge=1, le=100_000, description="How many sessions")
    seed: int = Field(0, ge=0, lt=2**31, description="The first session's seed")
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
    counts = {check: sum(len(getattr(trial, check)) for trial in trials) for check in _CHECKS}
    statuses = Counter(trial.status for trial in trials)
    data = {
        "sessions": len(trials),
        "faults": sum(len(trial.faults) for trial in trials),
        "fault_holds": sum(trial.holds for trial in trials),
        "resumed_sessions": sum(trial.parts > 1 for trial in trials),
        "profiles": sum(trial.profiles for trial in trials),
        "slowest_stop_s": max(trial.slowest_stop_s for trial in trials),
        **counts,
    }
    lines = ["Fault campaign (simulation)"]
    lines += [f"  {name.replace('_', ' '):<22}{value:g}" for name, value in data.items()]
    lines += [f"  {status:<22}{count}" for status, count in statuses.items()]
    code = ExitCode.CHECK_FAILED if findings else ExitCode.DONE
    return Outcome(
        data | {"statuses": statuses, "findings": findings}, "\n".join(lines + findings), code
    )
