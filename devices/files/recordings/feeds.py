"""Picks, from all that some files hold, the forces, EMG and ankle angles, and how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from devices.files.recordings.ankles import complete_ankle_map, recognise_ankles
from devices.files.recordings.clock import NO_COLUMN
from devices.files.recordings.feet import complete_map, feet_feed, find_sensors, kind_of
from devices.files.recordings.muscles import complete_emg_map, recognise_muscles
from devices.files.recordings.plates import TANDEM, SensorColumns, are_tandem
from devices.files.recordings.recording import Feed, Recording, Track
from devices.files.settings import RecordingSettings
from hilo.channels import FEET, SIDES, VERTICAL_FORCES, StreamKind
from hilo.errors import InputError
from hilo.signals.sampling import values_at
from hilo.signals.units import seconds_in
from hilo.streams import StreamSettings, StreamsSettings

_KINDS = (*FEET, StreamKind.EMG, StreamKind.ANKLES)
_SAME_RATE = 0.02


@dataclass(frozen=True)
class Feeds:
    feet: Feed | None
    emg: Feed | None
    ankles: Feed | None = None
    unused: list[str] = field(default_factory=list)  # settings with nothing here to apply to

    @property
    def present(self) -> list[Feed]:
        return [feed for feed in (self.feet, self.emg, self.ankles) if feed]

    @property
    def notes(self) -> list[str]:
        return [*(note for feed in self.present for note in feed.notes), *self.unused]


def find_feeds(
    recordings: Sequence[Recording],
    streams: StreamsSettings,
    settings: RecordingSettings,
    kinds: Sequence[StreamKind] | None = None,
) -> Feeds:
    """A map under `streams` wins over what labels say. Plates are preferred to insoles."""
    search = _FeedFinder(recordings, settings)
    found: dict[StreamKind, Feed | None] = {}
    failures = []
    for kind in kinds or _KINDS:
        try:
            found[kind] = search.feed(kind, streams.of(kind))
        except _NoFitError as error:
            failures.append((kind, error))
    feet = [feed for kind in FEET if (feed := found.get(kind))]
    feet.sort(key=lambda feed: (not streams.of(feed.kind).channels, _weakness(feed)[0]))
    # A lab's settings also describe streams that these files do not hold.
    for kind, failure in failures:
        live_only = streams.of(kind).name and any(found.values())
        if not (live_only or (kind in FEET and feet)):
            raise failure
    feeds = Feeds(next(iter(feet), None), found.get(StreamKind.EMG), found.get(StreamKind.ANKLES))
    if feeds.feet and feeds.feet.kind is StreamKind.PLATES and are_tandem(feeds.feet):
        feeds.feet.problem = TANDEM
    _check_clock_settings(feeds, search.tracks, settings)
    return _with_settings_applied(feeds, settings)


class _NoFitError(InputError):
    """No track has the channels that a map names."""


class _FeedFinder:
    def __init__(self, recordings: Sequence[Recording], settings: RecordingSettings) -> None:
        self._settings = settings
        self._files = {t: each for each in recordings for t in each.tracks if len(t.times_s)}
        self.tracks = list(self._files)
        self._muscles = {t: feed for t in self.tracks if (feed := recognise_muscles(t))}
        self._sensors = {
            track: sensors
            for track in self.tracks
            if (sensors := find_sensors(track, guess=track not in self._muscles))
        }

    def feed(self, kind: StreamKind, given: StreamSettings) -> Feed | None:
        named = [track for track in self.tracks if self._is_called(given.name, track)]
        if not given.channels:
            candidates = self._recognised(kind, named) or self._recognised(kind, self.tracks)
            return _amended(_only(kind, candidates), given) if candidates else None
        by_label = any(isinstance(reference, str) for reference in given.channels.values())
        if given.name and not named and not by_label:
            raise _NoFitError(
                f"streams.{kind}.name is {given.name!r}, but the recordings hold "
                f"{_names(self.tracks)}. Set it to one of those."
            )
        own = [feed.track for feed in self._recognised(kind, self.tracks)]
        own += [track.calibrates for track in own if track.calibrates]
        taken = self._muscles if kind in FEET else self._sensors
        free = [track for track in self.tracks if track not in taken]
        return _mapped(kind, given, [named] if named else [own, free, self.tracks])

    def _is_called(self, name: str | None, track: Track) -> bool:
        names = (track.layout.name, self._files[track].path.stem)
        return name is not None and name.casefold() in map(str.casefold, names)

    def _recognised(self, kind: StreamKind, tracks: Sequence[Track]) -> list[Feed]:
        if kind is StreamKind.EMG:
            return self._emg([self._muscles[t] for t in tracks if t in self._muscles])
        if kind is StreamKind.ANKLES:
            return [feed for track in tracks if (feed := recognise_ankles(track))]
        found = {
            t: each for t in tracks if (each := self._sensors.get(t)) and kind_of(each) is kind
        }
        if (
            len(found) > 1
            and not any(t.calibrates for t in found)
            and (both := self._feet_joined(found))
        ):
            return [both]
        feeds = (feet_feed(track, sensors, self._settings) for track, sensors in found.items())
        return [feed for feed in feeds if feed.settings.channels]

    def _feet_joined(self, found: dict[Track, dict[str, SensorColumns]]) -> Feed | None:
        """Files or streams of one plate or insole each, so long as no foot is named twice."""
        if self._settings.right_plate and _name_a_foot_twice(found):  # as S1_R_exo_f_2.tsv would
            found = {track: find_sensors(track, guess=True, by_name=False) for track in found}
        if any(len(each) > 1 for each in found.values()) or _name_a_foot_twice(found):
            return None
        if (track := _joined(list(found))) is None:
            return None
        sensors = {
            name if name in SIDES else str(start): {
                axis: [start + column for column in columns] for axis, columns in sensor.items()
            }
            for start, each in zip(_first_columns(list(found)), found.values(), strict=True)
            for name, sensor in each.items()
        }
        feed = feet_feed(track, sensors, self._settings)
        feed.notes.append(f"the feet were taken from {track.layout.name}")
        return feed

    def _emg(self, feeds: list[Feed]) -> list[Feed]:
        """Files or streams of different muscles are one recording, if alike in their filtering."""
        roles = [role for feed in feeds for role in feed.settings.channels]
        alike = len({feed.settings.envelope for feed in feeds}) == 1
        if len(feeds) > 1 and alike and len(set(roles)) == len(roles):
            track = _joined([feed.track for feed in feeds])
            if track and (feed := recognise_muscles(track)):
                return [feed]
        return feeds


def _name_a_foot_twice(found: dict[Track, dict[str, SensorColumns]]) -> bool:
    sides = [name for sensors in found.values() for name in sensors if name in SIDES]
    return len(set(sides)) < len(sides)


def _only(kind: StreamKind, candidates: Sequence[Feed]) -> Feed:
    best = [feed for feed in candidates if _weakness(feed) == min(map(_weakness, candidates))]
    raw = [feed.track.calibrates for feed in best]  # C3D holds its forces twice
    best = [feed for feed in best if feed.track not in raw]
    if len(best) > 1:
        raise _ambiguous(kind, [feed.track for feed in best])
    return best[0]


def _weakness(feed: Feed) -> tuple[bool, int]:
    """Whether it lacks a foot, and how many doubts it has."""
    one_foot = feed.kind in FEET and not set(VERTICAL_FORCES) <= feed.settings.channels.keys()
    return one_foot, len(feed.doubts)


def _joined(tracks: Sequence[Track]) -> Track | None:
    """Their columns side by side, at the fastest one's times. None unless recorded together."""
    fastest = max(tracks, key=lambda track: (track.layout.rate_hz, len(track.times_s)))
    if all(track.layout.rate_hz for track in tracks):
        parts = [values_at(fastest.times_s, t.times_s, t.values, t.layout.rate_hz) for t in tracks]
    elif fastest.layout.rate_hz:
        return None
    else:  # the missing rate is reported later
        fastest = min(tracks, key=lambda track: len(track.times_s))
        parts = [track.values[: len(fastest.times_s)] for track in tracks]
    if any(np.isnan(part).all() for part in parts):
        return None
    layout = replace(
        fastest.layout,
        name=" with ".join(track.layout.name for track in tracks),
        labels=tuple(label for track in tracks for label in track.layout.labels),
        units=tuple(unit for track in tracks for unit in track.layout.units),
    )
    starts = zip(_first_columns(tracks), tracks, strict=True)
    return replace(
        fastest,
        layout=layout,
        values=np.hstack(parts),
        clock_columns=tuple(start + i for start, track in starts for i in track.clock_columns),
        right_handed=False,
        origins=tuple(track.layout.name for track in tracks for _ in track.layout.labels),
    )


