"""Puts a virtual line behind a port that another process can open."""

import contextlib
import math
import os
import socket
import sys
import tempfile
from pathlib import Path
from typing import Protocol

from devices.exo.line import VirtualLine
from devices.exo.settings import SOCKET_PREFIX
from hilo.errors import InputError

_READ_BYTES = 4096


class Connector(Protocol):
    """The device's end of a port, whose name survives unplugging."""

    name: str

    def plug(self) -> None: ...

    def unplug(self) -> None: ...

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None:
        """Bytes that nobody is there to read are lost."""

    def close(self) -> None: ...


def open_connector(port: str | None = None) -> Connector:
    """A pty at the path `port`, or the socket that it names. With None, a fresh name is chosen."""
    if sys.platform != "win32" and not (port or "").startswith(SOCKET_PREFIX):
        return _Pty(port)
    if port and not port.startswith(SOCKET_PREFIX):
        raise InputError(f"This system has no ptys, so {port} cannot be one. Use {SOCKET_PREFIX}N.")
    return _Socket(int(port.removeprefix(SOCKET_PREFIX)) if port else 0)


class SerialEndpoint:
    """Give `port` to the host as exoskeleton.port, and call `advance` in place of the line's."""

    def __init__(self, line: VirtualLine, port: str | None = None) -> None:
        self.line = line
        self._connector = open_connector(port)
        self._plugged = True
        self.port = self._connector.name
        self.bytes_read = self.bytes_written = 0

    def advance(
        self, now_s: float, left_phase_pct: float = math.nan, right_phase_pct: float = math.nan
    ) -> None:
        self.receive()
        self.line.advance(now_s, left_phase_pct, right_phase_pct)
        if self.line.plugged != self._plugged:
            self._plugged = self.line.plugged
            (self._connector.plug if self._plugged else self._connector.unplug)()
        if (replies := self.line.read()) and self._plugged:
            self._connector.write(replies)
            self.bytes_written += len(replies)

    def receive(self) -> bool:
        """Collect what the host has written, without moving time. False if the port is cut off."""
        if not self._plugged or self.line.blocked:
            return False
        data = self._connector.read()
        self.bytes_read += len(data)
        self.line.write(data)
        return True

    def close(self) -> None:
        self._connector.close()


if sys.platform != "win32":
    import tty

    class _Pty:
        """A pty gets a new number each time, so a symbolic link gives it a lasting name."""

        def __init__(self, path: str | None) -> None:
            self._folder = None if path else Path(tempfile.mkdtemp(prefix="hilo-"))
            self.name = path or f"{self._folder}/exoskeleton"
            self._link = Path(self.name)
            self._ends: tuple[int, ...] = ()
            if self._link.is_symlink() and not self._link.exists():
                self._link.unlink()  # left by a virtual lab that was killed
            try:
                self.plug()
            except OSError as error:
                self._close_ends()
                raise InputError(
                    f"The virtual exoskeleton's port cannot be made at {self.name} "
                    f"({error.strerror}). Choose an unused path."
                ) from None

        def plug(self) -> None:
            # Holding the host's end open too keeps the line up between one host and the next.
            self._ends = device_end, host_end = os.openpty()
            tty.setraw(host_end)
            os.set_blocking(device_end, False)
            self._link.symlink_to(os.ttyname(host_end))

        def unplug(self) -> None:
            if self._ends:
                self._link.unlink(missing_ok=True)
            self._close_ends()

        def _close_ends(self) -> None:
            for end in self._ends:
                os.close(end)
            self._ends = ()

        def read(self) -> bytes:
            try:
                return os.read(self._ends[0], _READ_BYTES)
            except BlockingIOError:
                return b""

        def write(self, data: bytes) -> None:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[0], data)

        def close(self) -> None:
            self.unplug()
            if self._folder:
                with contextlib.suppress(OSError):
                    self._folder.rmdir()


class _Socket:
    """Serves one host at a time, and hangs up on any other."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._host: socket.socket | None = None
        try:
            self.plug()
        except OSError as error:
            raise InputError(
                f"The virtual exoskeleton cannot listen at {SOCKET_PREFIX}{number} "
                f"({error.strerror}). Choose another number."
            ) from None
        self.name = f"{SOCKET_PREFIX}{self._number}"

    def plug(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", self._number))
        self._listener.setblocking(False)
        self._number = self._listener.getsockname()[1]

    def unplug(self) -> None:
        self._hang_up()
        self._listener.close()

    def read(self) -> bytes:
        data = self._receive()
        with contextlib.suppress(BlockingIOError, ConnectionError):
            caller, _ = self._listener.accept()
            data += self._receive()  # the last host may have left just before this one came
            if self._host:
                caller.close()
            else:
                caller.setblocking(False)
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._host = caller
        return data

    def write(self, data: bytes) -> None:
        if self._host:
            with contextlib.suppress(OSError):
                self._host.send(data)

    def close(self) -> None:
        self.unplug()

    def _receive(self) -> bytes:
        try:
            if self._host and (data := self._host.recv(_READ_BYTES)):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self._hang_up()
        return b""

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
            self._host = None
