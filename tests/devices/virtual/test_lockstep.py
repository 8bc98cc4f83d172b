import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from devices.exo.settings import ExoskeletonSettings
from devices.virtual.rigs import open_virtual_rig
from devices.virtual.settings import WalkerSettings
from devices.virtual.streams import LAYOUTS, virtual_streams
from hilo.errors import DeviceError, InputError
from tests.devices.lsl.conftest import eventually
from tests.devices.virtual.walking import PLATES, assert_same, open_rig, walk

ROOT = Path(__file__).parents[3]


def lab_processes(parent=None):
    children = psutil.Process(parent).children(recursive=True)
    running = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in running if "devices.virtual.process.server" in child.cmdline()]


def test_real_lsl_and_serial_carry_exactly_what_the_direct_lab_gives():
    faults = [
        {"kind": "backward_timestamps", "at_s": 1.5},
        {"kind": "nan", "at_s": 2},
        {"kind": "outlet_restarts", "at_s": 3, "stream": "emg"},
        {"kind": "serial_unplug", "at_s": 6},
        {"kind": "host_stall", "at_s": 10},
    ]
    with closing(open_rig(transport="lsl")):  # a lab beside it is never in the way
        real = walk(15, faults, LAYOUTS, "lsl", assist_at_s=1)
    assert_same(real, walk(15, faults, LAYOUTS, "direct", assist_at_s=1))
    assert lab_processes() == []


def test_the_lab_ends_with_a_host_that_is_killed():
    script = (
        "from tests.devices.virtual.walking import open_rig\n"
        "rig = open_rig(transport='lsl'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **pipes) as host:
        host.stdout.readline()
        lab = lab_processes(host.pid)[-1]
        host.kill()

    def has_ended():
        try:
            return lab.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(has_ended)


def test_a_lab_that_dies_is_a_device_error():
    with closing(open_rig(transport="lsl")) as rig:
        lab_processes()[-1].kill()
        with pytest.raises(DeviceError, match="process has ended"):
            rig.wait()


def test_the_labs_own_refusal_reaches_the_user(tmp_path):
    walker = WalkerSettings(kind="recorded", data=tmp_path)
    with pytest.raises(InputError, match="no folders such as S01C1"):
        open_virtual_rig("lsl", walker, [], 0, 75, virtual_streams([PLATES]), ExoskeletonSettings())
    assert lab_processes() == []
