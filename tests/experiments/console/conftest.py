import http.client
import json
import os
import shutil
import threading
import time
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest

from experiments.lab.console.attending import console_beside
from experiments.lab.demo import demo_config, open_demo_rig
from experiments.lab.launch import new_session
from experiments.lab.run import run_session
from experiments.storage.config import UserSettings
from hilo.session.events import Action

PATIENCE_S = 60
QUICK = ("transport=direct", "protocol.baseline_s=10", "protocol.familiarisation_s=0")
_OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


def until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return result


def request(url, path="/", body=None, headers=None, query=None):
    """The response of our own server, with its body as `text`."""
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=PATIENCE_S)) as connection:
        target = f"{path}?{parts.query if query is None else query}"
        content = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", target, content, headers or {})
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


class LiveDemo:
    """A demo in a thread, so that a test can see its virtual device and can hang its loop."""

    def __init__(self, path, *overrides):
        words = [*QUICK, "console.enabled=true", "protocol.generations=500", "demo.speed=15"]
        config = demo_config(UserSettings([*words, *overrides]))
        self.launch = new_session(config, path, virtual=True)
        self.operator, self.stored = self.launch.operator, self.launch.stored
        self.turning = threading.Event()
        self.turning.set()
        self._stack = ExitStack()
        self._rig = self._stack.enter_context(closing(open_demo_rig(self.launch)))
        self.launch.sources[:] = [self._turn]  # the test is the operator, not the virtual one
        self.url = self._stack.enter_context(console_beside(self.launch))
        self.device = self._rig.device
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        with self._stack:
            run_session(self.launch, self._rig)

    def _turn(self, now_s, session):
        self.turning.wait()
        return ()

    @property
    def torque_nm(self):
        return max(self.device.peak_torques_nm)

    def commands(self):
        inputs = (event for step in self.stored.steps() for event in step.inputs)
        return [(each.action, each.by) for each in inputs if each.type == "operator"]

    def join(self):
        self._thread.join(PATIENCE_S)
        assert not self._thread.is_alive()

    def close(self):
        self.turning.set()
        self.operator.submit(Action.STOP, by="test")
        self.join()


@pytest.fixture
def live(tmp_path):
    with ExitStack() as stack:
        yield lambda *words: stack.enter_context(closing(LiveDemo(tmp_path / "live", *words)))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import Error, expect, sync_playwright

    expect.set_options(timeout=PATIENCE_S * 1000)
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        except Error:
            if path or os.environ.get("CI") == "true":
                raise
            pytest.skip("needs a browser: install chromium, or run `playwright install chromium`")
        with closing(chromium):
            yield chromium


@pytest.fixture
def page(browser):
    """Fails the test on a script error, or on anything that the content policy had to block."""
    errors = []
    with closing(browser.new_context(viewport={"width": 1280, "height": 720})) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
        yield page
    assert errors == []
