"""Speed, memory and indifference to the phone's orientation, on one recording."""

import time
import tracemalloc
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.transform import Rotation

from devices.files.phone.files import ImuRecording, open_recordings
from devices.files.settings import Hints
from estimators.model import Model
from experiments.analysis.wearables.metering import WearableMeter
from experiments.outcome import Outcome
from hilo.arrays import Floats
from hilo.motion.cutting import sensors_for
from hilo.motion.resampling import Sensor, merged_layout, unbroken_runs
from hilo.settings import Participant
from hilo.streams import Chunk

LENGTH_FACTOR = 10
_TIMED_RUNS = 3
_RANDOM_ROTATIONS = 10


def benchmark_recording(path: Path, model: Model, person: Participant, seed: int) -> Outcome:
    def process(file: Path) -> WearableMeter:
        with open_recordings([file], Hints()) as recordings:
            return _metered(recordings, model, person)

    cpu_s = []
    for _ in range(_TIMED_RUNS):
        started_s = time.process_time()
        total = process(path).ledger.total()
        cpu_s.append(time.process_time() - started_s)
    with open_recordings([path], Hints()) as (recording,), TemporaryDirectory() as folder:
        sensors = sensors_for(recording.name, recording.sensors)
        changes_pct = [
            100 * abs(_turned_w(sensors, matrix, model, person) / total.mean_w - 1)
            for matrix in _rotations(seed)
        ]
        peaks_mb = []
        for copies in (1, LENGTH_FACTOR):
            _write_repeated(Path(folder, "repeated.csv"), sensors, copies)
            tracemalloc.start()
            try:
                process(Path(folder, "repeated.csv"))
                peaks_mb.append(tracemalloc.get_traced_memory()[1] / 1e6)
            finally:
                tracemalloc.stop()
    speed = total.covered_s / max(float(np.median(cpu_s)), 1e-3)
    data = {
        "strides": total.strides,
        "mean_w": total.mean_w,
        "recorded_s": total.covered_s,
        "realtime_factor": speed,
        "peak_mb": peaks_mb[0],
        "peak_mb_ten_times_longer": peaks_mb[1],
        "rotations": len(changes_pct),
        "rotation_change_pct": max(changes_pct),
    }
    return Outcome(
        data,
        f"{path.name}: {total.covered_s / 60:.1f} min, {total.strides} strides, "
        f"{total.mean_w:.0f} W by the {model.name} estimator\n"
        f"  {speed:.0f} x real time from file to watts (CPU time, median of {_TIMED_RUNS})\n"
        f"  peak allocation {peaks_mb[0]:.1f} MB, and {peaks_mb[1]:.1f} MB at "
        f"{LENGTH_FACTOR} times the length\n"
        f"  {len(changes_pct)} fixed rotations change the mean by at most {max(changes_pct):.2g} %",
    )


def _metered(
    recordings: Sequence[ImuRecording], model: Model, person: Participant
) -> WearableMeter:
    meter = WearableMeter(model, person, None)
    deque(meter.run(recordings), maxlen=0)
    return meter


def _rotations(seed: int) -> Floats:
    """A quarter and a half turn about each axis, then random ones."""
    turns = Rotation.from_rotvec(np.concatenate([np.eye(3) * np.pi / 2, np.eye(3) * np.pi]))
    drawn = Rotation.from_quat(np.random.default_rng(seed).normal(size=(_RANDOM_ROTATIONS, 4)))
    return np.concatenate([turns.as_matrix(), drawn.as_matrix()])


def _turned_w(sensors: list[Sensor], matrix: Floats, model: Model, person: Participant) -> float:
    def turned(sensor: Sensor) -> Iterator[Chunk]:
        return (Chunk(chunk.times_s, chunk.values @ matrix.T) for chunk in sensor.chunks())

    rotated = tuple(replace(sensor, chunks=partial(turned, sensor)) for sensor in sensors)
    return _metered([ImuRecording("rotated", rotated)], model, person).ledger.total().mean_w


def _write_repeated(path: Path, sensors: list[Sensor], copies: int) -> None:
    layout = merged_layout("", sensors)
    values = np.concatenate([chunk.values for run in unbroken_runs(sensors) for chunk in run])
    headings = [f"{role} ({unit})" for role, unit in zip(layout.labels, layout.units, strict=True)]
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(["time (s)", *headings]) + "\n")
        for copy in range(copies):
            times_s = (np.arange(len(values)) + copy * len(values)) / layout.rate_hz
            np.savetxt(file, np.column_stack([times_s, values]), "%.4f", ",")
