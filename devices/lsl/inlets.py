"""LSL inlets that never block the session loop, and that outlive a restart of their source."""

import statistics
import threading
import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from devices.lsl.discovery import layout_of, survey
from devices.lsl.library import LostError, LslTimeoutError, buffer_s, pylsl
from devices.lsl.matching import Source, candidates, check_layout, choose, successor
from hilo.channels import StreamKind
from hilo.errors import DeviceError, HiloError
from hilo.streams import Chunk, StreamLayout, StreamSettings

_MAX_PULL_SAMPLES = 65_536  # the rest waits for the next tick
_OFFSETS_KEPT = 5
_SILENCE_S = 2.0  # a pulled cable closes no socket, so silence also starts a search
_SLOW_SILENCE_S = 20.0  # for a stream that is irregular, or slower than 1 Hz


@dataclass(frozen=True, slots=True)
class _Request:
    kind: StreamKind
    settings: StreamSettings
    timeout_s: float
    same_clock: bool


class _Connection:
    """One subscription to one outlet. Making it blocks; each step has a time limit."""

    def __init__(self, request: _Request, source: Source, info: Any) -> None:
        check_layout(request.kind, request.settings, layout_of(info))  # before liblsl allocates
        self.source = source
        self._offsets_s: deque[float] = deque(maxlen=_OFFSETS_KEPT)
        # liblsl's own recovery needs the same source id, and hides that the clock may be another.
        self._inlet = pylsl.StreamInlet(
            info, max_buflen=buffer_s(info.nominal_srate()), recover=False, as_numpy=True
        )
        try:
            self.layout = layout_of(self._inlet.info(request.timeout_s))
            if not request.same_clock:
                self._offsets_s.append(self._inlet.time_correction(request.timeout_s))
            self._inlet.open_stream(request.timeout_s)
        except (LostError, LslTimeoutError):
            raise DeviceError(
                f"streams.{request.kind}: {source} was found but does not answer. Restart its "
                "program, and check that the firewall lets LSL's TCP and UDP ports through."
            ) from None

    def pull(self, samples: int, timeout_s: float) -> Chunk | None:
        # One sample is asked for even when none waits, because only a pull reports a loss.
        samples = max(samples, min(self._inlet.samples_available(), _MAX_PULL_SAMPLES), 1)
        values, stamps_s = self._inlet.pull_chunk(timeout_s, samples)
        return Chunk(stamps_s + self._offset_s(), values) if len(stamps_s) else None

    def _offset_s(self) -> float:
        """liblsl measures it every few seconds; a busy moment can spoil one measurement."""
        if not self._offsets_s:
            return 0.0
        with suppress(LostError, LslTimeoutError):
            if (latest_s := self._inlet.time_correction(0.0)) != self._offsets_s[-1]:
                self._offsets_s.append(latest_s)
        return statistics.median(self._offsets_s)


class Inlet:
    """One stream. Timestamps get the clock offset and no smoothing, which would hide gaps."""

    def __init__(self, request: _Request, source: Source, info: Any) -> None:
        self._request = request
        self._connection = _Connection(request, source, info)
        self.layout: StreamLayout = self._connection.layout
        self._heard_at_s = time.monotonic()
        self._lost = False
        self._closed = threading.Event()
        self._reconnector = threading.Thread(target=self._keep_connected, name="inlet", daemon=True)
        self._reconnector.start()

    @property
    def source(self) -> Source:
        return self._connection.source

    def pull(self, samples: int = 0, timeout_s: float = 0.0) -> Chunk | None:
        """What has arrived. It blocks only if told to wait for a number of samples."""
        connection = self._connection
        try:
            chunk = connection.pull(samples, timeout_s)
        except LostError:
            self._lost = connection is self._connection
            return None
        if chunk is not None:
            self._heard_at_s, self._lost = time.monotonic(), False
        return chunk

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._reconnector.join()
            del self._connection  # pylsl destroys an inlet with its last reference

    def _keep_connected(self) -> None:
        silence_s = _SILENCE_S if self.layout.rate_hz >= 1 else _SLOW_SILENCE_S
        while not self._closed.wait(0.1):
            if self._lost or time.monotonic() - self._heard_at_s > silence_s:
                with suppress(HiloError, RuntimeError, ValueError):  # not back yet: look again
                    self._reconnect()

    def _reconnect(self) -> None:
        found = survey()
        if self._closed.is_set() or (self.source in found and not self._lost):
            return
        source = successor(self.source, self._request.settings, list(found))
        if source is None:
            return
        fresh = _Connection(self._request, source, found[source])
        if fresh.layout == self.layout:  # otherwise the channel map may no longer hold
            # Destroying an inlet can block, so the old one is let go here and not in the loop.
            old, self._connection = self._connection, fresh
            self._heard_at_s, self._lost = time.monotonic(), False
            self._closed.wait(0.1)
            del old


def open_inlets(
    wanted: Mapping[StreamKind, StreamSettings], timeout_s: float, *, same_clock: bool = False
) -> dict[StreamKind, Inlet]:
    """An inlet for exactly one source of each kind, ready to be pulled.

    With `same_clock`, the sources stamp on the session's own clock, so no offset is measured.
    """
    if not wanted:
        return {}
    deadline_s = time.monotonic() + timeout_s
    found = survey()
    while time.monotonic() < deadline_s and not all(
        candidates(settings, list(found)) for settings in wanted.values()
    ):
        found = survey()
    chosen = {kind: choose(kind, settings, list(found)) for kind, settings in wanted.items()}
    with ThreadPoolExecutor(len(chosen)) as pool:  # each waits 0.6 s for its first clock offset
        opening = {
            kind: pool.submit(
                Inlet, _Request(kind, wanted[kind], timeout_s, same_clock), source, found[source]
            )
            for kind, source in chosen.items()
        }
    inlets = {kind: job.result() for kind, job in opening.items() if job.exception() is None}
    for job in opening.values():
        if error := job.exception():
            close_inlets(inlets)
            raise error
    return inlets


def pull_all(inlets: Mapping[StreamKind, Inlet]) -> dict[StreamKind, Chunk]:
    return {kind: chunk for kind, inlet in inlets.items() if (chunk := inlet.pull()) is not None}


def close_inlets(inlets: Mapping[StreamKind, Inlet]) -> None:
    for inlet in inlets.values():
        inlet.close()
