"""Watts for each stride of a recording, from the model that fits its channels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.files.carts.reader import is_cart_export
from devices.files.recordings.feeds import Feeds, find_feeds
from devices.files.recordings.reader import read_recording
from devices.files.recordings.recording import Feed, Recording
from estimators.catalog import find_model, select_model
from estimators.model import Model
from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.recordings.inspection import cut_feeds, missing_settings
from hilo.channels import ANKLES, FEET, SensorSet, StreamKind, is_emg
from hilo.errors import InputError
from hilo.session.recorded import ScoredWalk, score_walk
from hilo.signals.recorded import explain_no_strides, mass_mismatch, rejections
from hilo.strides import Stride

# Fullest first. Plates that give only their vertical forces serve the insole models.
_PREFERENCE = (SensorSet.PLATES_EMG, SensorSet.INSOLES_EMG, SensorSet.PLATES, SensorSet.INSOLES)


def read_recordings(paths: Sequence[Path], config: RecordingConfig) -> list[Recording]:
    recordings = []
    for path in paths:
        try:
            recordings.append(read_recording(path, config.recording))
        except InputError:
            _refuse_a_cart(path, config)
            raise
        if any(not track.layout.rate_hz for track in recordings[-1].tracks):
            _refuse_a_cart(path, config)
    return recordings


def score_recordings(
    recordings: Sequence[Recording],
    config: RecordingConfig,
    baseline_s: tuple[float, float] | None,
) -> tuple[ScoredWalk, list[str]]:
    """The walk, and notes on it. Without `baseline_s`, the whole walk is its own baseline."""
    names = ", ".join(str(recording.path) for recording in recordings)
    feeds = _usable_feeds(recordings, names, config)
    notes = [*(note for recording in recordings for note in recording.notes), *feeds.notes]
    joined = _cut(feeds, names, config)
    failures: list[InputError] = []
    for model in _models(joined[0].channels, feeds, config):
        alone = feeds.feet and feeds.emg and not any(map(is_emg, model.channels))
        strides = _judged_by_forces(joined, feeds, names, config) if alone else joined
        try:
            walk = score_walk(
                strides, _normal(strides, baseline_s, names), model, config.participant
            )
            if not walk.watts:
                raise _all_rejected(names, walk.strides)
        except InputError as error:
            failures.append(error)
            continue
        if failures:
            notes.append(f"a model with fewer channels was used. {failures[0]}".removesuffix("."))
        elif alone:
            notes.append("no model for these muscles was found or given, so it reads forces alone")
        if feeds.feet and not feeds.feet.stream.mapping.calibrated:
            notes.append("the load has no unit of force, so each stride is scaled to body weight")
        elif mismatch := mass_mismatch(strides, config.participant.mass_kg):
            notes.append(mismatch)
        return walk, notes
    raise failures[0]


def _refuse_a_cart(path: Path, config: RecordingConfig) -> None:
    """The reader's own message would miss the point, and might quote the person's details."""
    if is_cart_export(path, config.calorimetry):
        raise InputError(
            f"{path} is a metabolic cart's export, not a gait recording. "
            "`hilo inspect` gives its watts, and `hilo attach` adds it to a session."
        ) from None


def _usable_feeds(recordings: Sequence[Recording], names: str, config: RecordingConfig) -> Feeds:
    """Refuses once, with everything that is missing."""
    kinds = config.sensors.kinds if config.sensors else (*FEET, StreamKind.EMG)
    if with_ankles := _reads_ankles(config):
        kinds = (*FEET, StreamKind.ANKLES)
    feeds = find_feeds(recordings, config.streams, config.recording, kinds)
    if feeds.feet and feeds.feet.problem:
        raise InputError(f"{names} has no strides: {feeds.feet.problem}.")
    missing = missing_settings(feeds, recordings, config)
    if with_ankles and feeds.ankles is None:
        missing.append(
            "no ankle angle is named in it: add that file, or map one, as in "
            "streams.ankles.channels.ankle_angle_left=3 streams.ankles.unit=deg"
        )
    if feeds.feet and feeds.feet.track.layout.rate_hz:
        missing += filter(None, (_apart(feeds.feet, other) for other in feeds.present[1:]))
    if missing:
        if feeds.feet and (lacking := _no_strides(feeds.feet, config)):
            missing = [f"it has no strides: {lacking}"]  # no setting would help
        raise InputError(f"{names}: {'. Also, '.join(missing)}.")
    return feeds


def _no_strides(feet: Feed, config: RecordingConfig) -> str | None:
    if not feet.track.layout.rate_hz or "force_vertical_right" not in feet.settings.channels:
        return None
    strides, _ = cut_feeds(Feeds(feet, None), config)
    return None if strides else explain_no_strides(feet.stream)


def _reads_ankles(config: RecordingConfig) -> bool:
    if config.sensors:
        return StreamKind.ANKLES in config.sensors.kinds
    try:
        model = find_model(config.chosen_estimator, SensorSet.PLATES)
    except InputError:
        return False  # choosing the model says why
    return any(role in ANKLES for role in model.channels)


def _apart(feet: Feed, other: Feed) -> str | None:
    if not other.track.layout.rate_hz:
        return None
    start_s, end_s, first_s, last_s = (
        bound(feed.track.times_s) for feed in (feet, other) for bound in (np.nanmin, np.nanmax)
    )
    if first_s < end_s and start_s < last_s:
        return None
    is_emg_feed = other.kind is StreamKind.EMG
    remedy = "set recording.emg_offset_s to put them" if is_emg_feed else "export them"
    return (
        f"the forces run from {start_s:.2f} to {end_s:.2f} s and the {other.kind} from "
        f"{first_s:.2f} to {last_s:.2f} s, so they cannot be joined: {remedy} on one clock"
    )


def _cut(feeds: Feeds, names: str, config: RecordingConfig) -> list[Stride]:
    strides, _ = cut_feeds(feeds, config)
    if not strides:
        cause = explain_no_strides(feeds.feet.stream) if feeds.feet else "give two heel strikes"
        raise InputError(f"{names} has no strides: {cause}.")
    return strides


def _judged_by_forces(
    joined: list[Stride], feeds: Feeds, names: str, config: RecordingConfig
) -> list[Stride]:
    """A gap in EMG that the model does not read must not cost a stride."""
    if not any(stride.rejected and stride.rejected.startswith(StreamKind.EMG) for stride in joined):
        return joined
    alone = _cut(replace(feeds, emg=None), names, config)
    return [replace(both, rejected=one.rejected) for both, one in zip(joined, alone, strict=True)]


def _models(channels: Sequence[str], feeds: Feeds, config: RecordingConfig) -> list[Model]:
    settings, preprocessing = config.chosen_estimator, config.strides.model_dump()
    chosen = config.sensors or (SensorSet.ANKLES if feeds.ankles else None)
    choices = (chosen,) if chosen else _PREFERENCE
    fitting: dict[tuple[str, ...], SensorSet] = {}
    for sensors in choices:
        try:
            needed = find_model(settings, sensors).channels
        except InputError:  # this family may be shipped for only some sensors
            continue
        if set(needed) <= set(channels):
            fitting.setdefault(needed, sensors)
    # With nothing that fits, the least demanding choice gives the message that says why.
    return [
        select_model(settings, sensors, channels, config.participant, preprocessing)
        for sensors in list(fitting.values()) or choices[-1:]
    ]


def _normal(strides: list[Stride], span_s: tuple[float, float] | None, names: str) -> list[Stride]:
    if all(stride.rejected for stride in strides):
        raise _all_rejected(names, strides)
    if span_s:
        strides = [s for s in strides if span_s[0] <= s.start_s and s.end_s <= span_s[1]]
        if all(stride.rejected for stride in strides):
            raise InputError(
                f"{names}: there is no good stride in the baseline, {span_s[0]:g} to "
                f"{span_s[1]:g} s. Set recording.baseline_s to a stretch of steady walking."
            )
    return strides


def _all_rejected(names: str, strides: list[Stride]) -> InputError:
    return InputError(
        f"{names}: all {len(strides)} strides were rejected, most often as: "
        f"{next(iter(rejections(strides)))}. `hilo inspect` lists them."
    )
