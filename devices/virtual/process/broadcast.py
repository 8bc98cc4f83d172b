"""Puts a virtual lab behind real LSL outlets and a real serial endpoint."""

from concurrent.futures import ThreadPoolExecutor

from devices.exo.endpoint import SerialEndpoint
from devices.lsl.matching import Source
from devices.lsl.outlets import CONTENT_TYPES, Outlet
from devices.virtual.lab import VirtualLab
from hilo.channels import StreamKind
from hilo.streams import Chunk


class Broadcast:
    """`origin_s` is added to every timestamp. Loopback LSL must already be in force."""

    def __init__(self, lab: VirtualLab, origin_s: float = 0.0, port: str | None = None) -> None:
        self._lab = lab
        self.origin_s = origin_s
        self._outlets: dict[StreamKind, dict[Source, Outlet]] = {kind: {} for kind in lab.feeds}
        self._closer = ThreadPoolExecutor()  # closing blocks, and the rest of the lab must go on
        self._update_outlets()
        self.endpoint = SerialEndpoint(lab.line, port)
        lab.step_device = self.endpoint.advance

    def advance(self, until_s: float) -> dict[StreamKind, int]:
        """How many samples each stream's outlets have sent."""
        chunks = self._lab.advance(until_s)
        self._update_outlets()
        for kind, chunk in chunks.items():
            for source, layout in self._lab.feeds[kind].outlets.items():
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
        for kind, feed in self._lab.feeds.items():
            outlets = self._outlets[kind]
            for source in outlets.keys() - feed.outlets.keys():
                self._closer.submit(outlets.pop(source).close)
            for source in feed.outlets.keys() - outlets.keys():
                outlets[source] = Outlet(
                    feed.outlets[source], CONTENT_TYPES[kind], source.source_id
                )
