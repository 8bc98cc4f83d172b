import errno
import os
import time
from contextlib import closing

import pytest
from pydantic import ValidationError

from devices.exo import ports
from devices.exo.drivers import open_link
from devices.exo.endpoint import SerialEndpoint, open_connector
from devices.exo.line import VirtualLine
from devices.exo.settings import ExoskeletonSettings, SerialFault
from devices.exo.virtual import VirtualExoskeleton
from hilo.errors import DeviceError, InputError
from tests.devices.exo.walk import MASS_KG, PEAK_NM
from tests.devices.exo.wired import WiredWalk, wait_for

posix = pytest.mark.needs("pty")
both_kinds = pytest.mark.parametrize("port", [None, "socket://127.0.0.1:0"], ids=["pty", "socket"])


def link_to(port):
    return open_link(ExoskeletonSettings(port=port and str(port)), MASS_KG)


@both_kinds
def test_unplugging_a_real_port_is_a_fault_and_replugging_recovers(port):
    walk = WiredWalk(port, SerialFault(kind="unplug", at_s=4))
    with closing(walk.wire.endpoint), closing(walk.link):
        assert walk.assisted().until(8) == ["link_fault", "link_ready"]
        assert "has gone" in walk.reason
        assert walk.peak_since(4.75) == 0
        walk.apply()
        assert walk.until(10) == ["applied"]
        assert walk.peak_nm == PEAK_NM


@both_kinds
def test_the_last_stop_gets_through_a_closing_port(port):
    walk = WiredWalk(port)
    with closing(walk.wire.endpoint):
        walk.assisted().link.close()
        walk.until(3.3, host=False)
        assert (walk.device.log[-1].kind, walk.peak_nm) == ("stop", 0)


@both_kinds
def test_a_write_to_a_full_port_returns(port):
    with closing(open_connector(port)) as idle, closing(ports.open_port(idle.name, 115200)) as host:
        assert not all(host.write(bytes(65536)) for _ in range(1000))


@posix
def test_a_whole_write_is_not_called_blocked_when_the_process_was_descheduled(monkeypatch):
    write, arrived = os.write, bytearray()
    with closing(open_connector()) as device, closing(ports.open_port(device.name, 115200)) as host:
        with monkeypatch.context() as patch:
            patch.setattr(os, "write", lambda *a: (write(*a), time.sleep(0.05))[0])
            assert [host.write(b"stop"), host.write(b"again")] == [True, True]
        wait_for(lambda: arrived.extend(device.read()) or arrived == b"stopagain")


@posix
def test_a_port_in_use_is_refused_until_it_is_released():
    with closing(open_connector()) as device:
        with closing(link_to(device.name)), pytest.raises(DeviceError, match="is in use"):
            link_to(device.name)
        link_to(device.name).close()


def test_a_second_host_on_a_socket_is_turned_away():
    endpoint = SerialEndpoint(VirtualLine(VirtualExoskeleton()), "socket://127.0.0.1:0")
    with (
        closing(endpoint),
        closing(link_to(endpoint.port)),
        closing(link_to(endpoint.port)) as late,
    ):
        events = []
        wait_for(lambda: endpoint.advance(0.0) or events.extend(late.poll(0.0)) or events)
        assert events[0].type == "link_fault"


def test_an_unset_or_missing_port_lists_those_present(monkeypatch, tmp_path):
    monkeypatch.setattr(ports, "ports_present", lambda: {"COM3": "Teensy", "COM4": "n/a"})
    with pytest.raises(InputError, match=r"not set.*COM3 \(Teensy\), COM4\."):
        link_to(None)
    with pytest.raises(DeviceError, match=r"does not exist.*COM3"):
        link_to(tmp_path / "absent")


def test_a_socket_that_has_closed_is_named():
    with closing(open_connector("socket://127.0.0.1:0")) as device:
        name = device.name
    with pytest.raises(DeviceError, match="nothing listens"):
        link_to(name)


@posix
def test_a_file_named_as_a_port_is_refused_and_left_alone(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("keep")
    with pytest.raises(DeviceError, match="does not work as a serial port"):
        link_to(notes)
    with pytest.raises(InputError, match="unused path"):
        open_connector(str(notes))
    assert notes.read_text() == "keep"


@posix
def test_a_forbidden_port_names_the_remedy(tmp_path, monkeypatch):
    def deny(*_):  # file modes would not stop a test run as root
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        with pytest.raises(DeviceError, match="dialout"):
            link_to(tmp_path / "port")


@pytest.mark.parametrize(
    "port",
    ["socket://lab.invalid:1", "socket://127.0.0.1:99999", "socket://127.0.0.1:1?x", "loop://", 3],
)
def test_settings_name_only_local_ports(port):
    with pytest.raises(ValidationError, match="port"):
        ExoskeletonSettings(port=port)
