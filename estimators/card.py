"""What a model file says about itself."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from estimators.settings import Options
from hilo.settings import Settings
from hilo.streams import MAX_CHANNELS
from hilo.strides import Segmentation

PLUGIN = "plugin"
Name = Annotated[str, Field(pattern=r"^[\w.\-]{1,64}$")]
Text = Annotated[str, Field(max_length=1000)]


class Training(Settings):
    data: Text
    source: Text
    subjects: tuple[Text, ...]
    strides: int = Field(ge=1)
    sha256: Text
    seed: int = Field(ge=0)


class Card(Settings):
    name: Name
    family: Name
    channels: tuple[Text, ...] = Field(min_length=1, max_length=MAX_CHANNELS)
    segmentation: Segmentation
    bins: int | None = Field(None, ge=1, le=100_000)  # per channel; a plug-in states none
    preprocessing: dict[Text, float | Text] = Field({})
    needs: tuple[Literal["mass_kg", "height_m", "age_y", "sex"], ...] = ()
    options: Options = Field({})
    training: Training | None = None
    # Cross-validated; `slope` is that of log estimate on log measured cost within a person.
    accuracy: dict[Text, float | Text] = Field({})
    notes: tuple[Text, ...] = ()
    calibration_w: float | None = Field(None, ge=50, le=2500)

    @field_validator("channels")
    @classmethod
    def _distinct(cls, channels: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(channels)) < len(channels):
            raise ValueError("a channel is listed twice")
        return channels
