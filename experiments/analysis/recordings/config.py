"""A lab's settings, and what its recordings need besides."""

from pathlib import Path

from pydantic import Field

from devices.files.settings import PhoneSettings, RecordingSettings
from estimators.settings import EstimatorSettings
from experiments.storage.config import SessionConfig


class RecordingConfig(SessionConfig):
    recording: RecordingSettings = RecordingSettings()
    phone: PhoneSettings = PhoneSettings()
    model: Path | None = Field(None, description="Short for estimator.model")

    @property
    def chosen_estimator(self) -> EstimatorSettings:
        return self.estimator.model_copy(update={"model": self.model or self.estimator.model})
