"""Energy per stride from force and EMG files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.recordings.inspection import rejection_lines
from experiments.analysis.recordings.outputs import output_folder, plot_walk, write_strides
from experiments.analysis.recordings.scoring import read_recordings, score_recordings
from experiments.outcome import Outcome, printable
from hilo.session.recorded import ScoredWalk
from hilo.signals.recorded import rejections

_FILES = ("strides.csv", "estimate.png", "estimate.svg")


def estimate_recordings(
    paths: Sequence[Path], config: RecordingConfig, out: Path | None
) -> Outcome:
    folder = output_folder(out, f"estimate-{paths[0].stem}", _FILES)
    recordings = read_recordings(paths, config)
    walk, notes = score_recordings(recordings, config, config.recording.baseline_s)
    write_strides(folder / "strides.csv", walk)
    plot_walk(folder / "estimate", walk)
    mean_w, mass_kg = float(np.mean(walk.watts)), config.participant.mass_kg
    data = summary(walk, notes) | {
        "mean_w": mean_w,
        "sd_w": float(np.std(walk.watts)),
        "mean_w_per_kg": mean_w / mass_kg if mass_kg else None,
        "out": str(folder),
    }
    per_kg = f" ({mean_w / mass_kg:.2f} W/kg)" if mass_kg else ""
    lines = [
        f"{mean_w:.0f} W gross{per_kg}, SD {data['sd_w']:.0f} W between strides",
        *summary_lines(data),
        f"Wrote strides.csv and estimate.png to {folder}",
    ]
    return Outcome(data, printable("\n".join(lines)))


def summary(walk: ScoredWalk, notes: list[str]) -> dict[str, Any]:
    return {
        "strides": len(walk.watts),
        "rejected_strides": len(walk.strides) - len(walk.watts),
        "rejections": rejections(walk.strides),
        "estimator": walk.estimator.name,
        "channels": walk.estimator.channels,
        "out_of_range": walk.out_of_range,
        "notes": notes,
    }


def summary_lines(data: dict[str, Any]) -> list[str]:
    lines = [
        f"{data['strides']} of {data['strides'] + data['rejected_strides']} strides, read by the "
        f"{data['estimator']} estimator from {len(data['channels'])} channels",
        *rejection_lines(data["rejections"]),
    ]
    if data["out_of_range"]:
        lines.append(f"This walk lies outside the model's range: {data['out_of_range']}.")
    return lines + [f"Note: {note}." for note in data["notes"]]
