"""What the console is told: the view, serialised once for all pages, and the loop's pulse."""

import json
import time
from typing import Any, Literal, TypeAlias

from experiments.lab.console.panels import describe_view, holds_so_far
from experiments.lab.operator.queue import OperatorQueue
from experiments.lab.operator.view import SessionView
from experiments.outcome import plain
from experiments.storage.config import SessionConfig
from hilo.session.events import Action

Mode: TypeAlias = Literal["run", "demo", "replay"]
STALE_S = 2.0
_RESTARTS_MOTOR = (Action.RESUME, Action.SWITCH_SENSORS)
_PLAYBACK = (Action.PAUSE, Action.RESUME, Action.STOP)
_OLDEST_SIGHT_S = 3.0


class ViewFeed:
    """The loop only calls `beat`. Everything else runs in the server's thread."""

    def __init__(self, operator: OperatorQueue, config: SessionConfig, mode: Mode) -> None:
        self.operator = operator
        self.playback_paused = False
        self._config = config
        self._mode = mode
        self._beat_s = time.monotonic()
        self._view: SessionView | None = None
        self._message: str | None = None

    def beat(self) -> None:
        self._beat_s = time.monotonic()

    @property
    def is_stalled(self) -> bool:
        return self.operator.view is not None and time.monotonic() - self._beat_s > STALE_S

    def view_message(self) -> str | None:
        """The same object for as long as the view is unchanged."""
        if (view := self.operator.view) is not None and view is not self._view:
            content = describe_view(view)
            self._message = json.dumps({"view": plain(content)}, separators=(",", ":"))
            self._view = view
        return self._message

    def pulse(self, closing: bool) -> dict[str, Any]:
        return {
            "stamp": time.monotonic(),
            "stalled": self.is_stalled,
            "closing": closing,
            "mode": self._mode,
            "participant": self._config.participant.id,
            "playback_paused": self.playback_paused,
        }

    def refusal(self, action: Action, stamp: float, holds: int) -> str | None:
        """`stamp` and `holds` tell what the page was showing when the operator acted."""
        if self._mode == "replay":
            return None if action in _PLAYBACK else "a replay can only be paused or stopped"
        if action not in _RESTARTS_MOTOR:
            return None
        # A resume that was held up on its way must not start the motor when nobody expects it.
        if self.is_stalled or not 0 <= time.monotonic() - stamp <= _OLDEST_SIGHT_S:
            return "the view was out of date; look again"
        if self.operator.view is None or holds != holds_so_far(self.operator.view):
            return "something else has just stopped the torque; look again"
        return None
