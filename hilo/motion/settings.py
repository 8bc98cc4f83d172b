"""How windows are cut."""

from pydantic import Field

from hilo.settings import Settings

MAX_IMU_RATE_HZ = 2500


class WindowSettings(Settings):
    window_s: float = Field(4.0, ge=2, le=600, description="Length of a window")
    overlap: float = Field(0.0, ge=0, le=0.9, description="Share of a window that the next repeats")
    rate_hz: float = Field(64.0, ge=1, le=150, description="Windows are resampled to this rate")

    @property
    def samples(self) -> int:
        return round(self.window_s * self.rate_hz)

    @property
    def hop_s(self) -> float:
        return self.window_s * (1 - self.overlap)
