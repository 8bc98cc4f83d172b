"""Runs hilo as a user would, in a process of its own, and watches its time and memory."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from hilo.errors import DeviceError

HILO = (sys.executable, "-m", "experiments")
_SAMPLE_S = 0.02


@dataclass(frozen=True, slots=True)
class Usage:
    seconds: float
    peak_mb: float
    growth_mb: float  # from a third of the way through to nine tenths: start-up is over by then


def watch(*words: str) -> Usage:
    started_s, sizes_mb = time.perf_counter(), []
    with (
        subprocess.Popen(
            [*HILO, *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as child,
        suppress(psutil.Error),
    ):
        process = psutil.Process(child.pid)
        while child.poll() is None:
            sizes_mb.append(process.memory_info().rss / 1e6)
            time.sleep(_SAMPLE_S)
    if child.returncode or not sizes_mb:
        raise DeviceError(f"`hilo {' '.join(words)}` failed. Run it to see why.")
    growth_mb = sizes_mb[len(sizes_mb) * 9 // 10] - sizes_mb[len(sizes_mb) // 3]
    return Usage(time.perf_counter() - started_s, max(sizes_mb), growth_mb)


def help_s(tries: int = 5) -> float:
    times_s = []
    for _ in range(tries):
        started_s = time.perf_counter()
        subprocess.run([*HILO, "--help"], stdout=subprocess.DEVNULL, check=True)
        times_s.append(time.perf_counter() - started_s)
    return sorted(times_s)[tries // 2]
