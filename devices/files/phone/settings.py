"""What a phone's or IMU's file may not say about itself. Its timing is set under `recording`."""

from typing import NamedTuple

from pydantic import Field, NaiveDatetime

from devices.files.recordings.settings import RecordingSettings
from hilo.settings import Settings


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
