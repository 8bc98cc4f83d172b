"""Shows a replay in the console. No device is opened, and commands act on the playback alone."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from experiments.lab.console.feed import ViewFeed
from experiments.lab.console.server import console_for
from experiments.lab.operator.queue import OperatorQueue
from experiments.lab.operator.view import snapshot
from experiments.storage.config import ConsoleSettings, SessionConfig
from experiments.storage.stored import StoredSession
from hilo.session.engine import Engine
from hilo.session.events import Action
from hilo.session.step import Step

_TICK_S = 0.05
_LONGEST_STEP_S = 2.0  # the break between two parts is left out


@contextmanager
def watched_in_console(
    stored: StoredSession, settings: ConsoleSettings, speed: float
) -> Iterator[Callable[[Engine, Step], None]]:
    """A `watch` for `verify`. After STOP the rest is recomputed flat out, for its verdict."""
    feed = ViewFeed(OperatorQueue(), stored.config, "replay")
    with console_for(feed, settings):
        yield _Playback(feed, stored.config, speed).show


class _Playback:
    def __init__(self, feed: ViewFeed, config: SessionConfig, speed: float) -> None:
        self._feed = feed
        self._config = config
        self._speed = speed
        self._shown_s = 0.0
        self._due_s = time.monotonic()
        self._stopped = False

    def show(self, engine: Engine, step: Step) -> None:
        length_s = min(max(step.time_s - self._shown_s, 0.0), _LONGEST_STEP_S)
        self._due_s = max(self._due_s + length_s / self._speed, time.monotonic())
        self._wait()
        self._shown_s = step.time_s
        self._feed.operator.view = snapshot(engine, self._config)

    def _wait(self) -> None:
        feed = self._feed
        while True:
            feed.beat()
            for command in feed.operator.take():
                self._stopped |= command.action is Action.STOP
                feed.playback_paused = command.action is Action.PAUSE and not self._stopped
            left_s = _TICK_S if feed.playback_paused else self._due_s - time.monotonic()
            if self._stopped or left_s <= 0:
                return
            time.sleep(min(left_s, _TICK_S))
