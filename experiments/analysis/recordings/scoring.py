"""Watts for each stride of a recording, from the model that fits its channels."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from devices.files.carts.reader import is_cart_export
from devices.files.recordings.feeds import Feeds, find_feeds
from devices.files.recordings.reader import read_recording
from devices.files.recordings.recording import Recording
from estimators.catalog import find_model, select_model
from estimators.model import Model
from experiments.analysis.recordings import cutting
from experiments.analysis.recordings.config import RecordingConfig
from experiments.analysis.recordings.wording import rejections
from hilo.channels import SensorSet, StreamKind, is_emg
from hilo.errors import InputError
from hilo.session.scorer import HISTORY_STRIDES
from hilo.signals.baseline import Baseline
from hilo.strides import Context, Estimate, Stride

# Fullest first. Plates that give only their vertical forces serve the insole models.
_PREFERENCE = (SensorSet.PLATES_EMG, SensorSet.INSOLES_EMG, SensorSet.PLATES, SensorSet.INSOLES)


@dataclass(frozen=True)
class ScoredWalk:
    model: Model
    strides: list[
        Stride
    ]  # scaled and checked; they hold the EMG even if the model does not read it
    estimates: list[Estimate | None]  # None for a rejected stride
    notes: list[str]

    @property
    def watts(self) -> list[float]:
        return [estimate.watts for estimate in self.estimates if estimate]

    @property
    def out_of_range(self) -> str | None:
        """Why the model should not be trusted here, if it finds most strides unfamiliar."""
        reasons = Counter(e.unfamiliar for e in self.estimates if e and e.unfamiliar)
        return reasons.most_common(1)[0][0] if 2 * reasons.total() > len(self.watts) else None


def read_recordings(paths: Sequence[Path], config: RecordingConfig) -> list[Recording]:
    recordings = []
    for path in paths:
        try:
            recordings.append(read_recording(path, config.recording))
        except InputError:
            if not is_cart_export(path, config.calorimetry):
                raise
            # The reader's own message would miss the point, and might quote the person's details.
            raise InputError(
                f"{path} is a metabolic cart's export, not a gait recording. "
                "`hilo inspect` gives its watts, and `hilo attach` adds it to a session."
            ) from None
    return recordings


def score_recordings(
    recordings: Sequence[Recording],
    config: RecordingConfig,
    baseline_s: tuple[float, float] | None,
) -> ScoredWalk:
    """Without `baseline_s`, the whole walk is its own baseline."""
    names = ", ".join(str(recording.path) for recording in recordings)
    kinds = config.sensors.kinds if config.sensors else None
    feeds = find_feeds(recordings, config.streams, config.recording, kinds)
    _require_usable(feeds, names, config)
    notes = [note for recording in recordings for note in recording.notes]
    notes += [note for feed in feeds.present for note in feed.notes]
    joined = _cut(feeds, names, config)
    failures: list[InputError] = []
    for model in _models(joined[0].channels, config):
        alone = feeds.feet and feeds.emg and not any(map(is_emg, model.channels))
        strides = _judged_by_forces(joined, feeds, names, config) if alone else joined
        try:
            baseline = _baseline(strides, model, baseline_s, names)
        except InputError as error:
            failures.append(error)
            continue
        if failures:
            notes.append(f"a model with fewer channels was used. {failures[0]}".removesuffix("."))
        elif alone:
            notes.append("no model for these muscles was found or given, so it reads forces alone")
        if feeds.feet and not cutting.channel_map(feeds.feet).calibrated:
            notes.append("the load has no unit of force, so each stride is scaled to body weight")
        checked = [baseline.apply(stride, model.channels) for stride in strides]
        context = Context(config.participant, baseline.mean_stride)
        walk = ScoredWalk(model, checked, list(_estimates(checked, model, context)), notes)
        if walk.watts:
            return walk
        failures.append(_all_rejected(names, checked))
    raise failures[0]


def _require_usable(feeds: Feeds, names: str, config: RecordingConfig) -> None:
    if feeds.feet is None and not (feeds.emg and config.recording.heel_strikes_s):
        found = "holds EMG but no forces to cut strides by" if feeds.emg else "names no forces"
        raise InputError(
            f"{names} {found}. Add the force file, or map its channels under "
            "streams.plates.channels or streams.insoles.channels; `hilo inspect` lists them."
        )
    for feed in feeds.present:
        cutting.require_rate(feed)
    if feeds.feet and feeds.emg:
        cutting.require_overlap(feeds.feet, feeds.emg)


def _cut(feeds: Feeds, names: str, config: RecordingConfig) -> list[Stride]:
    if feeds.feet is None:
        return cutting.cut_at(config.recording.heel_strikes_s, feeds.present[0], config.strides)
    feet, mass_kg = feeds.feet, config.participant.mass_kg
    if mass_kg is None and not cutting.channel_map(feet).calibrated:
        raise InputError(
            f"{names}: the load is not in a stated unit of force. Set participant.mass_kg, to "
            f"scale it to body weight, or streams.{feet.kind}.unit=N if that is its unit."
        )
    strides, _ = cutting.cut_strides(feeds.present, config.strides, mass_kg)
    if not strides:
        raise InputError(f"{names} has no strides: {cutting.explain_no_strides(feet)}.")
    if feet.doubts:
        raise InputError(f"{names}: {feet.doubts[0]}.")
    return strides


def _judged_by_forces(
    joined: list[Stride], feeds: Feeds, names: str, config: RecordingConfig
) -> list[Stride]:
    """A gap in EMG that the model does not read must not cost a stride."""
    if not any(stride.rejected and stride.rejected.startswith(StreamKind.EMG) for stride in joined):
        return joined
    alone = _cut(replace(feeds, emg=None), names, config)
    return [replace(both, rejected=one.rejected) for both, one in zip(joined, alone, strict=True)]


def _models(channels: Sequence[str], config: RecordingConfig) -> list[Model]:
    settings = config.estimator.model_copy(update={"model": config.model or config.estimator.model})
    preprocessing = config.strides.model_dump()
    choices = (config.sensors,) if config.sensors else _PREFERENCE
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


def _baseline(
    strides: list[Stride], model: Model, span_s: tuple[float, float] | None, names: str
) -> Baseline:
    if all(stride.rejected for stride in strides):
        raise _all_rejected(names, strides)
    if span_s:
        strides = [s for s in strides if span_s[0] <= s.start_s and s.end_s <= span_s[1]]
        if all(stride.rejected for stride in strides):
            raise InputError(
                f"{names}: there is no good stride in the baseline, {span_s[0]:g} to "
                f"{span_s[1]:g} s. Set recording.baseline_s to a stretch of steady walking."
            )
    return Baseline.from_strides(strides, model.channels)


def _estimates(strides: list[Stride], model: Model, context: Context) -> Iterator[Estimate | None]:
    previous: deque[Stride] = deque(maxlen=HISTORY_STRIDES)
    for stride in strides:
        if stride.rejected:
            yield None
        else:
            yield model.estimate(stride, replace(context, previous=tuple(previous)))
            previous.append(stride)


def _all_rejected(names: str, strides: list[Stride]) -> InputError:
    return InputError(
        f"{names}: all {len(strides)} strides were rejected, most often as: "
        f"{next(iter(rejections(strides)))}. `hilo inspect` lists them."
    )
