import shutil

import pytest

from experiments.cli import main

_DEMO = (
    "transport=direct sensors=plates protocol.generations=1 search.population=4 "
    "protocol.standing_s=30 protocol.baseline_s=15 protocol.familiarisation_s=0 "
    "protocol.condition_s=21 protocol.validation=true protocol.validation_s=30 report=false"
)


@pytest.fixture(scope="package")
def walked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walked") / "session"
    assert main(["demo", "--out", str(folder), *_DEMO.split()]) == 0
    return folder


@pytest.fixture
def session(walked, tmp_path):
    return shutil.copytree(walked, tmp_path / "session")
