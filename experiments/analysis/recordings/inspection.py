"""What a gait recording holds: its streams, the channels that are recognised, and its strides."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from devices.files.recordings.feeds import Feeds, find_feeds
from devices.files.recordings.recording import Feed, Markers, Recording, Track
from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.recordings.cutting import (
    channel_map,
    cut_at,
    cut_strides,
    explain_no_strides,
)
from experiments.analysis.recordings.rhythm import cycle_samples, emg_stride_s
from experiments.analysis.recordings.wording import (
    lasting_problems,
    printable,
    rejection_lines,
    rejections,
)
from experiments.outcome import Outcome
from hilo.channels import VERTICAL_FORCES
from hilo.errors import InputError
from hilo.signals.buffer import MIN_RATE_HZ
from hilo.streams import MAX_RATE_HZ
from hilo.strides import Stride

_ANY_MASS_KG = 70.0  # scales pressures, which does not move a heel strike
_NO_RATE = "the file gives neither times nor a sampling rate: set recording.rate_hz"
_NO_CHANNELS = (
    "no forces or EMG are named in it: if it has some, map them, as in "
    "streams.plates.channels.force_vertical_right=2 streams.plates.unit=N"
)
_NO_FORCES = "heel strikes need forces: add a force file, or set recording.heel_strikes_s"


def inspect_recording(recording: Recording, config: RecordingConfig) -> Outcome:
    feeds = find_feeds([recording], config.streams, config.recording)
    streams = recording.stream_order or (*recording.tracks, *recording.markers)
    data: dict[str, Any] = {
        "file": str(recording.path),
        "format": recording.format,
        "streams": [_describe_stream(stream) for stream in streams],
        "channels": {role: source for feed in feeds.present for role, source in _sources(feed)},
        "right_heel_strikes": None,
        "median_stride_s": None,
        "notes": [*recording.notes, *(note for feed in feeds.present for note in feed.notes)],
        "missing": _missing(feeds, config),
    }
    try:
        data |= _gait(feeds, config)
    except InputError as error:  # what the file holds is still worth showing
        data["missing"].append(str(error).removesuffix("."))
    return Outcome(data, printable(_text(data)))


def _describe_stream(stream: Track | Markers) -> dict[str, Any]:
    if isinstance(stream, Markers):
        texts = list(dict.fromkeys(text[:60] for text in stream.texts))[:20]
        return {"name": stream.name, "samples": len(stream.times_s), "markers": texts}
    layout, times_s = stream.layout, stream.times_s
    timed = len(times_s) > 0 and layout.rate_hz > 0
    return {
        "name": layout.name,
        "samples": len(times_s),
        "rate_hz": layout.rate_hz or None,
        "start_s": float(times_s[0]) if timed else None,
        "end_s": float(times_s[-1]) if timed else None,
        "labels": layout.labels,
        "units": layout.units,
    }


def _sources(feed: Feed) -> list[tuple[str, str]]:
    labels = feed.track.layout.labels
    sources = []
    for role, columns in channel_map(feed).columns.items():
        first, last = (labels[i] or f"column {i}" for i in (columns[0], columns[-1]))
        source = first if len(columns) == 1 else f"{first} + ... + {last} ({len(columns)} cells)"
        sources.append(
            (role, source + (", negated" if feed.settings.signs.get(role) == -1 else ""))
        )
    return sources


def _missing(feeds: Feeds, config: RecordingConfig) -> list[str]:
    missing = [doubt for feed in feeds.present for doubt in feed.doubts]
    if any(not feed.track.layout.rate_hz for feed in feeds.present):
        missing.append(_NO_RATE)
    if feeds.feet is None:
        if not config.recording.heel_strikes_s:
            missing.append(_NO_FORCES if feeds.emg else _NO_CHANNELS)
    elif not channel_map(feeds.feet).calibrated and config.participant.mass_kg is None:
        key = f"streams.{feeds.feet.kind}.unit"
        missing.append(
            f"the load is not in a stated unit of force: energy needs participant.mass_kg or {key}"
        )
    return missing


def _gait(feeds: Feeds, config: RecordingConfig) -> dict[str, Any]:
    if feeds.feet is None:
        return _from_emg(feeds.emg, config) if feeds.emg and feeds.emg.track.layout.rate_hz else {}
    feet, timed = feeds.feet, bool(feeds.feet.track.layout.rate_hz)
    mass_kg = config.participant.mass_kg or (None if channel_map(feet).calibrated else _ANY_MASS_KG)
    played = feeds.present if timed else [_at_one_step_a_second(feet)]
    strides, strikes = cut_strides(played, config.strides, mass_kg)
    if not strides:
        return {"right_heel_strikes": strikes, "strides": 0, "problem": explain_no_strides(feet)}
    return _summary(strides) if timed else {"right_heel_strikes": strikes}


def _from_emg(emg: Feed, config: RecordingConfig) -> dict[str, Any]:
    strides = cut_at(config.recording.heel_strikes_s, emg, config.strides)
    if strides:
        return _summary(strides)
    return {"median_stride_s": emg_stride_s(emg, config.strides)}


def _at_one_step_a_second(feet: Feed) -> Feed:
    """Contacts can be counted without knowing the rate, by making one up."""
    mapping = channel_map(feet)
    role = next((role for role in VERTICAL_FORCES if role in mapping.roles), mapping.roles[0])
    force = mapping.rows(feet.track.values, [role])[0]
    rate_hz = float(np.clip(cycle_samples(force), MIN_RATE_HZ, MAX_RATE_HZ))
    layout = replace(feet.track.layout, rate_hz=rate_hz)
    track = replace(feet.track, layout=layout, times_s=np.arange(len(force)) / rate_hz)
    return replace(feet, track=track)


def _summary(strides: list[Stride]) -> dict[str, Any]:
    return {
        "right_heel_strikes": len(strides) + 1,
        "median_stride_s": float(np.median([stride.duration_s for stride in strides])),
        "heel_strikes_s": [round(s.start_s, 4) for s in strides] + [round(strides[-1].end_s, 4)],
        "strides": len(strides),
        "good_strides": sum(not stride.rejected for stride in strides),
        "rejections": rejections(strides),
        "rejected": [
            {"start_s": stride.start_s, "end_s": stride.end_s, "reason": stride.rejected}
            for stride in strides
            if stride.rejected
        ],
        "channel_problems": lasting_problems(strides),
    }


def _text(data: dict[str, Any]) -> str:
    lines = [f"{data['file']}: {data['format']}", *map(_stream_line, data["streams"])]
    if data["channels"]:
        width = max(map(len, data["channels"]))
        lines += ["Channels", *(f"  {r:<{width}}  {s}" for r, s in data["channels"].items())]
    strikes, stride_s = data["right_heel_strikes"], data["median_stride_s"]
    if "problem" in data:
        lines.append(f"No strides: {data['problem']}.")
    elif "good_strides" in data:
        lines.append(
            f"{strikes} right heel strikes, median stride {stride_s:.3f} s, "
            f"{data['good_strides']} of {data['strides']} strides good"
        )
        lines += rejection_lines(data["rejections"])
        lines += [f"  {role}: {problem}" for role, problem in data["channel_problems"].items()]
    elif strikes is not None:
        lines.append(f"{strikes} right heel strikes")
    elif stride_s is not None:
        lines.append(f"The EMG repeats every {stride_s:.2f} s")
    lines += [f"Note: {note}." for note in data["notes"]]
    return "\n".join(lines + [f"Missing: {missing}." for missing in data["missing"]])


def _stream_line(stream: dict[str, Any]) -> str:
    if "markers" in stream:
        return f"  {stream['name']}: {stream['samples']} markers {', '.join(stream['markers'][:4])}"
    line = f"  {stream['name']}: {stream['samples']} samples of {len(stream['labels'])} channels"
    if stream["start_s"] is not None and math.isfinite(stream["start_s"]):
        line += f" at {stream['rate_hz']:g} Hz, {stream['start_s']:.2f} to {stream['end_s']:.2f} s"
    return line
