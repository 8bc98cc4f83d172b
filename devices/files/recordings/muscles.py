"""Recognises EMG among a track's channels, and whether it is raw or already an envelope."""

from collections.abc import Mapping

import numpy as np

from devices.files.labels import muscle_roles, own_muscle, parse_force, words
from devices.files.recordings.recording import Feed, Track
from hilo.channels import EMG, StreamKind
from hilo.signals.mapping import is_role
from hilo.signals.recorded import is_envelope
from hilo.signals.units import find_unit
from hilo.streams import ChannelRef, StreamSettings

_OTHER_SENSORS = {
    *("acc", "accel", "gyro", "mag", "imu", "trigger", "sync", "force", "angle", "length", "time")
}
_BOOKKEEPING = ("SAMPLE", "TIME", "Activity", "Marker", "Markers")  # Qualisys's and Noraxon's


def recognise_muscles(track: Track) -> Feed | None:
    labels, units = track.layout.labels, track.layout.units
    clocks = {*track.clock_columns, *(i for i, x in enumerate(labels) if x in _BOOKKEEPING)}
    columns = [
        column
        for column, label in enumerate(labels)
        if column not in clocks
        and not parse_force(label)
        and not _OTHER_SENSORS.intersection(words(label))
        and np.isfinite(track.values[:, column]).any()
    ]
    roles = muscle_roles(labels)
    known = {column: roles[column] or _own_role(labels[column]) for column in columns}
    named = sum(role is not None for role in known.values())
    all_emg = len(columns) + len(clocks) == len(labels) and (
        "emg" in words(track.description) or 2 * named > len(columns)
    )
    channels: dict[str, ChannelRef] = {}
    repeated = set()
    for column in columns:
        if known[column] or all_emg or "emg" in words(labels[column]):
            role = known[column] or own_muscle(labels[column], column)
            repeated |= {role} & channels.keys()
            channels[f"{role}_{column}" if role in channels else role] = column
    if not channels:
        return None
    # Which of two channels with one name is that muscle is not for us to choose.
    for role in sorted(repeated):
        first = channels.pop(role)
        channels[f"{role}_{first}"] = first
    used = [column for column in channels.values() if isinstance(column, int)]
    stated = all(find_unit(EMG[0], units[column]) for column in used)
    envelope = is_envelope(track.values, track.layout.rate_hz, used)
    # The unit drops out when EMG is scaled to its own peak, so none need be guessed.
    settings = StreamSettings(
        channels=channels, unit=None if stated else "arbitrary", envelope=envelope
    )
    notes = ["the EMG is already an envelope, so it is not filtered again"] if envelope else []
    return Feed(StreamKind.EMG, track, settings, notes)


def complete_emg_map(feed: Feed, columns: Mapping[str, list[int]]) -> None:
    given, used = feed.settings, [column for each in columns.values() for column in each]
    envelope = given.envelope or is_envelope(feed.track.values, feed.track.layout.rate_hz, used)
    feed.settings = given.model_copy(
        update={"envelope": envelope, "unit": given.unit or "arbitrary"}
    )


def _own_role(label: str) -> str | None:
    own = label.strip().casefold()
    return own if is_role(StreamKind.EMG, own) else None
