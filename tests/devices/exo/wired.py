"""A real port in virtual time: each side waits for the other's bytes before time moves on."""

import time

from devices.exo.endpoint import SerialEndpoint
from devices.exo.link import SerialLink
from devices.exo.ports import open_port
from devices.exo.settings import ExoskeletonSettings
from tests.devices.exo.walk import MASS_KG, Walk


def wait_for(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.0002)


class Wire:
    """The host's byte port, and `advance` for the line."""

    def __init__(self, line, port=None):
        self.line = line
        self.endpoint = SerialEndpoint(line, port)
        self._port = open_port(self.endpoint.port, 115200)
        self._open, self._inbox, self._written = True, b"", 0

    def advance(self, *arguments):
        endpoint = self.endpoint
        total, self._written = endpoint.bytes_read + self._written, 0
        wait_for(lambda: not endpoint.receive() or endpoint.bytes_read >= total)
        before = endpoint.bytes_written
        endpoint.advance(*arguments)
        if self._open and self.line.plugged and endpoint.bytes_written > before:
            wait_for(lambda: self._collect() >= endpoint.bytes_written - before)

    def _collect(self):
        self._inbox += self._port.read()
        return len(self._inbox)

    def open(self):
        self._port.open()
        self._open = True

    def read(self):
        data, self._inbox = self._inbox, b""
        return data + self._port.read()

    def write(self, data):
        self._written += len(data)
        return self._port.write(data)

    def close(self):
        self._port.close()
        self._open = False


class WiredWalk(Walk):
    def __init__(self, port, *faults):
        super().__init__(*faults)
        self.wire = Wire(self.line, port)
        self.advance = self.wire.advance
        self.link = SerialLink(self.wire, ExoskeletonSettings(), MASS_KG)
