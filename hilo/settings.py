"""The base of every typed schema, and the participant's details."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys and non-finite numbers."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and annotation in (int, float, int | None, float | None):
            raise ValueError("it should be a number")
        return value


class Participant(Settings):
    id: str = Field("anonymous", max_length=64, description="A study code, never a name")
    mass_kg: float | None = Field(None, ge=15, le=250, description="Body mass; scales the torque")
    height_m: float | None = Field(None, ge=0.8, le=2.5, description="For wearable estimators")
    age_y: float | None = Field(None, ge=3, le=110, description="For wearable estimators")
    sex: Literal["female", "male"] | None = Field(None, description="For wearable estimators")
    wrist: Literal["right", "left"] = Field("right", description="Which wrist a watch is on")
