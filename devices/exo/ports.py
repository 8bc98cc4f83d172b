"""Byte ports that never wait: a serial device, or a loopback socket standing in for one."""

import contextlib
import errno
import os
import socket
import sys
from typing import Protocol

import serial

from devices.exo.settings import SOCKET_PREFIX
from hilo.errors import DeviceError, InputError

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)

    def _write(port: serial.Serial, data: bytes) -> bool:
        """Windows cancels a write at its timeout, and pyserial raises only if it fell short."""
        try:
            return port.write(data) == len(data)
        except serial.SerialTimeoutException:
            return False

else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)

    def _write(port: serial.Serial, data: bytes) -> bool:
        """Not pyserial's write, which times out after a whole write if we were descheduled."""
        try:
            return os.write(port.fileno(), data) == len(data)
        except BlockingIOError:
            return False


_WRITE_TIMEOUT_S = 0.02  # on Windows, where USB needs the time
_READ_BYTES = 4096


class PortLostError(DeviceError):
    """The port has gone. It may come back under the same name."""


class BytePort(Protocol):
    """Every method but `close` raises `DeviceError` if the port is not there."""

    def open(self) -> None: ...

    def read(self) -> bytes:
        """Whatever has arrived."""

    def write(self, data: bytes) -> bool:
        """False if the port was blocked, in which case any part of `data` may be lost."""

    def close(self) -> None: ...


def open_port(name: str | None, baud: int) -> BytePort:
    if name is None:
        raise InputError(
            f"exoskeleton.port is not set. Name the exoskeleton's serial port. {_choices()}"
        )
    port = SocketPort(name) if name.startswith(SOCKET_PREFIX) else SerialPort(name, baud)
    try:
        port.open()
    except DeviceError as error:
        raise DeviceError(f"{error} {_choices()}") from None
    return port


def ports_present() -> dict[str, str]:
    """Each serial port's name and description. No port is opened, as that resets some boards."""
    try:
        from serial.tools.list_ports import comports

        return {port.device: port.description for port in sorted(comports())}
    except (ImportError, AttributeError, OSError):  # as under Wine; the list is only a hint
        return {}


def _choices() -> str:
    names = [
        name if description in ("n/a", "") else f"{name} ({description})"
        for name, description in ports_present().items()
    ]
    return f"Ports present: {', '.join(names)}." if names else "No serial port is present."


class SerialPort:
    def __init__(self, name: str, baud: int) -> None:
        self._name = name
        self._serial = serial.Serial(
            baudrate=baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
        self._serial.port = name
        self._blocked = False

    def open(self) -> None:
        try:
            self._serial.open()
        except _PORT_ERRORS as error:
            raise DeviceError(f"exoskeleton.port: {self._name} {_explain(error)}") from None

    def read(self) -> bytes:
        try:
            return self._serial.read(_READ_BYTES)
        except _PORT_ERRORS:
            raise PortLostError(f"{self._name} has gone") from None

    def write(self, data: bytes) -> bool:
        try:
            if self._blocked:
                self._serial.reset_output_buffer()  # a stop must not queue behind stale frames
            self._blocked = not _write(self._serial, data)
        except _PORT_ERRORS:
            raise PortLostError(f"{self._name} has gone") from None
        return not self._blocked

    def close(self) -> None:
        if self._blocked:  # or the system would wait half a minute for the queue to drain
            with contextlib.suppress(*_PORT_ERRORS):
                self._serial.reset_output_buffer()
        with contextlib.suppress(*_PORT_ERRORS):
            self._serial.close()


def _explain(error: Exception) -> str:
    number, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial keeps only the text, and a port in use is "access denied".
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return "is in use. Close the other program: a serial monitor, or another hilo."
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return "does not exist. Plug the exoskeleton in, or correct the name."
    if number in (errno.EACCES, errno.EPERM):
        return "may not be opened by this user. Join its group (often dialout) and log in again."
    reason = os.strerror(number) if number else text
    return f"does not work as a serial port ({reason}). Check the name and exoskeleton.baud."


class SocketPort:
    """pyserial's own socket port sleeps when it closes and delays small writes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._socket: socket.socket | None = None

    def open(self) -> None:
        address = ("127.0.0.1", int(self._name.removeprefix(SOCKET_PREFIX)))
        try:
            self._socket = socket.create_connection(address, timeout=0.02)
        except OSError:
            raise DeviceError(
                f"exoskeleton.port: nothing listens at {self._name}. "
                "Start `hilo simulate` or the bridge first, or correct the number."
            ) from None
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self) -> bytes:
        try:
            if self._socket and (data := self._socket.recv(_READ_BYTES)):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        raise PortLostError(f"{self._name} has gone")

    def write(self, data: bytes) -> bool:
        try:
            if self._socket:
                return self._socket.send(data) == len(data)
        except BlockingIOError:
            return False
        except OSError:
            pass
        raise PortLostError(f"{self._name} has gone")

    def close(self) -> None:
        if self._socket:
            with contextlib.suppress(DeviceError):
                self.read()  # unread bytes would turn the close into a reset, losing the last stop
            self._socket.close()
            self._socket = None


class ReopeningPort:
    """An open port that never raises: once lost, it is tried again twice a second."""

    def __init__(self, port: BytePort) -> None:
        self._port = port
        self._retry_s = 0.0
        self.lost = False
        self.blocked = False

    def read(self, now_s: float) -> bytes:
        try:
            if self.lost and now_s >= self._retry_s:
                self._port.open()
                self.lost = False
            return b"" if self.lost else self._port.read()
        except DeviceError:
            self._lose(now_s)
            return b""

    def write(self, data: bytes, now_s: float) -> None:
        try:
            self.blocked = not self.lost and not self._port.write(data)
        except DeviceError:
            self._lose(now_s)

    def close(self) -> None:
        self._lose(float("inf"))

    def _lose(self, now_s: float) -> None:
        self._port.close()  # at once: Linux renames a replugged device whose old name is held
        self.lost = True
        self._retry_s = now_s + 0.5


class ReplyTimeout:
    """Does not blame the device for a stall of our own.

    It counts from the first check, and a long gap between checks uses up a quarter at most.
    """

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._waited_s = 0.0
        self._checked_s: float | None = None

    def exhausted(self, now_s: float) -> bool:
        if self._checked_s is not None:
            self._waited_s += min(now_s - self._checked_s, self._timeout_s / 4)
        self._checked_s = now_s
        return self._waited_s >= self._timeout_s
