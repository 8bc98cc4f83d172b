"""Puts the console beside a live session. The server's library loads only if it is wanted."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from experiments.lab.console.feed import ViewFeed
from experiments.lab.launch import Launch
from hilo.session.events import Input
from hilo.session.machine import Session

DEMO_SPEED = 3.0  # slow enough for a person to follow a condition


@contextmanager
def console_beside(launch: Launch) -> Iterator[str | None]:
    """Enter it before the rig is opened. Yields the console's address, or None if it is off."""
    config, virtual = launch.config, launch.stored.manifest.virtual
    if not config.console.enabled:
        yield None
        return
    from experiments.lab.console.server import console_for

    if virtual and config.demo.speed is None:
        paced = config.demo.model_copy(update={"speed": DEMO_SPEED})
        launch.config = config.model_copy(update={"demo": paced})
    feed = ViewFeed(launch.operator, config, "demo" if virtual else "run")

    def beat(now_s: float, session: Session) -> Sequence[Input]:
        feed.beat()  # sources are asked on every turn, while the view changes only now and then
        return ()

    launch.sources.append(beat)
    with console_for(feed, config.console) as url:
        yield url
