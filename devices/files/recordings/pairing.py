"""Joins two files or streams that hold one foot each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devices.files.recordings.clock import MAX_HOLE_S
from devices.files.recordings.labels import parse_force, side_in
from devices.files.recordings.recording import Feed, Track
from devices.files.recordings.settings import RecordingSettings
from hilo.arrays import Floats, Samples
from hilo.channels import SIDES


def join_feet(feeds: Sequence[Feed], settings: RecordingSettings) -> Track | None:
    """None unless there are just two, recorded together, and it is known which foot is which."""
    tracks = [feed.track for feed in feeds]
    if len(tracks) != 2 or any(len(_sensors(t)) != 1 or not t.layout.rate_hz for t in tracks):
        return None
    sides = [_side(track) for track in tracks]
    if not any(sides) and settings.right_plate:
        sides = ["right", "left"] if settings.right_plate == 1 else ["left", "right"]
    if set(sides) != set(SIDES):
        return None
    right, left = (tracks[sides.index(side)] for side in ("right", "left"))
    times_s = right.times_s
    moved = _at(times_s, left)
    if np.isnan(moved).all():
        return None
    layout = replace(
        right.layout,
        name=" with ".join(track.layout.name for track in (right, left)),
        labels=(*_labels(right, "right"), *_labels(left, "left")),
        units=right.layout.units + left.layout.units,
    )
    return Track(layout, times_s, np.hstack([right.values, moved]))


def _sensors(track: Track) -> set[str]:
    return {force.sensor for label in track.layout.labels if (force := parse_force(label))}


def _side(track: Track) -> str:
    (sensor,) = _sensors(track)
    return sensor if sensor in SIDES else side_in(track.layout.name)


def _labels(track: Track, side: str) -> list[str]:
    return [
        f"{side} {label}" if parse_force(label) and not side_in(label) else label
        for label in track.layout.labels
    ]


def _at(times_s: Floats, track: Track) -> Samples:
    """NaN wherever the track has a gap, so that the stride is rejected rather than made up."""
    own_s = track.times_s
    if np.array_equal(own_s, times_s):
        return track.values
    rising = own_s >= np.fmax.accumulate(own_s)
    own_s, values = own_s[rising], track.values[rising]
    if not len(own_s):
        return np.full((len(times_s), values.shape[1]), np.nan)
    moved = np.column_stack([np.interp(times_s, own_s, each, np.nan, np.nan) for each in values.T])
    steps_s = np.diff(own_s, prepend=own_s[0], append=own_s[-1])[np.searchsorted(own_s, times_s)]
    moved[steps_s > max(MAX_HOLE_S, 1.6 / track.layout.rate_hz)] = np.nan
    return moved
