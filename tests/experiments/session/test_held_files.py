"""Each file of a session, held open as Excel holds it: others may read it, and no more."""

import ctypes
import shutil
import sys
from contextlib import ExitStack, contextmanager
from io import FileIO
from pathlib import Path

import pytest

from experiments.cli import main
from experiments.lab.launch import resumed_session
from experiments.lab.run import run_session
from experiments.storage import recorder
from experiments.storage.config import UserSettings
from experiments.storage.stored import open_session
from hilo.errors import DeviceError
from tests.experiments.session.conftest import SHORT

STOP_SOON = "demo.script=[{at_s:65,action:stop}]"


@contextmanager
def held_on_windows(path):
    read, share_reading, existing = 0x80000000, 0x1, 3
    kernel32 = ctypes.windll.kernel32
    handle = kernel32.CreateFileW(str(path), read, share_reading, None, existing, 0, None)
    assert handle > 0
    try:
        yield
    finally:
        kernel32.CloseHandle(handle)


@contextmanager
def held_elsewhere(path):
    """No other system has such locks, so this raises what Windows does."""

    def guarded(function):
        def call(*arguments, **options):
            if path in arguments:
                error = PermissionError(13, "Permission denied", str(path))
                error.winerror = 32
                raise error
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", guarded(Path.replace))
        patch.setattr(Path, "unlink", guarded(Path.unlink))
        patch.setattr(recorder, "FileIO", guarded(FileIO))
        patch.setattr("estimators.atomic._RETRY_WAITS_S", (0.0,))
        yield


held = held_on_windows if sys.platform == "win32" else held_elsewhere


@pytest.fixture(scope="module")
def stopped_session(tmp_path_factory):
    path = tmp_path_factory.mktemp("stopped") / "Łódź"
    settings = [*SHORT, "sensors=insoles", "protocol.generations=2", "report=true"]
    assert main(["demo", "--out", str(path), *settings, STOP_SOON]) == 0
    return path


@pytest.fixture
def folder(stopped_session, tmp_path):
    return shutil.copytree(stopped_session, tmp_path / "实验 ü")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("names", "stale", "fresh"),
    [
        (
            ["strides.csv", "best.json", "figures/profile.svg"],
            ["strides.csv", "best.json", "figures"],
            {"conditions.csv", "report.html", "figures/strides.svg"},
        ),
        (
            ["conditions.csv", "report.html", "config.yaml", "signals-001.xdf"],
            ["conditions.csv", "report.html", "figures"],
            {"strides.csv", "best.json"},
        ),
    ],
    ids=["a figure", "the report"],
)
def test_a_held_file_stops_no_other_and_is_named(hilo, folder, names, stale, fresh):
    before = contents(folder)
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(held(folder / name))
        result = hilo("demo", "--resume", folder, "--json").json
    assert (result["status"], result["stale_files"]) == ("completed", stale)
    assert bool(result["report"]) == ("report.html" in fresh)
    after = contents(folder)
    assert after.keys() - before.keys() <= {"signals-002.xdf", "figures/surrogate.svg"}
    assert fresh <= {name for name in before if before[name] != after[name]}


@pytest.mark.parametrize("name", ["journal.jsonl", "session.json"])
def test_a_resume_that_cannot_be_recorded_is_refused_and_loses_nothing(hilo, folder, name):
    with held(folder / name):
        result = hilo("demo", "--resume", folder)
    assert (result.code, name in result.err, "Close it" in result.err) == (2, True, True)
    assert not (folder / "signals-002.xdf").exists()
    assert hilo("demo", "--resume", folder, "report=false").code == 0
    assert hilo("replay", folder).out.startswith("identical")


def test_a_manifest_that_could_not_take_a_fault_is_named(folder):
    launch = resumed_session(folder, UserSettings(["report=false"]), virtual=True)
    with ExitStack() as stack:

        def open_it_and_fail(step):
            stack.enter_context(held(folder / "session.json"))
            raise DeviceError("unplugged")

        launch.listeners.append(open_it_and_fail)
        run_session(launch)
    assert launch.stored.stale_files == ["session.json"]
    assert open_session(folder).history.parts == 2
