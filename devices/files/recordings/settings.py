"""What a recording may not say about itself. Channel maps are under `streams`."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from hilo.settings import Settings
from hilo.streams import MAX_RATE_HZ


class RecordingSettings(Settings):
    rate_hz: float | None = Field(
        None, ge=10, le=MAX_RATE_HZ, description="Sampling rate of a table that has no times"
    )
    time_column: int | str | None = Field(
        None, description="Heading, or index from 0, of a table's time column"
    )
    time_unit: Literal["s", "ms", "us", "ns", "min"] | None = Field(
        None, description="Unit of that column, if its heading gives none and it is not seconds"
    )
    right_plate: int | None = Field(
        None, ge=1, le=2, description="Which of two force plates, in file order, is the right belt"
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
