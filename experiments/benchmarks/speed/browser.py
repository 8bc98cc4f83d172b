"""Stands in for a browser, so that a benchmark can load the console and time it."""

import asyncio
import random
import tempfile
import threading
import time
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import aiohttp

from experiments.lab.console.attending import console_beside
from experiments.lab.console.server import NAME
from experiments.lab.demo import demo_config, open_demo_rig
from experiments.lab.launch import Launch, new_session
from experiments.lab.run import run_session
from experiments.storage.config import ConsoleSettings, UserSettings
from hilo.errors import DeviceError
from hilo.session.events import Action, Operator
from hilo.session.step import Step

_T = TypeVar("_T")
_TIMEOUT_S = 60.0
# At ten times real time the virtual lab turns every 10 ms, as a real one does, with more to do.
_SETTINGS = ["transport=direct", "demo.speed=10"]
_BETWEEN_CLICKS_S = (0.03, 0.1)


class OpenPage:
    """Receives every view as a page does, from a thread of its own."""

    def __init__(self, url: str) -> None:
        self.messages = 0
        self._url = url
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="page", daemon=True)
        self._thread.start()
        self._call(self._connect())

    def click(self, action: Action) -> None:
        self._call(self._post(action))

    def close(self) -> None:
        self._call(self._disconnect())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, work: Coroutine[Any, Any, _T]) -> _T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(_TIMEOUT_S)

    def _address(self, path: str) -> str:
        return self._url.replace("/?", f"{path}?")

    async def _connect(self) -> None:
        self._client = aiohttp.ClientSession(raise_for_status=True)
        self._live = await self._client.ws_connect(self._address("/live"))
        self._reading = asyncio.create_task(self._read())

    async def _read(self) -> None:
        async for _ in self._live:
            self.messages += 1

    async def _post(self, action: Action) -> None:
        async with self._client.post(self._address("/command"), json={"action": action}):
            pass

    async def _disconnect(self) -> None:
        await self._live.close()
        await self._reading
        await self._client.close()


@contextmanager
def page_open_on(launch: Launch) -> Iterator[OpenPage]:
    """Serves the console with one page open. Open the rig and `run_session` inside it."""
    launch.config = launch.config.model_copy(update={"console": ConsoleSettings(enabled=True)})
    with console_beside(launch) as url:
        assert url is not None
        with closing(OpenPage(url)) as page:
            yield page


def click_to_command_ms(clicks: int = 50) -> list[float]:
    """From each request until zero torque has been handed to the link, and journalled.

    The last click is STOP. The others are Pause, which takes the same path but can be repeated.
    """
    config = demo_config(UserSettings(_SETTINGS))
    with tempfile.TemporaryDirectory() as scratch:
        launch = new_session(config, Path(scratch, "session"), virtual=True)
        clicker = _Clicker(launch)
        with page_open_on(launch) as page, ThreadPoolExecutor(1) as pool:
            with closing(open_demo_rig(launch)) as rig:
                timings = pool.submit(clicker.run, page, clicks)
                run_session(launch, rig)
            try:
                return timings.result()
            except (TimeoutError, aiohttp.ClientError) as error:
                raise DeviceError(f"a click never reached the session ({error!r})") from None


class _Clicker:
    def __init__(self, launch: Launch) -> None:
        self._operator = launch.operator
        self._started = threading.Event()
        self._sent_s: Future[float] = Future()
        launch.listeners.append(self._see)

    def _see(self, step: Step) -> None:
        self._started.set()
        if any(isinstance(event, Operator) and event.by == NAME for event in step.inputs):
            self._sent_s.set_result(time.perf_counter())

    def run(self, page: OpenPage, clicks: int) -> list[float]:
        timings_ms, rng = [], random.Random(0)
        try:
            self._started.wait(_TIMEOUT_S)
            for action in [*[Action.PAUSE] * (clicks - 1), Action.STOP]:
                time.sleep(rng.uniform(*_BETWEEN_CLICKS_S))  # at any moment of the loop's turn
                self._sent_s, clicked_s = Future(), time.perf_counter()
                page.click(action)
                timings_ms.append(1000 * (self._sent_s.result(_TIMEOUT_S) - clicked_s))
        finally:
            self._operator.submit(Action.STOP, by="benchmark")  # the lab must end, come what may
        return timings_ms
