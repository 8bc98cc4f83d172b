"""Listens to the streams for some seconds, noting when their samples arrive."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from experiments.lab.preflight.exoskeleton import LinkProbe
from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.rig import Rig
from hilo.streams import Chunk


@dataclass(frozen=True)
class Heard:
    samples: Chunk
    arrivals_s: Floats  # of each chunk
    lags_s: Floats  # how old each chunk's newest sample was on arrival
    longest_silence_s: float


class _Ear:
    def __init__(self, start_s: float) -> None:
        self._chunks: deque[tuple[float, Chunk]] = deque()
        self._heard_s = start_s
        self._silence_s = 0.0

    def hear(self, now_s: float, chunk: Chunk | None, kept_s: float) -> None:
        if chunk is None:  # only an empty pull proves silence: we may have been late ourselves
            self._silence_s = max(self._silence_s, now_s - self._heard_s)
            return
        self._chunks.append((now_s, chunk))
        self._heard_s = now_s
        while now_s - self._chunks[0][0] > kept_s:
            self._chunks.popleft()

    def heard(self) -> Heard | None:
        if not self._chunks:
            return None
        chunks = [chunk for _, chunk in self._chunks]
        arrivals_s = np.array([arrival_s for arrival_s, _ in self._chunks])
        samples = Chunk(
            np.concatenate([chunk.times_s for chunk in chunks]),
            np.concatenate([chunk.values for chunk in chunks]),
        )
        lags_s = arrivals_s - [chunk.times_s[-1] for chunk in chunks]
        return Heard(samples, arrivals_s, lags_s, self._silence_s)


def listen(
    rig: Rig, probe: LinkProbe, duration_s: float, heed: Callable[[], None]
) -> dict[StreamKind, Heard]:
    """The last `duration_s` of each stream that sent anything. It waits for the probe too."""
    rig.pull()
    start_s = now_s = rig.now_s()
    ears = {kind: _Ear(start_s) for kind in rig.layouts}
    while not probe.is_done or (ears and now_s - start_s < duration_s):
        heed()
        rig.wait()
        chunks, now_s = rig.pull(), rig.now_s()
        for kind, ear in ears.items():
            ear.hear(now_s, chunks.get(kind), duration_s)
        probe.poll(now_s)
    return {kind: heard for kind, ear in ears.items() if (heard := ear.heard())}
