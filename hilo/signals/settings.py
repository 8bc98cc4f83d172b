"""How strides are cut and filtered."""

from typing import Self

from pydantic import Field, model_validator

from hilo.settings import Settings


class StrideSettings(Settings):
    force_lowpass_hz: float = Field(30.0, ge=5, le=100, description="Low-pass edge for forces")
    emg_highpass_hz: float = Field(30.0, ge=5, le=100, description="Lower edge of the EMG band")
    emg_lowpass_hz: float = Field(
        500.0, ge=150, le=2000, description="Upper edge of the EMG band; at most 45 % of the rate"
    )
    envelope_lowpass_hz: float = Field(
        6.0, ge=2, le=30, description="Low-pass edge for rectified EMG"
    )
    look_ahead_s: float = Field(
        0.25,
        ge=0.1,
        le=1,
        description="Signal filtered on each side of a stride; delays its estimate",
    )
    min_duration_s: float = Field(0.6, ge=0.2, le=2, description="Shorter strides are rejected")
    max_duration_s: float = Field(2.2, ge=0.8, le=5, description="Longer strides are rejected")
    max_duration_change: float = Field(
        0.15,
        ge=0.02,
        le=10,
        description="A stride this fraction longer or shorter than those before it is a stumble",
    )
    jitter_s: float = Field(
        0.012, ge=0.001, le=0.2, description="A lasting timestamp step beyond this is a gap"
    )

    @model_validator(mode="after")
    def _durations_in_order(self) -> Self:
        if self.min_duration_s >= self.max_duration_s:
            raise ValueError("min_duration_s must be less than max_duration_s")
        return self
