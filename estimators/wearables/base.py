"""What the wearable families share: their inputs, their activities and their limits."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from estimators.card import Card
from estimators.data.dataset import Dataset
from estimators.families.base import Family
from hilo.arrays import Samples
from hilo.channels import BINS, GYROSCOPE
from hilo.errors import InputError
from hilo.motion.energy import BODY
from hilo.motion.windows import WindowSettings
from hilo.settings import Settings
from hilo.strides import Segmentation

AXES = ("x", "y", "z")
# The activity clusters of Altini et al., which labelled tables use for every method, with their
# METs in the compendium of physical activities.
CLUSTER_METS = {
    "lying": 1.0,
    "sitting": 1.3,
    "standing": 1.3,
    "household": 3.5,  # the paper's "high whole body motion"
    "walking": 3.0,
    "biking": 6.7,
    "running": 11.0,
}
CLUSTERS = tuple(CLUSTER_METS)
POSTURES = ("lying", "sitting", "standing")
_SYNONYMS = {
    "lie": "lying",
    "lying down": "lying",
    "sit": "sitting",
    "stand": "standing",
    "hwbm": "household",
    "walk": "walking",
    "bike": "biking",
    "cycle": "biking",
    "cycling": "biking",
    "run": "running",
}
CAUTION = (
    "No wearable estimator has been shown to resolve the 4 % differences between exoskeleton "
    "profiles: none was fitted or tested on assisted walking. Confirm the result by calorimetry."
)


class LabelOptions(Settings):
    settle_s: float = Field(
        60.0, ge=0, le=1800, description="Left out at the start of each labelled activity"
    )


class WindowOptions(LabelOptions, WindowSettings):
    @classmethod
    def with_default(cls, name: str, default: float) -> Any:
        """For a subclass: the same field and bounds, with another default."""
        field = copy.copy(cls.model_fields[name])
        field.default = default
        return field


class ThighFamily(Family):
    """Reads strides of the aligned thigh gyroscope."""

    options_schema = LabelOptions

    @classmethod
    def channels(cls, data: Dataset, options: Any) -> tuple[str, ...]:
        if data.segmentation is not Segmentation.THIGH_GYROSCOPE:
            raise InputError(
                f"this estimator reads strides of a thigh gyroscope, and {data.name} has none. "
                "Use data/openmetabolics/training_data, or a labelled table with gyro columns."
            )
        return GYROSCOPE

    @staticmethod
    def check_card(card: Card) -> None:
        shape = (card.segmentation, card.channels, card.bins)
        if shape != (Segmentation.THIGH_GYROSCOPE, GYROSCOPE, BINS):
            raise ValueError(f"it must read thigh strides of {BINS} bins of {', '.join(GYROSCOPE)}")


class WindowFamily(Family):
    """Reads windows of fixed length."""

    options_schema: ClassVar[type[WindowOptions]] = WindowOptions

    @classmethod
    def needs(cls, options: Any) -> tuple[str, ...]:
        return BODY

    @staticmethod
    def check_data(data: Dataset) -> None:
        if data.segmentation is not Segmentation.WINDOW:
            raise InputError(
                f"this estimator reads windows of raw samples, and {data.name} holds strides. "
                "Use a labelled table (docs/wearables-training.md), or choose another estimator."
            )

    @staticmethod
    def window_of(card: Card) -> WindowSettings:
        window = WindowSettings.model_validate(card.preprocessing)
        if card.segmentation is not Segmentation.WINDOW or card.bins != window.samples:
            raise ValueError("its card does not describe its windows")
        return window


def people_of(data: Dataset) -> Samples:
    """The person of every row."""
    return np.concatenate([[trial.subject] * len(trial.watts) for trial in data.trials])


def site_roles(sensor: str, site: str) -> tuple[str, ...]:
    """Such as accel_x_ankle, y and z. A lone sensor's site may be empty."""
    return tuple(f"{sensor}_{axis}_{site}".rstrip("_") for axis in AXES)


def accelerometer_sites(channels: tuple[str, ...]) -> list[str]:
    sites = [role[len("accel_x_") :] for role in channels if role.startswith("accel_x")]
    return [site for site in sites if set(site_roles("accel", site)) <= set(channels)]


def activity_name(label: str) -> str:
    name = " ".join(label.replace("_", " ").casefold().split())
    return _SYNONYMS.get(name, name)


def caution(segmentation: Segmentation) -> str | None:
    """The warning for an estimator that cuts strides this way, if it needs one."""
    return None if segmentation is Segmentation.HEEL_STRIKE else CAUTION


def check_window_fits(preprocessing: Mapping[str, float | str], shortest_bout_s: float) -> None:
    """Only windows that lie wholly inside a condition can score it."""
    window_s = float(preprocessing.get("window_s", 0))
    if shortest_bout_s < 2 * window_s:
        raise InputError(
            f"this estimator reads windows of {window_s:g} s. Set protocol.condition_s and "
            f"protocol.baseline_s to {2 * window_s:g} or more, or fit it with shorter windows."
        )
