"""Serves the console from a thread of its own. It meets the loop only at the operator's queue.

The view goes out over a WebSocket, and commands come in as plain requests: STOP does not need the
view to be working.
"""

import asyncio
import logging
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from aiohttp import web
from pydantic import BaseModel, Field, ValidationError

from experiments.lab.console.feed import ViewFeed
from experiments.lab.console.guard import Guard, build_page
from experiments.storage.config import ConsoleSettings
from hilo.errors import InputError
from hilo.session.events import MAX_NOTE_CHARACTERS, Action

NAME = "console"
MAX_VIEWERS = 8
MAX_COMMAND_BYTES = 32_768
_REFRESH_S = 0.15
_SEND_TIMEOUT_S = 5.0
_CLOSE_TIMEOUT_S = 1.0

# aiohttp logs a traceback for every malformed request, which would bury the terminal's display.
_LOG = logging.getLogger(__name__)
_LOG.addHandler(logging.NullHandler())
_LOG.propagate = False


class _Command(BaseModel):
    action: Action
    text: str = Field("", max_length=MAX_NOTE_CHARACTERS)
    stamp: float = 0.0
    holds: int = -1


class _Server:
    def __init__(self, feed: ViewFeed, guard: Guard) -> None:
        self._feed = feed
        self._guard = guard
        self._html, self._headers = build_page()
        self._viewers = 0
        self.closing = threading.Event()

    async def serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._guard.admit], client_max_size=MAX_COMMAND_BYTES)
        app.router.add_get("/", self._page)
        app.router.add_get("/live", self._live)
        app.router.add_post("/command", self._command)
        app.on_response_prepare.append(self._add_headers)
        runner = web.AppRunner(app, access_log=None, logger=_LOG, shutdown_timeout=_CLOSE_TIMEOUT_S)
        try:
            await runner.setup()
            await web.SockSite(runner, listener).start()
            while not self.closing.is_set():
                await asyncio.sleep(_REFRESH_S)
            await asyncio.sleep(_REFRESH_S if self._viewers else 0)  # they get the last view
        finally:
            self._feed.operator.attendants.discard(NAME)
            await runner.cleanup()

    async def _add_headers(self, _: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(self._headers)

    async def _page(self, _: web.Request) -> web.Response:
        return web.Response(text=self._html, content_type="text/html")

    async def _command(self, request: web.Request) -> web.Response:
        try:
            command = _Command.model_validate_json(await request.read())
        except ValidationError:
            return web.Response(status=400, text="that is not a command")
        if reason := self._feed.refusal(command.action, command.stamp, command.holds):
            return web.Response(status=409, text=reason)
        self._feed.operator.submit(command.action, command.text, by=NAME)
        return web.Response(status=202)

    async def _live(self, request: web.Request) -> web.StreamResponse:
        if self._viewers >= MAX_VIEWERS:
            return web.Response(status=503, text=f"{MAX_VIEWERS} pages are open. Close one.")
        viewer = web.WebSocketResponse(timeout=_REFRESH_S, max_msg_size=128, compress=False)
        self._viewers += 1
        try:
            await viewer.prepare(request)
            with suppress(TimeoutError, ConnectionError):
                await self._stream(viewer)
        finally:
            self._viewers -= 1
        return viewer

    async def _stream(self, viewer: web.WebSocketResponse) -> None:
        """A slow page misses views rather than queueing them."""
        sent = None
        while True:
            closing = self.closing.is_set()
            async with asyncio.timeout(_SEND_TIMEOUT_S):
                if (message := self._feed.view_message()) and message is not sent:
                    await viewer.send_str(sent := message)
                await viewer.send_json({"pulse": self._feed.pulse(closing)})
            if closing:
                return
            with suppress(TimeoutError):
                await viewer.receive(_REFRESH_S)
                return  # a page says nothing here but goodbye


@contextmanager
def console_for(feed: ViewFeed, settings: ConsoleSettings) -> Iterator[str]:
    """Yields the address, token included. It is printed, and written nowhere else."""
    with _listen(settings) as listener:
        guard = Guard(settings.host, listener.getsockname()[1])
        server = _Server(feed, guard)
        thread = threading.Thread(
            target=lambda: asyncio.run(server.serve(listener)), name=NAME, daemon=True
        )
        feed.operator.attendants.add(NAME)
        thread.start()
        try:
            print(f"Console: {guard.url}", file=sys.stderr, flush=True)
            if not settings.host.is_loopback:
                print("It is not encrypted: use it on the lab's own network only.", file=sys.stderr)
            yield guard.url
        finally:
            server.closing.set()
            thread.join(5 * _CLOSE_TIMEOUT_S)


def _listen(settings: ConsoleSettings) -> socket.socket:
    try:
        return socket.create_server((str(settings.host), settings.port))
    except OSError as error:
        raise InputError(
            f"the console cannot listen on {settings.host}:{settings.port} "
            f"({os.strerror(error.errno or 0)}). Set console.port=0 for any free port, and "
            "console.host to an address of this computer."
        ) from None
