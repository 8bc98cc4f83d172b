"""The operator's keys, from a terminal or a pipe."""

import codecs
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from experiments.lab.operator.queue import OperatorQueue
from hilo.session.events import Action

KEYS = {
    " ": Action.PAUSE,
    "p": Action.PAUSE,
    "r": Action.RESUME,
    "d": Action.REDO,
    "u": Action.UNCOMFORTABLE,
    "b": Action.REST,
    "f": Action.SWITCH_SENSORS,
    "s": Action.STOP,
    "q": Action.STOP,
}
HELP = "Space pause · R resume · D redo · U uncomfortable · B break · N note · S stop"
_ATTENDANT = "keys"
_ESCAPE = "\x1b"
# Function and arrow keys end in letters: F3 would otherwise read as R, and restart the motor.
_SEQUENCE = re.compile(r"\x1b(\[\[?[0-9;]*[A-Za-z~]|O[A-Za-z])")
_SEQUENCE_S = 0.15
_POLL_S = 0.02


class Keys:
    def __init__(self, operator: OperatorQueue) -> None:
        self._operator = operator
        self.note: str | None = None  # the one being typed
        self._escaped_s = float("-inf")

    def feed(self, typed: str) -> None:
        for key in _SEQUENCE.sub("", typed):
            if key == _ESCAPE:  # works in the middle of a note too
                self._operator.submit(Action.PAUSE)
                self._escaped_s = time.monotonic()
            elif self.note is not None:
                self._type(self.note, key)
            elif time.monotonic() - self._escaped_s < _SEQUENCE_S:
                continue  # Alt and a letter, or a function key that we do not know
            elif key.lower() == "n":
                self.note = ""
            elif action := KEYS.get(key.lower()):
                self._operator.submit(action)

    def _type(self, note: str, key: str) -> None:
        if key in "\r\n":
            self.note = None
            if note.strip():
                self._operator.submit(Action.NOTE, note)
        else:
            self.note = note[:-1] if key in "\b\x7f" else note + key


@contextmanager
def keys_to(operator: OperatorQueue) -> Iterator[Keys]:
    keys, closing = Keys(operator), threading.Event()

    def listen(read: Callable[[], str | None]) -> None:
        with suppress(OSError):  # the terminal has gone
            while not closing.is_set() and (typed := read()) is not None:
                keys.feed(typed)
        operator.attendants.discard(_ATTENDANT)

    with _keyboard() as read:
        operator.attendants.add(_ATTENDANT)
        thread = threading.Thread(target=listen, args=(read,), name="keys", daemon=True)
        thread.start()
        try:
            yield keys
        finally:
            closing.set()
            thread.join(1.0)


def _descriptor() -> int | None:
    try:
        return sys.stdin.fileno()
    except (AttributeError, OSError, ValueError):
        return None


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _keyboard() -> Iterator[Callable[[], str | None]]:
        """A function that waits briefly for keys. It returns None once there can be no more."""

        def read() -> str | None:
            if _descriptor() is None or not sys.stdin.isatty():
                return None
            if not msvcrt.kbhit():
                time.sleep(_POLL_S)
                return ""
            if (key := msvcrt.getwch()) in "\x00\xe0":  # a function key: its code follows
                msvcrt.getwch()
                return ""
            return key

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def _keyboard() -> Iterator[Callable[[], str | None]]:
        """A function that waits briefly for keys. It returns None once there can be no more."""
        descriptor = _descriptor()
        if descriptor is None or _is_in_background(descriptor):
            yield lambda: None
            return
        decoder = codecs.getincrementaldecoder("utf-8")("replace")

        def read() -> str | None:
            if not select.select([descriptor], [], [], _POLL_S)[0]:
                return ""
            data = os.read(descriptor, 4096)
            return decoder.decode(data) if data else None

        saved = termios.tcgetattr(descriptor) if os.isatty(descriptor) else None
        if saved:
            tty.setcbreak(descriptor)  # also drops whatever was typed before the session
        try:
            yield read
        finally:
            if saved:
                with suppress(termios.error):
                    termios.tcsetattr(descriptor, termios.TCSANOW, saved)

    def _is_in_background(descriptor: int) -> bool:
        """Touching the terminal from a background job would suspend the session."""
        try:
            return os.tcgetpgrp(descriptor) != os.getpgrp()
        except OSError:
            return False
