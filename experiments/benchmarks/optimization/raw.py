"""The same person and session through raw signals and the shipped estimator, as a cross-check."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from experiments.benchmarks.optimization.runs import MASS_KG, SESSION_MINUTES, envelope_of
from experiments.benchmarks.optimization.settings import UNTIL_STOPPED, OptimizationSettings
from hilo.errors import DeviceError
from hilo.search.search import Search


def raw_key(seed: int) -> str:
    return f"raw/{seed}"


def walk_raw(seed: int, settings: OptimizationSettings) -> tuple[str, list[float]]:
    """Runs `hilo demo` itself, whose synthetic walker is the cohort's person of that seed."""
    population = Search(settings.search, envelope_of(settings), seed).population
    generation_s = population * settings.protocol.condition_s
    generations = round(60 * min(settings.minutes, SESSION_MINUTES) / generation_s)
    config = settings.model_dump(
        mode="json", include={"controller", "protocol", "search", "safety"}
    )
    config["protocol"]["generations"] = min(max(generations, 1), UNTIL_STOPPED)
    config["participant"] = {"mass_kg": settings.participant.mass_kg or MASS_KG}
    config |= {"seed": seed, "transport": "direct", "report": False}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lab.yaml").write_text(json.dumps(config), encoding="utf-8")
        words = ["demo", "--json", "--config", "lab.yaml", "--out", "session"]
        demo = subprocess.run(
            [sys.executable, "-m", "experiments", *words],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
        )
    if demo.returncode:
        raise DeviceError(
            f"the raw-signal session of seed {seed} failed: {(demo.stdout or demo.stderr)[-400:]} "
            f"Run `hilo demo transport=direct seed={seed}` to see why."
        )
    return raw_key(seed), [json.loads(demo.stdout)["excess_cost_pct"]]
