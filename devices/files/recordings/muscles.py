"""Recognises EMG among a track's channels, and whether it is raw or already an envelope."""

import numpy as np

from devices.files.recordings.labels import own_muscle, parse_force, parse_muscle, words
from devices.files.recordings.recording import Feed, Track
from hilo.channels import EMG, StreamKind
from hilo.signals.emg import MIN_RAW_RATE_HZ
from hilo.signals.mapping import is_role
from hilo.signals.units import find_unit
from hilo.streams import ChannelRef, StreamSettings

_OTHER_SENSORS = {
    "acc",
    "accel",
    "gyro",
    "mag",
    "imu",
    "trigger",
    "sync",
    "force",
    "angle",
    "length",
}
_PROBED_SAMPLES = 100_000


def recognise_muscles(track: Track) -> Feed | None:
    labels, units = track.layout.labels, track.layout.units
    columns = [
        column
        for column, label in enumerate(labels)
        if column not in track.clock_columns
        and not parse_force(label)
        and not _OTHER_SENSORS.intersection(words(label))
        and np.isfinite(track.values[:, column]).any()
    ]
    known = {column: _named_role(labels[column]) for column in columns}
    named = sum(role is not None for role in known.values())
    all_emg = len(columns) + len(track.clock_columns) == len(labels) and (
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
    envelope = is_envelope(track, used)
    # The unit drops out when EMG is scaled to its own peak, so none need be guessed.
    settings = StreamSettings(
        channels=channels, unit=None if stated else "arbitrary", envelope=envelope
    )
    notes = ["the EMG is already an envelope, so it is not filtered again"] if envelope else []
    return Feed(StreamKind.EMG, track, settings, notes)


def is_envelope(track: Track, columns: list[int]) -> bool:
    """Raw EMG swings evenly about its middle from one sample to the next; an envelope does not."""
    if 0 < track.layout.rate_hz < MIN_RAW_RATE_HZ:
        return True
    votes = []
    for column in columns:
        values = track.values[:_PROBED_SAMPLES, column].astype(float)
        values = values[np.abs(values) < 1e15]
        if len(values) > 2 and np.ptp(values) > 0:
            low, middle, high = np.percentile(values, [1, 50, 99])
            lopsided = middle - low < 0.5 * (high - middle)
            smooth = np.diff(values).std() < 0.05 * values.std()
            votes.append(low > -0.1 * high and (lopsided or smooth))
    return 2 * sum(votes) > len(votes)


def _named_role(label: str) -> str | None:
    own = label.strip().casefold()
    return parse_muscle(label) or (own if is_role(StreamKind.EMG, own) else None)
