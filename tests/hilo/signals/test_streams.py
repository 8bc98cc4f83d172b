"""Chunking, timestamps and memory."""

import tracemalloc
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hilo.streams import Chunk
from tests.hilo.signals import gait
from tests.hilo.signals.gait import MUSCLES, PLATES, during

SECONDS = 18


def restamped(change, start_s=6.3, end_s=6.6):
    def fault(chunk):
        rows, times_s = during(chunk, start_s, end_s), chunk.times_s.copy()
        times_s[rows] = change(times_s[rows])
        return replace(chunk, times_s=times_s)

    return fault


def without(start_s, end_s):
    return lambda chunk: gait.part(chunk, ~during(chunk, start_s, end_s))


def in_bursts(size, late_s, *, backdated):
    def fault(chunk):
        burst = np.arange(len(chunk.times_s)) // size
        late = np.random.default_rng(2).exponential(late_s, burst[-1] + 1)[burst]
        times_s = chunk.times_s if backdated else (burst * size + size - 1) / 1000
        return replace(chunk, times_s=times_s + late)

    return fault


def with_values(value):
    def fault(chunk):
        values = chunk.values.copy()
        values[during(chunk, 6.3, 6.35)] = value
        return replace(chunk, values=values)

    return fault


HARMLESS = {
    "clean": lambda chunk: chunk,
    "jitter": in_bursts(10, 0.008, backdated=True),
    "late_bursts": in_bursts(80, 0.004, backdated=True),
    "stamped_on_arrival": in_bursts(27, 0.001, backdated=False),
    "long_bursts": in_bursts(200, 0.001, backdated=False),
    "nan_stamps": restamped(lambda times_s: np.nan),
    "infinite_stamps": restamped(lambda times_s: -np.inf),
    "wildly_forward": restamped(lambda times_s: times_s + 1e9),
}
HARMFUL = {
    "short_gap": without(6.3, 6.35),
    "gap_at_a_strike": without(5.95, 6.1),
    "restart": without(4.0, 9.0),
    "backward": restamped(lambda times_s: times_s - 0.5),
    "repeated": restamped(lambda times_s: times_s[0]),
    "zeroed": restamped(lambda times_s: 0.0, 5, 8),
    "far_offset": restamped(lambda times_s: times_s + 500, 5, 8),
    "no_stamps": restamped(lambda times_s: np.nan, 5, 8),
    "nan_values": with_values(np.nan),
    "infinite_values": with_values(np.inf),
    "huge_values": with_values(1e300),
}
FAULTS = HARMLESS | HARMFUL


@cache
def faulty(name, kind):
    chunks = gait.walk(SECONDS)
    chunks[kind] = FAULTS[name](chunks[kind])
    return chunks, gait.source().push(chunks)


def assert_true_to_the_walk(strides):
    clean = faulty("clean", PLATES)[1]
    for stride in strides:
        twin = min(clean, key=lambda other: abs(other.start_s - stride.start_s))
        assert stride.start_s == pytest.approx(twin.start_s, abs=0.012)
        assert stride.bins[:6] == pytest.approx(twin.bins[:6], abs=8)
        assert stride.bins[6:] == pytest.approx(twin.bins[6:], abs=0.02)


@pytest.mark.parametrize("kind", [PLATES, MUSCLES])
@pytest.mark.parametrize("name", HARMLESS)
def test_poor_timestamps_on_whole_data_cost_no_stride(name, kind):
    strides = faulty(name, kind)[1]
    assert [stride.rejected for stride in strides] == [None] * 15
    assert_true_to_the_walk(strides)


@pytest.mark.parametrize("kind", [PLATES, MUSCLES])
@pytest.mark.parametrize("name", HARMFUL)
def test_a_fault_spoils_only_its_own_strides(name, kind):
    strides = faulty(name, kind)[1]
    good = [stride for stride in strides if not (stride.rejected or stride.channel_problems)]
    assert len(good) < len(strides)
    assert_true_to_the_walk([stride for stride in good if stride.start_s < SECONDS])
    assert sum(stride.start_s > 10 for stride in good) == 6
    assert all(np.isfinite(stride.start_s) and stride.duration_s > 0 for stride in strides)


@pytest.mark.parametrize("error", [-0.04, 0.001, 0.04])
def test_a_rate_off_nominal_keeps_the_streams_aligned_after_hours(error):
    chunks = {PLATES: gait.forces(8), MUSCLES: gait.emg(8, 1000 * (1 + error))}
    chunks = {kind: replace(each, times_s=each.times_s + 1e5) for kind, each in chunks.items()}
    strides = gait.source().push(chunks)
    assert [stride.rejected for stride in strides] == [None] * 6
    mean = np.mean([stride.bins[-1] for stride in strides], axis=0)
    assert (mean @ np.exp(2j * np.pi * ((np.arange(30) + 0.5) / 30 - 3 / 7))).imag == pytest.approx(
        0, abs=0.05
    )


def fingerprint(strides):
    return [(s.start_s, s.end_s, s.bins.tobytes(), s.rejected, s.channel_problems) for s in strides]


@settings(max_examples=40)
@given(
    st.sampled_from(sorted(FAULTS)),
    st.sampled_from([PLATES, MUSCLES]),
    st.lists(st.sampled_from([1, 2, 7, 50, 333, 2500]), min_size=1, max_size=6),
    st.integers(-1000, 1000),
)
def test_strides_do_not_depend_on_chunks_or_their_order(name, kind, sizes, lead):
    chunks, expected = faulty(name, kind)
    cuts = np.cumsum([0, *([*sizes, 200] * 100)]) / 1000
    pushes = []
    for stream, chunk in chunks.items():
        arrived_s = chunk.times_s
        if len(arrived_s) == SECONDS * 1000:  # the stamps may be wrong, but nothing is lost
            arrived_s = np.arange(len(chunk.times_s)) / 1000
        edges = np.unique([*np.searchsorted(arrived_s, cuts), len(arrived_s)])
        for first, end in pairwise(edges):
            due_s = arrived_s[first] + (lead / 1000 if stream is MUSCLES else 0)
            pushes.append((due_s, stream, gait.part(chunk, slice(first, end))))
    source = gait.source()
    pushes.sort(key=lambda push: push[0])
    strides = [stride for _, stream, chunk in pushes for stride in source.push({stream: chunk})]
    assert fingerprint(strides) == fingerprint(expected)


def test_strides_are_rejected_once_the_emg_is_overdue():
    chunks = gait.walk(12)
    chunks[MUSCLES] = without(4, 99)(chunks[MUSCLES])
    strides = gait.source().push(chunks)
    assert [(stride.rejected or "")[:4] for stride in strides] == ["", ""] + ["emg:"] * 4


@pytest.mark.parametrize("alive", [[PLATES], [MUSCLES], [PLATES, MUSCLES]])
def test_memory_is_flat_when_nobody_steps(alive):
    source, still = gait.source(), gait.walk(1)

    def memory_after(seconds):
        for second in seconds:
            source.push({k: Chunk(still[k].times_s + second, 0 * still[k].values) for k in alive})
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        assert memory_after(range(40)) + 200_000 > memory_after(range(40, 200))
    finally:
        tracemalloc.stop()
