"""`hilo benchmark speed`: throughput, latency and memory on this machine."""

import argparse
import statistics
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from pydantic import Field

from experiments.arguments import load_settings
from experiments.benchmarks.speed.processes import help_s, watch
from experiments.benchmarks.speed.throughput import measure_throughput
from experiments.outcome import Outcome
from experiments.storage.stored import open_session
from hilo.session.settings import ProtocolSettings
from hilo.settings import Settings

_POPULATION = 8
_TARGETS = {
    "realtime_factor": "at least 100",
    "ratio_to_scipy": "at most 2.2",
    "stride_p99_ms": "under 15",
    "latency_max_s": "under 0.4",
    "console_latency_max_s": "under 0.4",
    "click_to_command_max_ms": "under 200",
    "live_peak_mb": "under 400",
    "replay_peak_mb": "under 400",
    "help_s": "under 0.3",
}


class SpeedConfig(Settings):
    seed: int = Field(0, ge=0, lt=2**32, description="Of the session that is walked and replayed")
    minutes: float = Field(
        16.0, gt=0, le=600, description="Of search in the session that is timed; 13 MB of disk each"
    )
    live_strides: int = Field(
        20, ge=0, le=1000, description="Timed in real time, with and without the console; 0 skips"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has only settings."""


def run(args: argparse.Namespace) -> Outcome:
    config = load_settings(SpeedConfig, args)
    with tempfile.TemporaryDirectory(prefix="hilo-speed-") as scratch:
        data = _offline(config.minutes, config.seed, Path(scratch, "session"))
        if config.live_strides:
            data |= _live(config.live_strides, Path(scratch))
    data["help_s"] = help_s()
    lines = ["Speed on this machine (simulated signals, 22 channels at 2 kHz, one core)"]
    for name, value in data.items():
        target = f"  target: {_TARGETS[name]}" if name in _TARGETS else ""
        lines.append(f"  {name:<28}{value:>10.4g}{target}")
    return Outcome(data, "\n".join(lines))


def _offline(minutes: float, seed: int, folder: Path) -> dict[str, float]:
    generations = max(1, round(60 * minutes / (_POPULATION * ProtocolSettings().condition_s)))
    print("Walking a virtual session, then replaying it...", file=sys.stderr)
    live = watch(
        *("demo", "--out", str(folder), "transport=direct", "report=false", f"seed={seed}"),
        *(f"protocol.generations={generations}", f"search.population={_POPULATION}"),
    )
    replay = watch("replay", str(folder))
    stored = open_session(folder)
    return {
        "recorded_s": stored.history.time_s,
        **asdict(measure_throughput(stored)),
        "live_peak_mb": live.peak_mb,
        "live_growth_mb": live.growth_mb,
        "replay_peak_mb": replay.peak_mb,
        "replay_growth_mb": replay.growth_mb,
    }


def _live(strides: int, scratch: Path) -> dict[str, float]:
    from experiments.benchmarks.speed.browser import click_to_command_ms
    from experiments.benchmarks.speed.latency import simulated_lab, stride_latencies_s

    print("Timing strides and clicks in real time...", file=sys.stderr)
    data, lab_file = {}, scratch / "lab.yaml"
    with simulated_lab(lab_file):
        for name, console in (("latency", False), ("console_latency", True)):
            latencies_s = stride_latencies_s(lab_file, scratch / name, strides, console)
            data[f"{name}_median_s"] = statistics.median(latencies_s)
            data[f"{name}_max_s"] = max(latencies_s)
    clicks_ms = click_to_command_ms()
    data["click_to_command_median_ms"] = statistics.median(clicks_ms)
    return data | {"click_to_command_max_ms": max(clicks_ms)}
