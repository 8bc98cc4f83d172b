"""Follows an export that the cart is still writing."""

import threading
import time
from collections import deque
from pathlib import Path

from devices.files.carts.reader import parse_cart
from devices.files.tables.sheets import parse_sheets, read_content
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.errors import InputError
from hilo.observations import Breath

_LOOK_EVERY_S = 0.25
_READ_EVERY_S = 2.0
_IDLE_FACTOR = 9  # parsing shares the interpreter with the control loop: take a tenth at most
_ARRIVALS = 10
_AHEAD_S = 10.0


class GrowingExport:
    """Reads on a thread of its own, so that a slow disk or share never delays the session."""

    def __init__(self, settings: CalorimetrySettings) -> None:
        if settings.export is None:
            raise InputError("calorimetry.export is not set. Give the file that the cart writes.")
        self._path = Path(settings.export).expanduser()
        self._settings = settings
        self._timing = ExportTiming(settings.offset_s)
        self._latest: deque[list[Breath]] = deque(maxlen=1)
        self._read_problem: str | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="cart export", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        """Why no breaths are coming. It clears by itself, and it never quotes the path."""
        return self._read_problem or self._timing.problem

    def poll(self, now_s: float) -> list[Breath]:
        """New breaths in order, on the clock of `now_s`. Never blocks or raises."""
        return self._timing.advance(now_s, self._latest.pop() if self._latest else None)

    def close(self) -> None:
        self._closed.set()
        self._thread.join(timeout=2.0)

    def _follow(self) -> None:
        """On Windows a reader can lock out the cart, so `stat` decides when to open the file.

        But a share's client answers `stat` from a cache, for 10 s on Windows and up to a minute
        over NFS. Only opening the file asks the server, so that is done now and then regardless.
        """
        seen, parsed, read_at_s = None, None, 0.0
        while not self._closed.is_set():
            started_s = time.thread_time()
            try:
                status = self._path.stat()
                version = (status.st_size, status.st_mtime_ns)
                if version != seen or time.monotonic() - read_at_s >= _READ_EVERY_S:
                    seen, read_at_s = version, time.monotonic()
                    if (content := read_content(self._path)) != parsed:
                        self._parse(parsed := content)
            except OSError as error:
                seen = parsed = None
                self._report(f"{error.strerror}. Check the path, and that the cart shares the file")
            except InputError as error:
                seen = parsed = None
                self._report(str(error))
            self._closed.wait(max(_LOOK_EVERY_S, _IDLE_FACTOR * (time.thread_time() - started_s)))

    def _parse(self, content: bytes) -> None:
        try:
            sheets = parse_sheets(self._path, content, whole_lines_only=True)
            self._latest.append(parse_cart(self._path, sheets, self._settings).breaths())
            self._read_problem = None
        except InputError as error:
            self._report(str(error))
        except Exception as error:  # a dead thread would end calorimetry without a word
            self._report(f"it could not be parsed ({type(error).__name__})")

    def _report(self, message: str) -> None:
        cause = message.removeprefix(f"{self._path}: ")
        self._read_problem = f"calorimetry.export: {cause}"  # the file may be named after a person


class ExportTiming:
    """Turns successive versions of an export into new breaths on the session's clock.

    Nothing is believed until the file has been seen to grow, since a file that stands still may be
    the last participant's. Without a given offset, the newest row is taken to have just been
    breathed, by the smallest delay among the latest arrivals.
    """

    def __init__(self, offset_s: float | None) -> None:
        self.problem: str | None = "calorimetry.export has not grown yet"
        self._offset_s = offset_s
        self._known: list[Breath] = []
        self._delays_s: deque[float] = deque(maxlen=_ARRIVALS)
        self._taken_to_s: float | None = None  # on the cart's clock
        self._queue: deque[Breath] = deque()
        self._first_poll_s: float | None = None
        self._last_s = -float("inf")

    def advance(self, now_s: float, version: list[Breath] | None) -> list[Breath]:
        if self._first_poll_s is None:
            self._first_poll_s = now_s
        if version and version != self._known[: len(version)]:  # a part is a rewrite under way
            if not self._continues(version):
                self._start_over()
            elif version[-1].time_s > self._known[-1].time_s:
                self._take(version, now_s, self._first_poll_s)
            self._known = version
        due = []
        while self._queue and self._queue[0].time_s <= now_s:
            due.append(self._queue.popleft())
        return due

    def _continues(self, version: list[Breath]) -> bool:
        if not self._known:
            return False
        last_s = self._known[-1].time_s
        return version[0].time_s > last_s or any(breath.time_s == last_s for breath in version)

    def _start_over(self) -> None:
        if self._taken_to_s is not None:
            self._offset_s = None  # it belonged to the test that has just ended
        self._taken_to_s = None
        self._delays_s.clear()

    def _take(self, version: list[Breath], now_s: float, first_poll_s: float) -> None:
        self._delays_s.append(now_s - version[-1].time_s)
        offset_s = min(self._delays_s) if self._offset_s is None else self._offset_s
        if (ahead_s := offset_s - self._delays_s[-1]) > _AHEAD_S:
            self.problem = f"calorimetry.offset_s puts breaths {ahead_s:.0f} s in the future"
            return
        self.problem = None
        for breath in version:
            time_s = breath.time_s + offset_s
            if self._taken_to_s is None:
                is_new = time_s > max(first_poll_s, self._last_s)
            else:
                is_new = breath.time_s > self._taken_to_s
            if is_new:
                self._last_s = max(self._last_s, time_s)  # a better offset must not reorder them
                self._queue.append(Breath(self._last_s, breath.watts))
        self._taken_to_s = version[-1].time_s