def _first_columns(tracks: Sequence[Track]) -> list[int]:
    widths = [len(track.layout.labels) for track in tracks]
    return [sum(widths[:place]) for place in range(len(tracks))]


def _mapped(kind: StreamKind, given: StreamSettings, tiers: list[list[Track]]) -> Feed | None:
    """The first tier with a track that fits the map decides."""
    failure: InputError | None = None
    for tier in tiers:
        fitting = {}
        for track in tier:
            try:
                fitting[track] = Feed(kind, track, given).columns
            except InputError as error:
                failure = error
        fitting = {t: c for t, c in fitting.items() if t.calibrates not in fitting}
        if len(fitting) > 1:
            raise _ambiguous(kind, list(fitting))
        for track, columns in fitting.items():
            feed = Feed(kind, track, given)
            completers = {StreamKind.EMG: complete_emg_map, StreamKind.ANKLES: complete_ankle_map}
            completers.get(kind, complete_map)(feed, columns)
            return feed
    if failure:
        raise _NoFitError(str(failure))
    return None


def _amended(feed: Feed, given: StreamSettings) -> Feed:
    stated = given.model_dump(exclude_defaults=True)
    stated["signs"] = feed.settings.signs | given.signs
    return replace(feed, settings=feed.settings.model_copy(update=stated))


