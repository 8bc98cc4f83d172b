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
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

from devices.exo.endpoint import SerialEndpoint
from devices.lsl.loopback import use_loopback
from devices.lsl.matching import Source
from devices.lsl.outlets import CONTENT_TYPES, Outlet
from devices.virtual.lab import VirtualLab
from devices.virtual.settings import LabPlan
from hilo.channels import StreamKind
from hilo.errors import HiloError, InputError
from hilo.streams import Chunk

SERIAL_PATIENCE_S = 2.0


class Broadcast:
    """Puts a lab behind real LSL outlets, on loopback, and a real serial endpoint.

    `origin_s` is added to every timestamp.
    """

    def __init__(self, lab: VirtualLab, origin_s: float = 0.0, port: str | None = None) -> None:
        self._lab = lab
        self.origin_s = origin_s
        self._outlets: dict[StreamKind, dict[Source, Outlet]] = {kind: {} for kind in lab.streams}
        self._closer = ThreadPoolExecutor()  # closing blocks, and the rest of the lab must go on
        self._update_outlets()
        self.endpoint = SerialEndpoint(lab.line, port)
        lab.step_device = self.endpoint.advance

    def advance(self, until_s: float) -> dict[StreamKind, int]:
        """How many samples each stream's outlets have sent."""
        chunks = self._lab.advance(until_s)
        self._update_outlets()
        for kind, chunk in chunks.items():
            for source, layout in self._lab.streams[kind].outlets.items():
                values = chunk.values[:, : len(layout.labels)]
                self._outlets[kind][source].push(Chunk(chunk.times_s + self.origin_s, values))
        return {kind: len(chunk.times_s) for kind, chunk in chunks.items()}

    def close(self) -> None:
        self.endpoint.close()
        for outlets in self._outlets.values():
            for outlet in outlets.values():
                outlet.close()
        self._closer.shutdown()

    def _update_outlets(self) -> None:
        for kind, stream in self._lab.streams.items():
            outlets = self._outlets[kind]
            for source in outlets.keys() - stream.outlets.keys():
                self._closer.submit(outlets.pop(source).close)
            for source in stream.outlets.keys() - outlets.keys():
                outlets[source] = Outlet(
                    stream.outlets[source], CONTENT_TYPES.get(kind, kind), source.source_id
                )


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
                kind: (stream.followed.source_id, pushed.get(kind, 0))
                for kind, stream in lab.streams.items()
                if stream.followed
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
