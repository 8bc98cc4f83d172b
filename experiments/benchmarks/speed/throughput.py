"""Times a replay, and beside it the least that any program must do: filter each stride."""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.signal import butter, sosfiltfilt

from experiments.analysis.replay.raw import steps_with_samples
from experiments.analysis.replay.verify import verify
from experiments.storage.stored import StoredSession
from hilo.channels import StreamKind
from hilo.errors import DeviceError
from hilo.session.engine import Engine
from hilo.session.events import BaselineMeasured, ScoredStride
from hilo.session.records import Recommended
from hilo.session.step import Step

# Windows counts CPU time in steps of 16 ms, longer than a stride takes.
_cpu_s = time.perf_counter if sys.platform == "win32" else time.process_time
_TURN_STRIDES = 50  # replay and scipy take turns, so that both meet the same load on the machine


@dataclass(frozen=True, slots=True)
class Throughput:
    realtime_factor: float
    scipy_realtime_factor: float
    ratio_to_scipy: float
    stride_p50_ms: float
    stride_p99_ms: float
    longest_decision_ms: float  # a baseline's analysis, or a generation's ranking and answer


def measure_throughput(stored: StoredSession) -> Throughput:
    """A stride's time covers reading, cutting, checking, estimating and the protocol."""
    strides_ms, decisions_ms = [], [0.0]
    plain_s = _plain_filtering_s(stored)
    replay_s = scipy_s = 0.0
    last_s = _cpu_s()

    def clock(_: Engine, step: Step) -> None:
        nonlocal last_s, replay_s, scipy_s
        before_s, last_s = last_s, _cpu_s()
        replay_s += last_s - before_s
        happenings = {type(each) for each in (*step.sensed, *step.records)}
        if happenings & {BaselineMeasured, Recommended}:
            decisions_ms.append(1000 * (last_s - before_s))
        elif ScoredStride in happenings:
            strides_ms.append(1000 * (last_s - before_s))
            if len(strides_ms) % _TURN_STRIDES == 0:
                scipy_s += sum(islice(plain_s, _TURN_STRIDES))
                last_s = _cpu_s()

    result = verify(stored, clock)
    replay_s += _cpu_s() - last_s
    if result.difference:
        raise DeviceError(f"the benchmark's own session did not replay: {result.difference}")
    scipy_s += sum(plain_s)
    p50_ms, p99_ms = np.percentile(strides_ms, [50, 99]).tolist()
    return Throughput(
        result.recorded_s / replay_s,
        result.recorded_s / scipy_s,
        replay_s / scipy_s,
        p50_ms,
        p99_ms,
        max(decisions_ms),
    )


def _plain_filtering_s(stored: StoredSession) -> Iterator[float]:
    """The paper's filters over each stride's own samples, with no padding and nothing else."""
    rate_hz = stored.history.layouts[StreamKind.EMG].rate_hz
    force, envelope = (butter(4, edge_hz, fs=rate_hz, output="sos") for edge_hz in (30, 6))
    band = butter(4, (30, 500), "bandpass", fs=rate_hz, output="sos")
    pending: dict[StreamKind, list[np.ndarray]] = {StreamKind.PLATES: [], StreamKind.EMG: []}
    for step, chunks in steps_with_samples(stored):
        for kind in pending.keys() & (chunks or {}).keys():
            pending[kind].append((chunks or {})[kind].values)
        if any(isinstance(event, ScoredStride) for event in step.sensed) and all(pending.values()):
            forces, emg = (np.concatenate(parts).astype(float) for parts in pending.values())
            pending = {kind: [] for kind in pending}
            started_s = _cpu_s()
            sosfiltfilt(force, forces, axis=0)
            sosfiltfilt(envelope, np.abs(sosfiltfilt(band, emg, axis=0)), axis=0)
            yield _cpu_s() - started_s
