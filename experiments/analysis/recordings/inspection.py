"""What a gait recording holds: its streams, the channels that are recognised, and its strides."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from devices.files.recordings.feeds import Feeds, find_feeds
from devices.files.recordings.recording import Feed, Markers, Recording, Track
from experiments.analysis.recordings.config import RecordingConfig
from experiments.outcome import Outcome, printable
from hilo.channels import VERTICAL_FORCES
from hilo.errors import InputError
from hilo.signals import recorded
from hilo.signals.units import find_unit
from hilo.strides import Stride

_ANY_MASS_KG = 70.0  # scales pressures, which does not move a heel strike
_NO_RATE = "gives neither times nor a sampling rate: set recording.rate_hz or recording.time_column"
_NO_CHANNELS = (
    "no forces or EMG are named in it: if it has some, map them, as in "
    "streams.plates.channels.force_vertical_right=2 streams.plates.unit=N, or for cells to sum "
    "'streams.insoles.channels.force_vertical_right=[1,2,3]'"
)
_NO_FORCES = "it has no forces to cut strides by: add a force file"


def inspect_recording(recording: Recording, config: RecordingConfig) -> Outcome:
    feeds = find_feeds([recording], config.streams, config.recording)
    missing = missing_settings(feeds, [recording], config)
    if any(track.clock_problem for track in recording.tracks) and len(recording.tracks) == 1:
        raise InputError(f"{recording.path}: {'. Also, '.join(missing)}.")
    streams = recording.stream_order or (*recording.tracks, *recording.markers)
    data: dict[str, Any] = {
        "file": str(recording.path),
        "format": recording.format,
        "streams": [_describe_stream(stream) for stream in streams],
        "channels": {role: source for feed in feeds.present for role, source in _sources(feed)},
        "right_heel_strikes": None,
        "median_stride_s": None,
        "notes": [*recording.notes, *feeds.notes],
        "missing": missing,
    }
    if feeds.ankles and (feeds.emg or missing):  # strides have one companion, which must be usable
        feeds = replace(feeds, ankles=None)
    try:
        data |= _gait(feeds, config, data["notes"])
    except InputError as error:  # what the file holds is still worth showing
        missing.append(str(error).removesuffix("."))
    return Outcome(data, printable(_text(data)))


def missing_settings(
    feeds: Feeds, recordings: Sequence[Recording], config: RecordingConfig
) -> list[str]:
    """Everything that stands between these files and watts, each with its remedy."""
    tracks = [feed.track for feed in feeds.present] or [
        track for recording in recordings for track in recording.tracks if track.is_table
    ]
    untimed = [track for track in tracks if not track.layout.rate_hz]
    missing = [track.clock_problem or f"{track.layout.name} {_NO_RATE}" for track in untimed]
    if (feet := feeds.feet) is None:
        if not config.recording.heel_strikes_s:
            strikes = ", or set recording.heel_strikes_s" if feeds.emg else ""
            missing.append(_NO_FORCES + strikes if feeds.present else _NO_CHANNELS)
    elif not feet.problem:
        missing += feet.doubts
        absent = [role for role in VERTICAL_FORCES if role not in feet.settings.channels]
        if absent and not feeds.ankles and config.chosen_estimator.model is None:
            missing.append(
                "energy needs both feet: give the other foot's file too, or map "
                f"{' and '.join(VERTICAL_FORCES)} under streams.{feet.kind}.channels"
            )
        if not feet.stream.mapping.calibrated and config.participant.mass_kg is None:
            missing.append(
                "the load is not in a stated unit of force: set participant.mass_kg, to scale it "
                f"to body weight, or streams.{feet.kind}.unit=N if that is its unit"
            )
    if feeds.ankles and not _has_units(feeds.ankles):
        missing.append("the ankle angles state no unit: set streams.ankles.unit=deg or rad")
    return list(dict.fromkeys(missing))


def cut_feeds(feeds: Feeds, config: RecordingConfig) -> tuple[list[Stride], int]:
    """Strides, and the number of right heel strikes."""
    streams, strikes_s = [feed.stream for feed in feeds.present], config.recording.heel_strikes_s
    if feeds.feet is None:
        return recorded.cut_at(strikes_s, streams[0], config.strides), len(strikes_s)
    mass_kg = config.participant.mass_kg or (
        None if streams[0].mapping.calibrated else _ANY_MASS_KG
    )
    if not streams[0].layout.rate_hz:
        streams = [recorded.at_one_stride_a_second(streams[0])]
    return recorded.cut_strides(streams, config.strides, mass_kg)


def rejection_lines(counts: dict[str, int]) -> list[str]:
    return [f"  {count} rejected, {reason}" for reason, count in list(counts.items())[:8]]


def _has_units(ankles: Feed) -> bool:
    given, stated = ankles.settings, ankles.track.layout.units
    return bool(given.unit) or all(
        role in given.units or find_unit(role, stated[columns[0]])
        for role, columns in ankles.columns.items()
    )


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
    for role, columns in feed.columns.items():
        first, last = (labels[i] or f"column {i}" for i in (columns[0], columns[-1]))
        source = first if len(columns) == 1 else f"{first} + ... + {last} ({len(columns)} summed)"
        sources.append(
            (role, source + (", negated" if feed.settings.signs.get(role) == -1 else ""))
        )
    return sources


def _gait(feeds: Feeds, config: RecordingConfig, notes: list[str]) -> dict[str, Any]:
    if (feet := feeds.feet) is None:
        if feeds.emg is None or not feeds.emg.track.layout.rate_hz:
            return {}
        if strides := cut_feeds(feeds, config)[0]:
            return _summary(strides)
        return {"median_stride_s": recorded.emg_stride_s(feeds.emg.stream, config.strides)}
    if feet.problem:
        return {"strides": 0, "problem": feet.problem}
    side = "right" if VERTICAL_FORCES[0] in feet.columns else "left"
    if side == "left":  # strides are cut at the right foot, which this one stands in for
        feeds = Feeds(feet := _as_right_foot(feet), None)
    strides, strikes = cut_feeds(feeds, config)
    found: dict[str, Any] = {f"{side}_heel_strikes": strikes}
    if not strides:
        return found | {"strides": 0, "problem": recorded.explain_no_strides(feet.stream)}
    if feet.stream.mapping.calibrated:
        notes += filter(None, [recorded.mass_mismatch(strides, config.participant.mass_kg)])
    return _summary(strides, side) if feet.track.layout.rate_hz else found


def _as_right_foot(feet: Feed) -> Feed:
    keyed = {name: getattr(feet.settings, name) for name in ("channels", "signs", "units")}
    mirrored = {
        name: {role.replace("_left", "_right"): value for role, value in each.items()}
        for name, each in keyed.items()
    }
    return replace(feet, settings=feet.settings.model_copy(update=mirrored))


def _summary(strides: list[Stride], side: str = "right") -> dict[str, Any]:
    return {
        f"{side}_heel_strikes": len(strides) + 1,
        "median_stride_s": float(np.median([stride.duration_s for stride in strides])),
        "heel_strikes_s": [round(s.start_s, 4) for s in strides] + [round(strides[-1].end_s, 4)],
        "strides": len(strides),
        "good_strides": sum(not stride.rejected for stride in strides),
        "rejections": recorded.rejections(strides),
        "rejected": [
            {"start_s": stride.start_s, "end_s": stride.end_s, "reason": stride.rejected}
            for stride in strides
            if stride.rejected
        ],
        "channel_problems": recorded.lasting_problems(strides),
    }


def _text(data: dict[str, Any]) -> str:
    lines = [f"{data['file']}: {data['format']}", *map(_stream_line, data["streams"])]
    if data["channels"]:
        width = max(map(len, data["channels"]))
        lines += ["Channels", *(f"  {r:<{width}}  {s}" for r, s in data["channels"].items())]
    side = "left" if "left_heel_strikes" in data else "right"
    strikes, stride_s = data[f"{side}_heel_strikes"], data["median_stride_s"]
    if "problem" in data:
        lines.append(f"No strides: {data['problem']}.")
    elif "good_strides" in data:
        lines.append(
            f"{strikes} {side} heel strikes, median stride {stride_s:.3f} s, "
            f"{data['good_strides']} of {data['strides']} strides good"
        )
        lines += rejection_lines(data["rejections"])
        lines += [f"  {role}: {problem}" for role, problem in data["channel_problems"].items()]
    elif strikes is not None:
        lines.append(f"{strikes} {side} heel strikes")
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
