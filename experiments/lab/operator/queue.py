"""Where the session loop and the operator meet. Neither side ever waits for the other."""

import queue

from experiments.lab.operator.view import SessionView
from hilo.session.events import MAX_NOTE_CHARACTERS, Action, Operator


class OperatorQueue:
    """Keys, signals and the console `submit` commands and read `view`, from any thread."""

    def __init__(self) -> None:
        self.view: SessionView | None = None  # replaced whole by the loop, never changed in place
        self.attendants: set[str] = set()  # who could give the word to resume
        self._commands: queue.SimpleQueue[Operator] = queue.SimpleQueue()  # safe in signal handlers

    def submit(self, action: Action, text: str = "", by: str = "key") -> None:
        printable = "".join(each if each.isprintable() else " " for each in text)
        self._commands.put(Operator(action, printable.strip()[:MAX_NOTE_CHARACTERS], by))

    @property
    def has_commands(self) -> bool:
        return not self._commands.empty()

    def take(self) -> list[Operator]:
        return [self._commands.get() for _ in range(self._commands.qsize())]
