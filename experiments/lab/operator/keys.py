"""The operator's keys, from a terminal, a Windows console or a pipe."""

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
    "l": Action.LOWER_CEILING,
    "f": Action.SWITCH_SENSORS,
    "s": Action.STOP,
    "q": Action.STOP,
}
HELP = (
    "Esc stop · Space pause · R resume · U uncomfortable · L lower ceiling · D redo · B break · "
    "N note"
)
_ATTENDANT = "keys"
_POLL_S = 0.02

# A terminal sends a function or arrow key as Esc and more: F3 is Esc O R, and must neither stop
# the session nor resume it. So Esc is the Esc key only if nothing follows it within _SEQUENCE_S.
_ESCAPE = "\x1b"
_SEQUENCE_S = 0.1
_START = r"\x1b(?:\[\[?[0-?]{0,32}|O[0-9;]{0,32})"
_FUNCTION_KEY = rf"(?>{_START})[@-~$]"
_UNFINISHED = re.compile(rf"(?:{_START}|\x1b)?\Z")
_TOKEN = re.compile(
    rf"(?P<function>{_FUNCTION_KEY})|(?P<unclear>\x1b{_FUNCTION_KEY}|{_START}|\x1b[^\x1b])|.",
    re.DOTALL,
)
# The rest of a sequence may still come over a slow line: for this long, keys only take torque away.
_LATE_REST_S = 1.0
_LESS_TORQUE = (Action.PAUSE, Action.STOP, Action.UNCOMFORTABLE, Action.REST, Action.LOWER_CEILING)


class Keys:
    """Turns keys into the operator's commands, and holds the note that is being typed."""

    def __init__(self, operator: OperatorQueue) -> None:
        self._operator = operator
        self.note: str | None = None
        self._wary_until_s = float("-inf")

    def feed(self, typed: str) -> None:
        """What a terminal sent. An Esc at its end is the Esc key."""
        for token in _TOKEN.finditer(typed):
            if token["unclear"]:  # Alt and a key, or Esc and a key in haste: a pause suits both
                self._operator.submit(Action.PAUSE)
                self._wary_until_s = time.monotonic() + _LATE_REST_S
            elif not token["function"]:
                self.press(token[0])

    def press(self, key: str, is_plain: bool = True) -> None:
        """One character. Unless its key `is_plain`, with no Alt or Ctrl, it is never a command."""
        if key == _ESCAPE and is_plain:
            self._save_note()
            self._operator.submit(Action.STOP)
            self._wary_until_s = time.monotonic() + _LATE_REST_S
        elif self.note is not None:
            self._type(self.note, key)
        elif is_plain and key.lower() == "n":
            self.note = ""
        elif is_plain and (action := KEYS.get(key.lower())) and self._may(action):
            self._operator.submit(action)

    def _may(self, action: Action) -> bool:
        return action in _LESS_TORQUE or time.monotonic() >= self._wary_until_s

    def _type(self, note: str, key: str) -> None:
        if key in "\r\n":
            self._save_note()
        elif key in "\b\x7f":
            self.note = note[:-1]
        else:  # Windows sends a character beyond 16 bits in two halves
            halves = (note + key).encode("utf-16", "surrogatepass")
            self.note = halves.decode("utf-16", "surrogatepass")

    def _save_note(self) -> None:
        note, self.note = self.note, None
        if note and note.strip():
            self._operator.submit(Action.NOTE, note)


@contextmanager
def keys_to(operator: OperatorQueue) -> Iterator[Keys]:
    keys, closing = Keys(operator), threading.Event()

    def listen(read: Callable[[], None]) -> None:
        with suppress(OSError, EOFError):  # the terminal has gone
            while not closing.is_set():
                read()
        operator.attendants.discard(_ATTENDANT)

    descriptor = _descriptor()
    if descriptor is None:
        yield keys
        return
    with _keyboard(descriptor, keys) as read:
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
        descriptor = sys.stdin.fileno()
    except (AttributeError, OSError, ValueError):
        return None
    if sys.platform != "win32":
        with suppress(OSError):  # touching the terminal from a background job would suspend us
            if os.tcgetpgrp(descriptor) != os.getpgrp():
                return None
    return descriptor


def _text_reader(descriptor: int, keys: Keys) -> Callable[[], None]:
    """A function that waits briefly for text, and a little longer for the rest of a sequence."""
    decode = codecs.getincrementaldecoder("utf-8")("replace").decode
    held = ""  # what may be the start of a sequence

    def read_text() -> None:
        nonlocal held
        is_readable = _is_readable(descriptor, _SEQUENCE_S if held else _POLL_S)
        data = os.read(descriptor, 4096) if is_readable else b""
        typed = held + decode(data)
        held = found[0] if data and (found := _UNFINISHED.search(typed)) else ""
        keys.feed(typed.removesuffix(held))
        if is_readable and not data:
            raise EOFError

    return read_text


if sys.platform == "win32":
    from experiments.lab.operator import win32

    @contextmanager
    def _keyboard(descriptor: int, keys: Keys) -> Iterator[Callable[[], None]]:
        def read_events() -> None:
            for character, label in win32.read_keys(descriptor, _POLL_S):
                key = label if label and keys.note is None else character
                keys.press(key, is_plain=label is not None)

        if win32.is_console(descriptor):
            with win32.single_keys(descriptor):
                yield read_events
        else:
            yield _text_reader(descriptor, keys)

    def _is_readable(descriptor: int, timeout_s: float) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while win32.pipe_is_empty(descriptor) and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
        return not win32.pipe_is_empty(descriptor)

else:
    import select
    import termios
    import tty

    @contextmanager
    def _keyboard(descriptor: int, keys: Keys) -> Iterator[Callable[[], None]]:
        saved = termios.tcgetattr(descriptor) if os.isatty(descriptor) else None
        if saved:
            tty.setcbreak(descriptor)  # also drops whatever was typed before the session
        try:
            yield _text_reader(descriptor, keys)
        finally:
            if saved:
                with suppress(termios.error):
                    termios.tcsetattr(descriptor, termios.TCSANOW, saved)

    def _is_readable(descriptor: int, timeout_s: float) -> bool:
        return bool(select.select([descriptor], [], [], timeout_s)[0])
