"""Picks, from all that some files hold, the forces and the EMG, and how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from devices.files.recordings.feet import recognise_feet
from devices.files.recordings.muscles import is_envelope, recognise_muscles
from devices.files.recordings.pairing import join_feet
from devices.files.recordings.recording import Feed, Recording, Track
from devices.files.recordings.settings import RecordingSettings
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.mapping import ChannelMap
from hilo.streams import StreamSettings, StreamsSettings

_FEET = (StreamKind.PLATES, StreamKind.INSOLES)
_ANY_UNIT: dict[str, Any] = {"unit": "arbitrary", "units": {}}


@dataclass(frozen=True)
class Feeds:
    feet: Feed | None
    emg: Feed | None

    @property
    def present(self) -> list[Feed]:
        return [feed for feed in (self.feet, self.emg) if feed]


def find_feeds(
    recordings: Sequence[Recording],
    streams: StreamsSettings,
    settings: RecordingSettings,
    kinds: Sequence[StreamKind] | None = None,
) -> Feeds:
    """A map under `streams` wins over what labels say. Plates are preferred to insoles."""
    tracks = [
        (recording, track)
        for recording in recordings
        for track in recording.tracks
        if len(track.times_s)
    ]
    recognised = [
        (recording, feed)
        for recording, track in tracks
        for feed in (recognise_feet(track, settings), recognise_muscles(track))
        if feed
    ]
    recognised = _with_feet_joined(recognised, settings)
    found: dict[StreamKind, Feed | None] = {}
    failures = []
    for kind in kinds or (*_FEET, StreamKind.EMG):
        try:
            found[kind] = _feed(kind, streams.of(kind), tracks, recognised)
        except _NoFitError as error:
            failures.append((kind, error))
    feet = [feed for kind in _FEET if (feed := found.get(kind))]
    feet.sort(key=lambda feed: not streams.of(feed.kind).channels)
    emg = found.get(StreamKind.EMG)
    # A lab's settings also describe streams that these files do not hold.
    for kind, failure in failures:
        replaced = emg if kind is StreamKind.EMG else feet
        live_only = streams.of(kind).name and (feet or emg)
        if not (replaced or live_only):
            raise failure
    if emg and settings.emg_offset_s:
        moved = replace(emg.track, times_s=emg.track.times_s + settings.emg_offset_s)
        emg = replace(emg, track=moved)
    return Feeds(feet[0] if feet else None, emg)


def _with_feet_joined(
    recognised: list[tuple[Recording, Feed]], settings: RecordingSettings
) -> list[tuple[Recording, Feed]]:
    for kind in _FEET:
        own = [pair for pair in recognised if pair[1].kind is kind and pair[0].format != "C3D"]
        track = join_feet([feed for _, feed in own], settings)
        if track and (both := recognise_feet(track, settings)):
            both.notes.append(f"one foot each was taken from {track.layout.name}")
            others = [pair for pair in recognised if pair[1].kind is not kind]
            recognised = [*others, (own[0][0], both)]
    return recognised


class _NoFitError(InputError):
    """No track has the channels that a map names."""


def _feed(
    kind: StreamKind,
    given: StreamSettings,
    tracks: Sequence[tuple[Recording, Track]],
    recognised: Sequence[tuple[Recording, Feed]],
) -> Feed | None:
    named = [track for recording, track in tracks if _is_called(given.name, recording, track)]
    of_kind = [(recording, feed) for recording, feed in recognised if feed.kind is kind]
    if not given.channels:
        chosen = [pair for pair in of_kind if any(pair[1].track is track for track in named)]
        return _amended(_only(kind, chosen or of_kind), given) if of_kind else None
    own = [feed.track for _, feed in of_kind]
    taken = [feed.track for _, feed in recognised if (feed.kind in _FEET) != (kind in _FEET)]
    free = [track for _, track in tracks if not any(track is other for other in taken)]
    by_label = any(isinstance(reference, str) for reference in given.channels.values())
    everything = [track for _, track in tracks]
    if given.name and not named and not by_label:
        raise _NoFitError(
            f"streams.{kind}.name is {given.name!r}, but the recordings hold "
            f"{_names(everything)}. Set it to one of those."
        )
    return _mapped(kind, given, [named] if named else [own, free, everything])


def _mapped(kind: StreamKind, given: StreamSettings, tiers: list[list[Track]]) -> Feed | None:
    failure: InputError | None = None
    for tier in tiers:
        fitting = []
        for track in tier:
            try:
                columns = ChannelMap(kind, given.model_copy(update=_ANY_UNIT), track.layout).columns
            except InputError as error:
                failure = error
            else:
                fitting.append((track, [i for each in columns.values() for i in each]))
        if len({track.layout.name.removesuffix(" platforms") for track, _ in fitting}) > 1:
            raise _ambiguous(kind, [track for track, _ in fitting])
        if fitting:
            track, used = fitting[-1]
            if kind is StreamKind.EMG:
                update = {"envelope": given.envelope or is_envelope(track, used)}
                given = given.model_copy(update=update | ({} if given.unit else _ANY_UNIT))
            return Feed(kind, track, given)
    if failure:
        raise _NoFitError(str(failure))
    return None


def _only(kind: StreamKind, candidates: Sequence[tuple[Recording, Feed]]) -> Feed:
    """A C3D file holds its forces twice: as analog channels, and as platforms."""
    surest = min(len(feed.doubts) for _, feed in candidates)
    best = [(recording, feed) for recording, feed in candidates if len(feed.doubts) == surest]
    first = best[0][0]
    if len(best) > 1 and not all(r is first and r.format == "C3D" for r, _ in best):
        raise _ambiguous(kind, [feed.track for _, feed in best])
    return best[0][1]


def _amended(feed: Feed, given: StreamSettings) -> Feed:
    stated = given.model_dump(exclude_defaults=True)
    stated["signs"] = feed.settings.signs | given.signs
    return replace(feed, settings=feed.settings.model_copy(update=stated))


def _is_called(name: str | None, recording: Recording, track: Track) -> bool:
    names = (track.layout.name, recording.path.stem)
    return name is not None and name.casefold() in map(str.casefold, names)


def _ambiguous(kind: StreamKind, tracks: Sequence[Track]) -> InputError:
    return InputError(
        f"The {kind} could come from any of {_names(tracks)}. Give one walk at a time, "
        f"or set streams.{kind}.name to the file or stream to use."
        + (" If each holds one foot, set recording.right_plate." if kind in _FEET else "")
    )


def _names(tracks: Sequence[Track]) -> str:
    return ", ".join(repr(track.layout.name) for track in tracks[:12])
