"""A lab's settings, and what its recordings need besides."""

from pathlib import Path

from pydantic import Field

from devices.files.phone.settings import PhoneSettings
from devices.files.recordings.settings import RecordingSettings
from experiments.storage.config import SessionConfig


class RecordingConfig(SessionConfig):
    recording: RecordingSettings = RecordingSettings()
    phone: PhoneSettings = PhoneSettings()
    model: Path | None = Field(None, description="Short for estimator.model")
