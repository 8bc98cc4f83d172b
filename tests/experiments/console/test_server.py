import asyncio
import re
import socket
import time
from contextlib import AsyncExitStack
from urllib.parse import urlsplit

import aiohttp
import pytest

from experiments.benchmarks.speed.browser import click_to_command_ms
from experiments.lab.console import feed as feeds
from experiments.lab.console.feed import ViewFeed
from experiments.lab.console.server import MAX_COMMAND_BYTES, MAX_VIEWERS, console_for
from experiments.lab.operator.queue import OperatorQueue
from experiments.storage.config import ConsoleSettings, SessionConfig
from hilo.session.events import Action, Operator
from tests.experiments.console.conftest import QUICK, request, until

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ROUTES = [("/", None, {}), ("/live", None, UPGRADE), ("/command", {"action": "stop"}, {})]
SHORT = (*QUICK, "sensors=plates", "report=false", "demo.speed=1000")
STOP_SOON = "demo.script=[{at_s:2,action:stop}]"


@pytest.fixture(scope="module")
def served():
    operator = OperatorQueue()
    with console_for(ViewFeed(operator, SessionConfig(), "run"), ConsoleSettings()) as url:
        assert operator.attendants == {"console"}
        yield url, operator
    assert not operator.attendants


@pytest.mark.parametrize(("path", "body", "headers"), ROUTES)
def test_every_route_needs_the_token_our_host_and_our_origin(served, path, body, headers):
    url, operator = served
    own, port = urlsplit(url).netloc, urlsplit(url).port
    for query in ("", "token=", "token=wrong", "token=%C3%A9%FF", urlsplit(url).query[:-1]):
        assert request(url, path, body, headers, query).status == 403
    for foreign in (
        {"Origin": "http://example.invalid"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": f"http://{own}.example.invalid"},
        {"Host": f"example.invalid:{port}"},
        {"Host": f"example.invalid:{port}", "Origin": f"http://example.invalid:{port}"},
    ):
        assert request(url, path, body, headers | foreign).status == 403
    assert not operator.take()
    assert request(url, path, body, headers | {"Origin": f"http://{own}"}).status < 300
    assert operator.take() == ([Operator(Action.STOP, "", "console")] if body else [])


def test_the_page_is_on_loopback_and_may_load_nothing(served):
    url, _ = served
    response = request(url, headers={"Host": f"localhost:{urlsplit(url).port}"})
    policy = response.headers["Content-Security-Policy"]
    assert urlsplit(url).hostname == "127.0.0.1"
    assert response.status == 200
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b"\xff\xfe", 400),
        (b"[" * 20_000, 400),
        ({"action": "faster"}, 400),
        ({"action": "note", "text": "x" * 2001}, 400),
        (b" " * (MAX_COMMAND_BYTES + 1), 413),
    ],
    ids=["empty", "not text", "nested", "unknown", "long note", "too large"],
)
def test_a_bad_command_is_refused(served, body, status):
    url, operator = served
    assert request(url, "/command", body).status == status
    assert not operator.take()


def test_viewers_are_capped_and_stop_is_not():
    async def crowd(url):
        async with aiohttp.ClientSession() as client, AsyncExitStack() as stack:
            for _ in range(MAX_VIEWERS):
                await stack.enter_async_context(client.ws_connect(url.replace("/?", "/live?")))
            assert request(url, "/live", headers=UPGRADE).status == 503
            assert request(url, "/command", {"action": "stop"}).status == 202

    with console_for(ViewFeed(OperatorQueue(), SessionConfig(), "run"), ConsoleSettings()) as url:
        asyncio.run(crowd(url))
        until(lambda: request(url, "/live", headers=UPGRADE).status == 101)


def test_only_a_resume_from_a_current_view_is_passed_on(live, monkeypatch):
    demo = live("sensors=plates")
    for action in (Action.PAUSE, Action.REST):
        demo.operator.submit(action)
    until(lambda: demo.operator.view and len(demo.operator.view.log) == 2)

    def resume(age_s, holds):
        body = {"action": "resume", "stamp": time.monotonic() - age_s, "holds": holds}
        return request(demo.url, "/command", body).status

    assert resume(age_s=10, holds=2) == 409
    assert resume(age_s=0, holds=1) == 409
    with monkeypatch.context() as patch:
        patch.setattr(feeds, "STALE_S", -1.0)
        assert resume(age_s=0, holds=2) == 409
    assert demo.operator.view.hold
    until(lambda: resume(age_s=0, holds=2) == 202)
    until(lambda: demo.operator.view.hold is None)


def test_a_replay_takes_no_command_for_a_session():
    feed = ViewFeed(OperatorQueue(), SessionConfig(), "replay")
    allowed = {action for action in Action if feed.refusal(action, 0.0, 0) is None}
    assert allowed == {Action.PAUSE, Action.RESUME, Action.STOP}


def test_the_token_is_printed_and_never_stored(hilo, tmp_path):
    result = hilo("demo", "--console", *SHORT, STOP_SOON, "--out", "s", "--json")
    token = re.search(r"http://127\.0\.0\.1:\d+/\?token=(\S{32})", result.err)[1]
    assert result.json["status"] == "stopped"
    assert token not in result.out
    assert not [p for p in (tmp_path / "s").iterdir() if token.encode() in p.read_bytes()]


def test_a_stored_session_cannot_open_a_port(hilo):
    assert "Console:" in hilo("demo", "console.enabled=true", *SHORT, STOP_SOON, "--out", "s").err
    resumed = hilo("demo", "--resume", "s", "demo.script=[{at_s:6,action:stop}]")
    assert resumed.code == 0
    assert "Console:" not in resumed.err


def test_a_busy_port_is_refused_before_the_session_starts(hilo, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = f"console.port={busy.getsockname()[1]}"
        result = hilo("demo", "console.enabled=true", port, *SHORT, STOP_SOON, "--out", "s")
    assert result.code == 2
    assert "console.port=0" in result.err
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("host", ["0.0.0.0", "224.0.0.1", "example.invalid"])
def test_the_host_must_be_one_private_address(host):
    with pytest.raises(ValueError, match="host"):
        ConsoleSettings(host=host)


def test_the_benchmark_times_every_click():
    timings_ms = click_to_command_ms(clicks=3)
    assert len(timings_ms) == 3
    assert min(timings_ms) > 0
