from functools import partial

import pytest

from devices.exo.virtual import VirtualExoskeleton
from tests.devices.exo.firmware import (
    FIXTURES,
    SOURCES,
    CExoskeleton,
    FirmwareProcess,
    compile_with,
)


@pytest.fixture(scope="session")
def c_device(tmp_path_factory):
    """Makes a freshly booted C device. Only the newest one made is valid."""
    folder = tmp_path_factory.mktemp("firmware")
    compile_with("cc", "-std=c99", "-O1", *SOURCES, FIXTURES / "harness.c", "-oharness", cwd=folder)
    process = FirmwareProcess(folder / "harness")
    yield partial(CExoskeleton, process)
    process.close()


@pytest.fixture(params=["python", "c"])
def make_device(request):
    return VirtualExoskeleton if request.param == "python" else request.getfixturevalue("c_device")
