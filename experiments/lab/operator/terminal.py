"""Live progress on standard error. It runs in its own thread: a terminal can block or vanish."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from experiments.lab.operator.keys import HELP, Keys
from experiments.lab.operator.queue import OperatorQueue
from experiments.lab.operator.view import SessionView, describe_place
from experiments.report.wording import clock, describe_assistance
from experiments.storage.history import ConditionEntry
from hilo.session.records import HoldKind, Verdict

_REFRESH_S = 0.2


class _Scrollback:
    """The lines that stay on screen, each handed out once."""

    def __init__(self) -> None:
        self._conditions = self._log = self._answers = 0
        self._phase: str | None = None

    def news(self, view: SessionView) -> list[Text]:
        lines = [
            (entry.end.observation.end_s, _condition_line(entry), "")
            for entry in view.conditions[self._conditions :]
        ]
        lines += [
            (
                entry.time_s,
                f"{entry.kind}: {entry.text}",
                "red" if entry.kind == "fault" else "bold",
            )
            for entry in view.log[self._log :]
        ]
        if len(view.recommendations) > self._answers and not view.ended:
            best = describe_assistance(view.recommendations[-1][1].assistance)
            lines.append((view.time_s, f"best so far: {best}", "green"))
        if view.phase != self._phase:
            lines.append((view.time_s, f"phase: {view.phase}", "bold"))
        self._conditions, self._log = len(view.conditions), len(view.log)
        self._answers, self._phase = len(view.recommendations), view.phase
        lines.sort(key=lambda line: line[0])
        return [Text(f"{clock(time_s):>6}  {text}", style) for time_s, text, style in lines]


def _condition_line(entry: ConditionEntry) -> str:
    start, end = entry.start, entry.end
    place = start.label if start.generation is None else f"{start.generation}.{start.position}"
    if end.verdict is Verdict.MEASURED and end.observation.cost:
        result = f"{100 * (end.observation.cost - 1):+5.1f} % on baseline"
        result += " (unlike the training data)" if entry.is_unfamiliar else ""
    else:
        result = f"{end.verdict}: {end.reason}" if end.reason else end.verdict
    return f"{place:>4}  {describe_assistance(end.observation.assistance)}  {result}"


def status_lines(view: SessionView, note: str | None) -> list[Text]:
    left = f"{clock(view.part_left_s)} left, about {clock(view.session_left_s)} in all"
    lines = [Text(f"{describe_place(view)} · {left}", "bold")]
    if view.hold:
        style = "bold white on red" if view.hold.kind is HoldKind.FAULT else "bold black on yellow"
        lines.append(Text(f" TORQUE OFF: {view.hold.reason} ", style))
        lines.append(Text(f"Waiting: {view.blocker}" if view.blocker else "Press R to resume."))
        if view.fallback:
            lines.append(Text(f"Press F to go on with {view.fallback} and a new baseline."))
    elif view.blocker:
        lines.append(Text(f"Waiting: {view.blocker}", "yellow"))
    else:
        lines.append(Text(f"Applied: {describe_assistance(view.applied)}"))
        lines.append(Text(f"Last stride: {_last_stride(view)}"))
    typing = f"Note (Enter saves, Esc pauses): {note}_"
    return [*lines, Text(HELP, "dim") if note is None else Text(typing, "reverse")]


def _last_stride(view: SessionView) -> str:
    if not view.strides:
        return "none yet; start the treadmill"
    entry = view.strides[-1]
    if entry.stride.rejected:
        return f"rejected, {entry.stride.rejected}"
    watts = f"{entry.stride.watts:.0f} W, " if entry.stride.watts else ""
    return f"{watts}{entry.use}"


@contextmanager
def terminal_for(operator: OperatorQueue, keys: Keys) -> Iterator[None]:
    closing = threading.Event()

    def show() -> None:
        console, scrollback = Console(stderr=True, highlight=False), _Scrollback()
        live = Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with suppress(OSError, ValueError, SystemExit), live:
            last = False
            while not last:
                last = closing.wait(_REFRESH_S)
                if view := operator.view:
                    for line in scrollback.news(view):
                        console.print(line, soft_wrap=True)
                    live.update(Group(*status_lines(view, keys.note)), refresh=True)

    thread = threading.Thread(target=show, name="terminal", daemon=True)
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join(2.0)
