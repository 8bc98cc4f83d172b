"""The operator of a virtual session. Like a person, it acts only through journalled commands."""

from collections import deque
from collections.abc import Sequence

from experiments.storage.config import ScriptedAction
from hilo.session.events import Action, HostFault, Input, Operator
from hilo.session.machine import Session
from hilo.session.records import HoldKind

NAME = "virtual operator"
_REACTION_S = 3.0
_WAIT_BEFORE_SWITCH_S = 20.0
_WAIT_BEFORE_GIVING_UP_S = 90.0
_RESUMES_BEFORE_SWITCH = 2
_RESUMES_BEFORE_GIVING_UP = 8
_HOLDS = (Action.PAUSE, Action.REST, Action.UNCOMFORTABLE, Action.LOWER_CEILING)
_NOT_BY_A_PERSON = (HoldKind.FAULT, HoldKind.GAIT_CHANGE)


class VirtualOperator:
    """Follows a script, and resumes after faults. A hold that a real person made is theirs."""

    def __init__(self, script: Sequence[ScriptedAction], start_s: float) -> None:
        due = (each for each in script if each.at_s >= start_s)
        self._script = deque(sorted(due, key=lambda each: each.at_s))
        self._holds_it = False
        self._held_since_s: float | None = None
        self._resumes = 0  # since the session last made progress
        self._progress = 0

    def poll(self, now_s: float, session: Session) -> list[Input]:
        if self._script and self._script[0].at_s <= now_s:
            scripted = self._script.popleft()
            self._holds_it |= scripted.action in _HOLDS
            return [Operator(scripted.action, scripted.text, NAME)]
        if session.hold is None:
            self._held_since_s, self._holds_it = None, False
            return []
        if self._held_since_s is None:
            progress = sum(entry.stands for entry in session.history.conditions)
            if progress != self._progress:
                self._progress, self._resumes = progress, 0
            self._held_since_s = now_s
        if session.hold.kind not in _NOT_BY_A_PERSON and not self._should_release():
            return []
        return self._recover(now_s - self._held_since_s, session)

    def _should_release(self) -> bool:
        return self._holds_it and all(each.action is not Action.RESUME for each in self._script)

    def _recover(self, held_s: float, session: Session) -> list[Input]:
        if held_s < _REACTION_S:
            return []
        monitor = session.monitor
        hopeless = held_s > _WAIT_BEFORE_SWITCH_S or self._resumes >= _RESUMES_BEFORE_SWITCH
        if hopeless and monitor.fallback() and not monitor.link_problem:
            self._resumes, self._held_since_s = 0, None
            return [Operator(Action.SWITCH_SENSORS, by=NAME)]
        if held_s > _WAIT_BEFORE_GIVING_UP_S or self._resumes >= _RESUMES_BEFORE_GIVING_UP:
            reason = monitor.blocker() or (session.hold.reason if session.hold else "")
            return [HostFault(f"the fault did not clear ({reason})", fatal=True)]
        if monitor.blocker():
            return []
        self._resumes, self._held_since_s = self._resumes + 1, None
        return [Operator(Action.RESUME, by=NAME)]
