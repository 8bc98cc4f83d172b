"""The benchmark's folder. Finished runs are written down at once, so a rerun resumes."""

import hashlib
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import conf
import devices
import estimators
import experiments
import hilo
from experiments.benchmarks.optimization.settings import OptimizationSettings
from hilo.errors import InputError

_FORMAT = 2
_WHERE_IT_RUNS = {"jobs", "cluster"}
_SOURCES = (
    (hilo, "**/*.py"),
    (devices, "**/*.py"),
    (estimators, "shipped/*.safetensors"),
    (estimators, "shipped/*.json"),
    (experiments, "benchmarks/optimization/*.*"),
    (conf, "protocol/*.yaml"),
)


class Ledger:
    def __init__(self, settings: OptimizationSettings, folder: Path | None) -> None:
        """Without a folder, one is named after the settings: the same command finds it again."""
        identity = _identity(settings)
        text = json.dumps(identity, indent=2, sort_keys=True)
        self.folder = folder or Path("results", f"optimization-{_digest(text.encode())}")
        self._path = self.folder / "runs.jsonl"
        self._claim(text.encode())
        self.finished = self._read()

    def add(self, key: str, results: Sequence[float]) -> None:
        self.finished[key] = list(results)
        with self._path.open("a", encoding="utf-8") as file:
            # The newline goes first, so that a line cut by a crash does not spoil the next.
            file.write("\n" + json.dumps([key, self.finished[key]]))

    def _claim(self, identity: bytes) -> None:
        path = self.folder / "benchmark.json"
        self.folder.mkdir(parents=True, exist_ok=True)
        if not any(self.folder.iterdir()):
            path.write_bytes(identity)
        elif not path.is_file() or path.read_bytes() != identity:
            raise InputError(
                f"{self.folder} holds other files, or a benchmark with other settings or code. "
                "Give --out a new folder."
            )

    def _read(self) -> dict[str, list[float]]:
        finished = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                key, values = json.loads(line)
                results = [float(value) for value in values]
            except (ValueError, TypeError):
                continue  # cut short: that run is walked again
            if all(map(math.isfinite, results)):
                finished[str(key)] = results
        return finished


def _identity(settings: OptimizationSettings) -> dict[str, Any]:
    """Everything that the results depend on. Runs of older code must never pass for new ones."""
    sources = [
        path.read_bytes()
        for package, pattern in _SOURCES
        for path in sorted(Path(package.__path__[0]).glob(pattern))
    ]
    return {
        "format": _FORMAT,
        "settings": settings.model_dump(mode="json", exclude=_WHERE_IT_RUNS),
        "code": _digest(b"".join(sources)),
        "landscape": _digest(settings.landscape.read_bytes()) if settings.landscape else None,
        "inputs": [
            _digest_of(each) for each in (settings.data, Path(settings.search.prior)) if each
        ],
    }


def _digest_of(path: Path) -> str:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return _digest(b"".join(each.read_bytes() for each in files if each.is_file()))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:10]
