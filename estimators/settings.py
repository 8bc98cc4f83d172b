"""Which estimator to use, or to fit."""

from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import Field, JsonValue

from hilo.settings import Settings

Inputs: TypeAlias = Literal["all", "forces", "emg", "vertical_emg", "vertical"]
Options: TypeAlias = dict[str, JsonValue]


class EstimatorSettings(Settings):
    name: str = Field(
        "default",
        pattern=r"^[\w.\-]{1,64}$",
        description="A model family, or an installed plug-in; a model file takes precedence",
    )
    model: Path | None = Field(None, description="A model file written by `hilo train`")
    calibration_w: float | None = Field(
        None,
        ge=50,
        le=2500,
        description="This person's gross watts in the baseline walk, measured by calorimetry",
    )
    options: Options = Field({}, description="A family's training options, or a plug-in's own")
