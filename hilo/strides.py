"""A stride, and the protocols of what cuts strides and what turns them into watts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from hilo.arrays import Floats
from hilo.channels import StreamKind
from hilo.settings import Participant
from hilo.streams import Chunk

# A few measures of a stride, each over its value in the baseline walk: see `hilo.signals.gait`.
Gait: TypeAlias = dict[str, float]


@dataclass(frozen=True, slots=True)
class Stride:
    """One gait cycle, or one window for estimators that use fixed windows."""

    start_s: float
    end_s: float
    channels: tuple[str, ...]
    bins: Floats  # (channels, bins); a window has one bin per sample
    rejected: str | None = None  # why it must not be used; its bins may then hold NaN
    channel_problems: Mapping[str, str] = field(default_factory=dict)  # role to what is wrong
    belt_speed: float | None = None  # in the belt stream's own unit, if there is one

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def select(self, channels: Sequence[str]) -> Floats:
        return self.bins.take(_rows(tuple(self.channels), tuple(channels)), axis=0)


@lru_cache(maxsize=256)
def _rows(channels: tuple[str, ...], wanted: tuple[str, ...]) -> NDArray[np.intp]:
    return np.array([channels.index(role) for role in wanted], np.intp)


class StrideSource(Protocol):
    """Cuts strides from samples. The result never depends on how the samples were chunked."""

    def push(self, chunks: Mapping[StreamKind, Chunk]) -> list[Stride]:
        """Take new samples, and return the strides that they complete, rejected ones too."""


class Segmentation(StrEnum):
    HEEL_STRIKE = "heel_strike"
    THIGH_GYROSCOPE = "thigh_gyroscope"
    WINDOW = "window"


@dataclass(frozen=True, slots=True)
class Context:
    """All that a live session knows besides the stride itself. EMG is scaled throughout."""

    participant: Participant
    baseline: Stride | None = None  # the mean stride of the baseline walk
    previous: Sequence[Stride] = ()  # the latest good strides, oldest first


@dataclass(frozen=True, slots=True)
class Estimate:
    watts: float  # gross metabolic power
    unfamiliar: str | None = None  # how the stride differs from the training data, if it does


class Estimator(Protocol):
    """A pure function of a stride and its context."""

    @property
    def name(self) -> str: ...

    @property
    def channels(self) -> tuple[str, ...]:
        """The roles that it reads."""

    @property
    def segmentation(self) -> Segmentation: ...

    def estimate(self, stride: Stride, context: Context) -> Estimate: ...


@runtime_checkable
class Preprocessed(Protocol):
    """An estimator that says how its strides or windows must be cut."""

    @property
    def preprocessing(self) -> Mapping[str, float | str]: ...
