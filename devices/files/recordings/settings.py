"""Moved to `devices.files.settings`."""

from devices.files.settings import RecordingSettings

__all__ = ["RecordingSettings"]
