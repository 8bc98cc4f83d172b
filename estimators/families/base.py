"""What every model family provides, and the checks on the arrays that it loads."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from hilo.arrays import Floats, Samples
from hilo.errors import InputError
from hilo.settings import Settings

Weights: TypeAlias = Mapping[str, Samples]


class Family(ABC):
    """A fitted model is nothing but named arrays, so that its file is inert."""

    options_schema: ClassVar[type[Settings]] = Settings
    history: ClassVar[int] = 0  # earlier strides that one estimate reads
    knows_waveforms: ClassVar[bool] = True  # whether its training strides bound what is familiar
    reads_change: ClassVar[bool] = False  # from the baseline walk, not the waveforms themselves

    @classmethod
    @abstractmethod
    def fit(cls, data: Dataset, options: Any, seed: int) -> Weights:
        """Any tuning happens in here, so cross-validating a family is always nested."""

    @abstractmethod
    def __init__(self, weights: Weights, card: Card) -> None:
        """Weights are untrusted: raise ValueError unless they fit the card."""

    @abstractmethod
    def predict(self, walk: Walk) -> Floats:
        """Watts for each stride, from that stride and at most `history` earlier ones."""

    def unfamiliar(self, walk: Walk) -> list[str | None]:
        """For each stride, what this family itself finds out of its depth, if anything."""
        return [None] * len(walk.bins)

    @classmethod
    def channels(cls, data: Dataset, options: Any) -> tuple[str, ...]:
        """Those of the data's channels that the model will read."""
        return data.channels

    @classmethod
    def familiar_strides(cls, data: Dataset, options: Any) -> Floats:
        """The strides that the model knows; others are flagged."""
        return data.bins

    @classmethod
    def needs(cls, options: Any) -> tuple[str, ...]:
        """The participant's details that the model will read."""
        return ()

    @classmethod
    def parse_options(cls, options: Mapping[str, Any]) -> Settings:
        try:
            return cls.options_schema.model_validate(options)
        except ValidationError as error:
            detail = error.errors()[0]
            key = ".".join(["estimator.options", *map(str, detail["loc"])])
            known = ", ".join(cls.options_schema.model_fields) or "none"
            raise InputError(
                f"{key}: {detail['msg'].lower()}. This estimator's options are: {known}."
            ) from None


def tensor(weights: Weights, name: str, *shape: int | None) -> Samples:
    """`weights[name]`, checked against `shape`, in which None stands for any length."""
    if name not in weights:
        raise ValueError(f"it has no tensor {name}")
    found = weights[name].shape
    if len(found) != len(shape) or any(
        want not in (None, have) for want, have in zip(shape, found, strict=True)
    ):
        raise ValueError(f"tensor {name} has shape {found}, not {shape}")
    return weights[name]


@dataclass(frozen=True)
class Scaling:
    """Standardises each channel over all its bins, which keeps the shape of its waveform."""

    mean: Floats  # (channels, 1)
    sd: Floats

    @classmethod
    def fit(cls, bins: Floats) -> "Scaling":
        sd = bins.std(axis=(0, 2))
        return cls(bins.mean(axis=(0, 2))[:, None], np.where(sd > 1e-12, sd, 1.0)[:, None])

    @classmethod
    def load(cls, weights: Weights, channels: int) -> "Scaling":
        sd = positives(weights, "input_sd", channels, 1)
        return cls(tensor(weights, "input_mean", channels, 1), sd)

    def weights(self) -> Weights:
        return {"input_mean": self.mean, "input_sd": self.sd}

    def __call__(self, bins: Floats) -> Floats:
        return (bins - self.mean) / self.sd


def prefixed(prefix: str, weights: Weights) -> Weights:
    """Keeps several learners' arrays apart in one file."""
    return {f"{prefix}.{name}": array for name, array in weights.items()}


def floats(weights: Weights, name: str, *shape: int | None) -> Floats:
    return tensor(weights, name, *shape).astype(np.float64)


def positives(weights: Weights, name: str, *shape: int | None) -> Floats:
    if ((array := floats(weights, name, *shape)) <= 0).any():
        raise ValueError(f"tensor {name} is not positive")
    return array


def indices(weights: Weights, name: str, limit: int, *shape: int | None) -> NDArray[np.intp]:
    array = tensor(weights, name, *shape)
    if array.dtype.kind not in "iu" or not array.size or array.min() < 0 or array.max() >= limit:
        raise ValueError(f"tensor {name} must hold whole numbers from 0 to {limit - 1}")
    return array.astype(np.intp)
