"""A lab's settings, and what its recordings need besides."""

from pathlib import Path

from pydantic import Field

from devices.phone.settings import PhoneSettings
from devices.recordings.settings import RecordingSettings
from experiments.session.config import SessionConfig


class RecordingConfig(SessionConfig):
    recording: RecordingSettings = RecordingSettings()
    phone: PhoneSettings = PhoneSettings()
    model: Path | None = Field(None, description="Short for estimator.model")