def _check_clock_settings(feeds: Feeds, tracks: list[Track], settings: RecordingSettings) -> None:
    """Of several files, one may need what is given. A setting that all contradict is refused."""
    tracks = [feed.track for feed in feeds.present] or tracks
    rates_hz = [track.layout.rate_hz for track in tracks]
    given_hz = settings.rate_hz
    if given_hz and tracks and all(abs(hz / given_hz - 1) > _SAME_RATE for hz in rates_hz):
        is_table = any(track.is_table for track in tracks)
        override = f", or add recording.time_column={NO_COLUMN} to overrule the file" * is_table
        raise InputError(
            f"{_names(tracks)} gives its own rate, {rates_hz[0]:g} Hz, but recording.rate_hz is "
            f"{given_hz:g}. Unset it{override}."
        )
    counted = [
        t for t in tracks if t.layout.rate_hz == given_hz and t.is_table and not t.time_unit_s
    ]
    lengths = [len(track.times_s) for track in counted]
    if feeds.present and lengths and min(lengths) < (1 - _SAME_RATE) * max(lengths):
        feeds.present[0].notes.append(
            f"{_names(counted)} differ in length, but are all read at {given_hz:g} Hz: if their "
            "rates differ too, give each its own times"
        )
    units_s = {track.time_unit_s for track in tracks if track.time_unit_s}
    if settings.time_unit and units_s and seconds_in(settings.time_unit) not in units_s:
        raise InputError(
            f"{_names(tracks)} states a unit of time that fits its samples, and it is not "
            f"recording.time_unit={settings.time_unit}. Unset that."
        )
    if settings.time_unit and not units_s:
        feeds.unused.append("recording.time_unit is not used, as no time column is")
    if settings.time_column is not None and not any(track.is_table for track in tracks):
        feeds.unused.append("recording.time_column is not used, as this is no table")


def _with_settings_applied(feeds: Feeds, settings: RecordingSettings) -> Feeds:
    feet, emg = feeds.feet, feeds.emg
    if settings.heel_strikes_s:
        if emg is None:
            raise InputError(
                "recording.heel_strikes_s cuts EMG, and none is named in these files. Unset it, "
                "or map the muscles under streams.emg.channels."
            )
        emg.notes += ["recording.heel_strikes_s cuts the strides, not the forces"] * bool(feet)
        feeds, feet = replace(feeds, feet=None, ankles=None), None
    if emg and settings.emg_offset_s:
        emg.track = replace(emg.track, times_s=emg.track.times_s + settings.emg_offset_s)
    elif settings.emg_offset_s:
        feeds.unused.append("recording.emg_offset_s is not used, as there is no EMG")
    if settings.right_plate and feet and not feet.problem:
        _check_right_plate(feet, settings.right_plate)
    elif settings.right_plate:
        feeds.unused.append("recording.right_plate is not used, as there are no two belts")
    return feeds


def _check_right_plate(feet: Feed, right_plate: int) -> None:
    right, left = (feet.columns.get(role) for role in VERTICAL_FORCES)
    if not (right and left):
        feet.doubts.append("recording.right_plate chooses between two plates, and here is only one")
    elif (1 if right < left else 2) != right_plate:
        raise InputError(
            f"recording.right_plate is {right_plate}, but the labels or the channel map put "
            f"{feet.title_of(right[0])} under the right foot. Unset it, or correct the sides "
            f"under streams.{feet.kind}.channels."
        )


def _ambiguous(kind: StreamKind, tracks: Sequence[Track]) -> InputError:
    belts = " If each holds one belt, set recording.right_plate." * (kind is StreamKind.PLATES)
    return InputError(
        f"The {kind} could come from any of {_names(tracks)}. Give one walk at a time, "
        f"or set streams.{kind}.name to the file or stream to use.{belts}"
    )


def _names(tracks: Sequence[Track]) -> str:
    return ", ".join(repr(track.layout.name) for track in tracks[:12])
