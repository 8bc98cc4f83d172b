import shutil

import pytest

from experiments.benchmarks.faults.plan import SHORT_PROTOCOL
from experiments.cli import main
from experiments.lab.demo import demo_config
from experiments.storage.config import UserSettings

SHORT = [*SHORT_PROTOCOL, "report=false"]


def short_config(*overrides):
    return demo_config(UserSettings([*SHORT, *overrides]))


@pytest.fixture(scope="session")
def finished_session(tmp_path_factory):
    """Two short generations. Tests must not change it: they take `session_copy`."""
    path = tmp_path_factory.mktemp("finished") / "session"
    assert main(["demo", "--out", str(path), *SHORT, "protocol.generations=2"]) == 0
    return path


@pytest.fixture
def session_copy(finished_session, tmp_path):
    return shutil.copytree(finished_session, tmp_path / "copy")
