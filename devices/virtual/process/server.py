"""The virtual lab's own process, which advances in lockstep with its host.

Standard input gives a plan and then one line a step, with the time and the count of bytes just
written to the serial port. Each line of output counts what the lab has sent in turn. Profiles and
samples never pass this way. The process ends when its input does, however the host died.
"""

import json
import os
import sys
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any

from devices.exo.endpoint import SerialEndpoint
from devices.lsl.loopback import use_loopback
from devices.virtual.lab import LabPlan, VirtualLab
from devices.virtual.process.broadcast import Broadcast
from hilo.errors import HiloError, InputError

SERIAL_PATIENCE_S = 2.0


def serve(plan: LabPlan) -> None:
    lab = VirtualLab(plan)
    with closing(Broadcast(lab)) as broadcast:
        endpoint = broadcast.endpoint
        _answer({"port": endpoint.port})
        for request in sys.stdin:
            until_s, written = json.loads(request)
            already_sent = endpoint.bytes_written
            _await_bytes(endpoint, written)
            lab.serve_line()
            pushed = broadcast.advance(until_s)
            streams = {
                kind: (feed.followed.source_id, pushed.get(kind, 0))
                for kind, feed in lab.feeds.items()
                if feed.followed
            }
            _answer({"streams": streams, "bytes": endpoint.bytes_written - already_sent})


def _await_bytes(endpoint: SerialEndpoint, count: int) -> None:
    deadline_s = time.monotonic() + SERIAL_PATIENCE_S
    total = endpoint.bytes_read + count
    while endpoint.receive() and endpoint.bytes_read < total and time.monotonic() < deadline_s:
        time.sleep(0.0005)


def _answer(message: Mapping[str, Any]) -> None:
    os.write(sys.stdout.fileno(), f"{json.dumps(message)}\n".encode())


def main() -> None:
    use_loopback()
    with suppress(BrokenPipeError):
        try:
            if plan := sys.stdin.readline():
                serve(LabPlan.model_validate(json.loads(plan)))
        except HiloError as error:
            _answer({"error": str(error), "bad_input": isinstance(error, InputError)})


if __name__ == "__main__":
    main()
