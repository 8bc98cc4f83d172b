"""How a session uses LabStreamingLayer."""

from pydantic import Field

from hilo.settings import Settings


class LslSettings(Settings):
    loopback: bool = Field(
        False, description="Look for streams on this machine only, as `hilo simulate` needs"
    )
    timeout_s: float = Field(
        10.0, ge=1, le=120, description="How long to wait for a stream to appear, and to answer"
    )
    publish: bool = Field(
        True, description="Publish markers, commanded parameters and watts as LSL streams"
    )
