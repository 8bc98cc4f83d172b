"""What a recording or a phone's file may not say about itself. Channel maps are under `streams`."""

from itertools import pairwise
from typing import Literal, NamedTuple, Self

from pydantic import Field, NaiveDatetime, model_validator

from hilo.settings import Settings
from hilo.streams import MAX_RATE_HZ


class RecordingSettings(Settings):
    rate_hz: float | None = Field(
        None, ge=10, le=MAX_RATE_HZ, description="Sampling rate of a table that has no usable times"
    )
    time_column: int | str | None = Field(
        None, description="Heading, or index from 0, of a table's time column; none ignores it"
    )
    time_unit: Literal["s", "ms", "us", "ns", "min"] | None = Field(
        None, description="Unit of that column, if its heading gives none and it is not seconds"
    )
    right_plate: int | None = Field(
        None, ge=1, le=2, description="Which of the two loaded plates, in file order, is the right"
    )
    emg_offset_s: float = Field(
        0.0, ge=-1e10, le=1e10, description="Added to the EMG's times to put them on the forces'"
    )
    baseline_s: tuple[float, float] | None = Field(
        None, description="Start and end of the walking that EMG is scaled to, in the file's times"
    )
    heel_strikes_s: tuple[float, ...] = Field(
        (), description="Right heel strikes, for EMG that was recorded without forces"
    )
    markers: str | None = Field(
        None, description="The XDF stream whose markers name the conditions, if there are several"
    )

    @model_validator(mode="after")
    def _times_in_order(self) -> Self:
        for name in ("baseline_s", "heel_strikes_s"):
            if any(later <= earlier for earlier, later in pairwise(getattr(self, name) or ())):
                raise ValueError(f"the times in {name} must rise")
        return self


class PhoneSettings(Settings):
    columns: dict[str, int | str] = Field(
        {}, description="Role, such as gyro_x, to a column's heading or its index from 0"
    )
    gyro_unit: str | None = Field(None, description="rad/s or deg/s; overrides the file's")
    accel_unit: str | None = Field(None, description="m/s^2, g or mg; overrides the file's")
    start: NaiveDatetime | None = Field(
        None, description="Local date and time of the first sample, as 2026-03-01T08:30"
    )


class Hints(NamedTuple):
    phone: PhoneSettings = PhoneSettings()
    recording: RecordingSettings = RecordingSettings()
