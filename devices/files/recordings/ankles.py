"""Recognises ankle angles among a track's channels, and which way they are positive."""

from collections.abc import Mapping

import numpy as np

from devices.files.labels import parse_ankle
from devices.files.recordings.recording import Feed, Track
from hilo.channels import ANKLE_ANGLES, ANKLE_VELOCITIES, ANKLES, SIDES, StreamKind
from hilo.signals.filters import block_means
from hilo.signals.units import find_unit
from hilo.streams import StreamSettings

_WORKING_RATE_HZ = 25


def recognise_ankles(track: Track) -> Feed | None:
    roles = [parse_ankle(label) for label in track.layout.labels]
    columns = {role: [i] for i, role in enumerate(roles) if role and roles.count(role) == 1}
    # A velocity is taken only with its angle and a unit of its own. Otherwise it is derived.
    units = {
        role: unit
        for role, (column,) in columns.items()
        if role in ANKLE_VELOCITIES and role.replace("velocity", "angle") in columns
        if find_unit(role, unit := track.layout.units[column])
    }
    columns = {role: each for role, each in columns.items() if role in (*ANKLE_ANGLES, *units)}
    if not columns:
        return None
    feed = Feed(StreamKind.ANKLES, track, StreamSettings(channels={**columns}, units=units))
    complete_ankle_map(feed, columns)
    return feed


def complete_ankle_map(feed: Feed, columns: Mapping[str, list[int]]) -> None:
    """Labs count either direction as positive. The ankle moves fastest as it pushes off, so the
    sign of the third moment of its velocity is that of plantarflexion.
    """
    track = feed.track
    signs: dict[str, int] = {}
    for side in SIDES:
        own = columns.get(f"ankle_angle_{side}")
        if own and track.layout.labels[own[0]] not in ANKLES:  # role names state their direction
            step = max(1, int(track.layout.rate_hz // _WORKING_RATE_HZ))
            velocity = np.diff(block_means(track.values[:, own[0]].astype(float), step))
            velocity = velocity[np.abs(velocity) < 1e6]
            if (
                len(velocity)
                and np.mean(np.clip(velocity, *np.percentile(velocity, [1, 99])) ** 3) < 0
            ):
                signs |= {role: -1 for role in columns if role.endswith(side)}
    if read := [role for role in signs if role not in feed.settings.signs]:
        feed.notes.append(
            f"{', '.join(read)} negated, so that push-off is positive; streams.ankles.signs "
            "overrides this"
        )
    feed.settings = feed.settings.model_copy(update={"signs": signs | feed.settings.signs})
