import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import dev
from experiments.benchmarks.faults.plan import SHORT_PROTOCOL

ROOT = Path(__file__).parent.parent
PACKAGES = ("hilo", "devices", "estimators", "experiments", "conf")


@pytest.mark.needs("build")
def test_a_wheel_holds_every_file_and_runs_the_demo_elsewhere_without_torch(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    files = (path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file())
    sources = [path.relative_to(ROOT) for path in files if "__pycache__" not in path.parts]
    assert [path for path in sources if not (tmp_path / "site" / path).exists()] == []

    script = (
        "import sys; import experiments.cli as cli;"
        "print(cli.__file__, file=sys.stderr); sys.exit(cli.main() or 'torch' in sys.modules)"
    )
    demo = subprocess.run(
        [sys.executable, "-c", script, "demo", "--json", "walker=synthetic", *SHORT_PROTOCOL],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    assert demo.stderr.startswith(str(tmp_path / "site"))
    assert (tmp_path / json.loads(demo.stdout)["folder"] / "report.html").exists()


@pytest.fixture
def too_new(tmp_path, monkeypatch):
    """dev.py as if this Python were newer than the pins. Its commands are noted, and pip fails."""
    commands = []

    def run(command, **_):
        commands.append(command)
        if "venv" in command:
            minor = 10 if command[0] == "older" else 99
            (tmp_path / "pyvenv.cfg").write_text(f"version = 3.{minor}.0\n")
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(dev, "NEWEST_PYTHON", (3, 10))
    monkeypatch.setattr(dev, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(dev, "SCRIPTS", tmp_path / "bin")
    monkeypatch.setattr(dev.subprocess, "run", run)
    monkeypatch.setattr(dev, "call", lambda *command: commands.append(command) or 1)
    return commands


def test_a_too_new_python_compiles_nothing_and_gives_way_to_an_older_one(too_new, monkeypatch):
    with pytest.raises(SystemExit, match=r"install Python 3\.10 beside this one"):
        dev.install()
    assert "--only-binary=:all:" in too_new[-1]
    assert "constraints.txt" not in too_new[-1]

    monkeypatch.setattr(dev, "older_python", lambda: ["older"])
    with pytest.raises(SystemExit):
        dev.install()
    assert too_new[-2][:4] == ["older", "-m", "venv", "--clear"]
    assert "constraints.txt" in too_new[-1]
