"""Checks that the model can read this lab's channels, and knows strides like this person's."""

from collections.abc import Collection, Mapping, Sequence

from estimators.catalog import find_model, select_model
from estimators.model import Model
from estimators.wearables.base import caution
from experiments.storage.config import SessionConfig
from hilo.channels import SensorSet, StreamKind
from hilo.errors import InputError
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.forces import MIN_STRIDES
from hilo.session.events import BaselineFailed
from hilo.session.scorer import Scorer
from hilo.signals.recorded import rejections
from hilo.signals.source import make_stride_source
from hilo.streams import Chunk, StreamLayout
from hilo.strides import Stride


def choose_model(
    config: SessionConfig, sensors: SensorSet, roles: Collection[str] | None, findings: Findings
) -> Model | None:
    """`roles` is None if a stream could not be read, so that nobody knows what it would give."""
    model = None
    try:
        model = find_model(config.estimator, sensors)
        available = model.channels if roles is None else roles
        select_model(
            config.estimator, sensors, available, config.participant, config.strides.model_dump()
        )
    except InputError as error:
        findings.add(Finding.of(Code.MODEL_MISMATCH, error))
    if model and (text := caution(model.segmentation)):
        findings.add(Finding.of(Code.WEARABLE_ESTIMATOR, InputError(text)), grave=False)
    return model


def cut_as_session(
    model: Model,
    sensors: SensorSet,
    config: SessionConfig,
    layouts: Mapping[StreamKind, StreamLayout],
    samples: Mapping[StreamKind, Chunk],
) -> list[Stride]:
    source = make_stride_source(
        model.segmentation,
        sensors,
        config.streams,
        layouts,
        config.strides,
        config.participant.mass_kg,
        model.card.preprocessing,
    )
    return source.push(samples)


def check_fit(
    model: Model,
    sensors: SensorSet,
    strides: Sequence[Stride],
    config: SessionConfig,
    findings: Findings,
) -> None:
    """The strides are taken as a short baseline walk, and then scored against it."""
    kind = sensors.kinds[0]
    good = [stride for stride in strides if not stride.rejected]
    if not good:
        reasons = "".join(f"; rejected for {reason}" for reason in list(rejections(strides))[:1])
        cause = f"sensors={sensors} gave no good strides{reasons}."
        remedy = "Have the person walk steadily, and check again."
        findings.add(Finding(Code.NO_STRIDES, cause, remedy, kind))
        return
    if len(good) < MIN_STRIDES:
        findings.skipped.append("the model's reading of this walking: it needs more good strides")
        return
    scorer = Scorer(model, config.participant)
    for stride in good:
        scorer.score(stride)
    baseline = scorer.measure_baseline(lambda _: True)
    if isinstance(baseline, BaselineFailed):
        cause = f"These strides would not do as a baseline walk: {baseline.reason.rstrip('.')}."
        remedy = "Let the person settle into the walk, and check again."
        findings.add(Finding(Code.MODEL_UNFAMILIAR, cause, remedy, kind), grave=False)
        return
    doubts = [doubt for stride in good if (doubt := scorer.score(stride)[0].unfamiliar)]
    if 2 * len(doubts) > len(good):
        cause = f"This walking is unlike what the {model.name} model was fitted to: {doubts[-1]}."
        remedy = "Check that sensor. If it is sound, confirm the session's result by calorimetry."
        findings.add(Finding(Code.MODEL_UNFAMILIAR, cause, remedy, kind), grave=False)
    elif (
        StreamKind.ANKLES in sensors.kinds
    ):  # it reads changes only: its baseline watts are assumed
        findings.passed.append(f"model: {model.name} ({sensors}) can read this walking")
    else:
        findings.passed.append(
            f"model: {model.name} ({sensors}) reads this walking as {baseline.watts:.0f} W"
        )
