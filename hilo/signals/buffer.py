"""The recent samples of one stream, addressed by their number since the stream began."""

import numpy as np

from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.streams import MAX_RATE_HZ, Chunk, StreamLayout

MIN_RATE_HZ = 10


class SampleBuffer:
    """Holds samples `first` to `end`, exactly as sent. Slices are valid until the next append.

    Work that is done on ranges of sample numbers cannot depend on how samples were chunked.
    """

    def __init__(self, layout: StreamLayout, delay_s: float = 0.0) -> None:
        if not MIN_RATE_HZ <= layout.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"Stream {layout.name!r} declares a rate of {layout.rate_hz:g} Hz. Strides need a "
                f"regular rate from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz: set it in the source."
            )
        self.rate_hz = layout.rate_hz
        self.first = 0
        self.end = 0
        self._name = layout.name
        self._delay_s = delay_s
        self._origin = 0  # the number of the sample in row 0
        self._times_s: Floats = np.empty(0)
        self._values: Samples = np.empty((0, len(layout.labels)), np.float32)

    def samples_in(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate_hz))

    def append(self, chunk: Chunk) -> None:
        count = len(chunk.times_s)
        if count == 0:
            return
        if chunk.values.shape != (count, self._values.shape[1]):
            raise InputError(
                f"Stream {self._name!r} declares {self._values.shape[1]} channels but sent samples "
                f"of shape {chunk.values.shape}. Restart it with the declared channels."
            )
        if chunk.values.dtype != self._values.dtype:
            wide = np.promote_types(chunk.values.dtype, self._values.dtype)
            self._values = self._values.astype(wide, copy=False)
        if self.end - self._origin + count > len(self._times_s):
            self._make_room(count)
        row = self.end - self._origin
        self._times_s[row : row + count] = chunk.times_s
        self._values[row : row + count] = chunk.values
        self.end += count

    def times_s(self, first: int, end: int) -> Floats:
        """Timestamps, less the stream's delay."""
        return self._times_s[self._rows(first, end)] - self._delay_s

    def values(self, first: int, end: int) -> Samples:
        return self._values[self._rows(first, end)]

    def keep_last(self, count: int) -> None:
        self.first = max(self.first, self.end - count)

    def _rows(self, first: int, end: int) -> slice:
        if not self.first <= first <= end <= self.end:
            raise IndexError(f"samples {first}:{end} are outside {self.first}:{self.end}")
        return slice(first - self._origin, end - self._origin)

    def _make_room(self, count: int) -> None:
        rows, held = self._rows(self.first, self.end), self.end - self.first
        capacity = 2 * held + count
        times_s = np.empty(capacity)
        values = np.empty((capacity, self._values.shape[1]), self._values.dtype)
        times_s[:held], values[:held] = self._times_s[rows], self._values[rows]
        self._times_s, self._values, self._origin = times_s, values, self.first
