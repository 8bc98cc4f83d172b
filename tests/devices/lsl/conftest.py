import secrets
import time
from contextlib import ExitStack, closing

import pytest

from devices.lsl.inlets import close_inlets, open_inlets
from devices.lsl.outlets import Outlet
from hilo.channels import StreamKind
from hilo.streams import StreamLayout, StreamSettings


def eventually(attempt, patience_s=60):
    deadline_s = time.monotonic() + patience_s
    while not (result := attempt()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    return result


class Network:
    """Real outlets and inlets, under a name that no other test uses."""

    def __init__(self, stack):
        self.name = f"test-{secrets.token_hex(4)}"
        self._stack = stack

    def layout(self, labels=("a", "b"), rate_hz=100.0, dtype="float32"):
        return StreamLayout(self.name, rate_hz, tuple(labels), ("N",) * len(labels), dtype)

    def outlet(self, source_id="one", **layout):
        return self._stack.enter_context(closing(Outlet(self.layout(**layout), "Force", source_id)))

    def inlet(self, timeout_s=20, **settings):
        wanted = {StreamKind.PLATES: StreamSettings(**{"name": self.name} | settings)}
        inlets = open_inlets(wanted, timeout_s)
        self._stack.callback(close_inlets, inlets)
        return inlets[StreamKind.PLATES]


@pytest.fixture
def network():
    with ExitStack() as stack:
        yield Network(stack)
