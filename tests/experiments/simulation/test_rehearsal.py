from pathlib import Path

import pytest

from experiments.lab.rehearsal.lab_file import choose_path, load_lab_settings, write_lab_file
from experiments.storage.config import UserSettings


@pytest.fixture(autouse=True)
def served(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("port").touch()
    streams = {"plates": {"name": "VirtualPlates"}}
    write_lab_file(choose_path(None), {"exoskeleton": {"port": "port"}, "streams": streams})


def settings(*overrides, config=None):
    return load_lab_settings(UserSettings(overrides, config))


def test_a_bare_command_finds_the_virtual_lab_and_says_so(capsys):
    config = settings("protocol.generations=1")
    assert (config.streams.plates.name, config.protocol.generations) == ("VirtualPlates", 1)
    assert "VIRTUAL" in capsys.readouterr().err


@pytest.mark.parametrize(
    "override",
    ["exoskeleton.port=COM3", "exoskeleton.driver=mine", "streams.emg.name=E", "transport=direct"],
)
def test_it_is_never_mixed_with_other_equipment(override):
    assert settings(override).streams.plates.name is None


def test_it_never_stands_in_for_a_file_of_the_lab():
    Path("other.yaml").write_text("seed: 1\n")
    assert settings(config=Path("other.yaml")).streams.plates.name is None
    Path("lab.yaml").touch()
    assert settings().streams.plates.name is None


def test_an_edited_file_is_not_taken():
    with Path("results/simulate/lab.yaml").open("a") as file:
        file.write("seed: 1\n")
    assert settings().streams.plates.name is None


def test_a_virtual_lab_that_has_ended_is_not_taken():
    Path("port").unlink()
    assert settings().streams.plates.name is None
