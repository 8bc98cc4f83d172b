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
from experiments.report.verdict import Terms
from experiments.report.wording import clock, describe_assistance, describe_values
from hilo.session.history import ConditionEntry
from hilo.session.records import HoldKind, Verdict

_REFRESH_S = 0.2
_ON_YELLOW = "bold black on yellow"
_LOG_STYLES = {"fault": "red", "suspect": _ON_YELLOW, "gait_change": _ON_YELLOW}


class _Scrollback:
    """The lines that stay on screen, each handed out once."""

    def __init__(self) -> None:
        self._conditions = self._log = self._answers = 0
        self._phase: str | None = None

    def news(self, view: SessionView) -> list[Text]:
        lines = [
            (entry.end.observation.end_s, _condition_line(entry, view.terms), "")
            for entry in view.conditions[self._conditions :]
        ]
        lines += [
            (entry.time_s, f"{entry.kind}: {entry.text}", _LOG_STYLES.get(entry.kind, "bold"))
            for entry in view.log[self._log :]
        ]
        if len(view.recommendations) > self._answers and not view.ended:
            verdict = view.verdict
            said = " ".join([verdict.headline, *map(str, verdict.savings), verdict.profile_line])
            lines.append((view.time_s, f"so far: {said}".rstrip(), "cyan"))
            lines += [(view.time_s, f"warning: {each}", _ON_YELLOW) for each in verdict.warnings]
        if view.phase != self._phase:
            lines.append((view.time_s, f"phase: {view.phase}", "bold"))
        self._conditions, self._log = len(view.conditions), len(view.log)
        self._answers, self._phase = len(view.recommendations), view.phase
        lines.sort(key=lambda line: line[0])
        return [Text(f"{clock(time_s):>6}  {text}", style) for time_s, text, style in lines]


def _condition_line(entry: ConditionEntry, terms: Terms) -> str:
    start, end, seen, cost = entry.start, entry.end, entry.end.observation, terms.cost
    place = start.label if start.generation is None else f"{start.generation}.{start.position}"
    if seen.suspect:
        result = f"suspect: {seen.suspect}"
    elif end.verdict is Verdict.MEASURED and entry.is_bout and end.calorimetry:
        result = f"{end.calorimetry.watts:.0f} W by calorimetry"
    elif end.verdict is Verdict.MEASURED and seen.cost is not None:
        name = "" if cost.source.is_energy else f"{cost.name} "
        result = f"{name}{cost.text(cost.change(seen.cost), '+')} on baseline"
        result += " (unlike the training data)" if entry.is_unfamiliar and not name else ""
    else:
        result = f"{end.verdict}: {end.reason}" if end.reason else end.verdict
    return f"{place:>4}  {describe_assistance(seen.assistance, terms.controller)}  {result}"


def status_lines(view: SessionView, note: str | None) -> list[Text]:
    controller = view.terms.controller
    lines = [
        Text(f"{describe_place(view)} · {clock(view.part_left_s)} left · {view.time_left}", "bold")
    ]
    lines += [Text(f" {each} ", _ON_YELLOW) for each in view.warnings]
    if view.hold:
        style = "bold white on red" if view.hold.kind is HoldKind.FAULT else _ON_YELLOW
        lines.append(Text(f" TORQUE OFF: {view.hold.reason} ", style))
        lines.append(Text(f"Waiting: {view.blocker}" if view.blocker else "Press R to resume."))
        if view.fallback:
            lines.append(Text(f"Press F to go on with {view.fallback} and a new baseline."))
    elif view.blocker:
        lines.append(Text(f"Waiting: {view.blocker}", "yellow"))
    else:
        lines.append(Text(f"Applied: {describe_assistance(view.applied, controller)}"))
        lines.append(Text(f"Last stride: {_last_stride(view)}"))
    if view.ceiling:
        lines.append(Text(f"Ceiling: {describe_values(controller, view.ceiling)}"))
    typing = f"Note (Enter saves, Esc stops the session): {note}_"
    return [*lines, Text(HELP, "dim") if note is None else Text(typing, "reverse")]


def _last_stride(view: SessionView) -> str:
    if not view.strides:
        return "none yet; start the treadmill"
    entry = view.strides[-1]
    if entry.stride.rejected:
        return f"rejected, {entry.stride.rejected}"
    watts = (
        f"{entry.stride.watts:.0f} W, "
        if entry.stride.watts and view.terms.cost.source.is_energy
        else ""
    )
    return f"{watts}{entry.use}"


@contextmanager
def terminal_for(operator: OperatorQueue, keys: Keys) -> Iterator[None]:
    ready, closing = threading.Event(), threading.Event()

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
            # rich imports parts of itself on first use, which must not come in mid-session.
            console.measure(HELP)
            console.print(end="")
            ready.set()
            last = False
            while not last:
                last = closing.wait(_REFRESH_S)
                if view := operator.view:
                    for line in scrollback.news(view):
                        console.print(line, soft_wrap=True)
                    live.update(Group(*status_lines(view, keys.note)), refresh=True)

    thread = threading.Thread(target=show, name="terminal", daemon=True)
    thread.start()
    ready.wait(2.0)
    try:
        yield
    finally:
        closing.set()
        thread.join(2.0)
