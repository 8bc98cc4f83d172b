import json
import os
import secrets
import shutil
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from importlib.metadata import MetadataPathFinder
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

from devices.lsl.loopback import use_loopback  # noqa: E402
from experiments.cli import main  # noqa: E402

use_loopback(f"hilo-test-{secrets.token_hex(4)}")  # so that workers never see each other's streams
if sys.version_info[:3] == (3, 11, 9):  # a bug of that version calls this on the class
    MetadataPathFinder.invalidate_caches = MetadataPathFinder().invalidate_caches
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@cache
def _can_link():
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "link")
        try:
            link.symlink_to(__file__)
        except OSError:
            return False
        return link.is_symlink()  # Wine reports success and makes none


# What `@pytest.mark.needs(...)` may name: how to tell that it is here, and the reason to skip.
NEEDS = {
    "pty": (lambda: hasattr(os, "openpty"), "a pty"),
    "signals": (lambda: os.name == "posix", "POSIX signals between processes"),
    "symlinks": (_can_link, "the right to make symbolic links"),
    "windows": (lambda: sys.platform == "win32", "Windows, or Wine"),
    "compiler": (lambda: any(map(shutil.which, ("cc", "gcc", "clang"))), "a C compiler"),
    "git": (lambda: shutil.which("git"), "git"),
    "browser": (lambda: find_spec("playwright"), "a browser, driven by playwright"),
    "torch": (lambda: find_spec("torch"), "torch: install hilo[neural]"),
    "dask": (lambda: find_spec("distributed"), "dask: install hilo[cluster]"),
    "build": (lambda: find_spec("hatchling"), "build and hatchling: install hilo[test]"),
}


def pytest_configure(config):
    config.addinivalue_line("markers", f"needs(*names): skip without these: {', '.join(NEEDS)}")
    config.addinivalue_line("markers", "real_time: mostly waits, so it starts first")


def pytest_collection_modifyitems(items):
    # One worker then waits while the others compute, and no long wait is left for the end.
    items.sort(key=lambda item: item.get_closest_marker("real_time") is None)
    for item in items:
        for name in (name for marker in item.iter_markers("needs") for name in marker.args):
            is_here, what = NEEDS[name]
            if not is_here():
                item.add_marker(pytest.mark.skip(reason=f"needs {what}"))


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not os.environ.get("HILO_DATA"):
        pytest.skip("needs real data: set HILO_DATA (see docs/development.md)")
    return Path(os.environ["HILO_DATA"]).resolve()


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def hilo(capsys, tmp_path, monkeypatch):
    """Calls the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        capsys.readouterr()
        code = main([str(word) for word in words])
        return Result(code, *capsys.readouterr())

    return call
