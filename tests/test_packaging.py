import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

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
