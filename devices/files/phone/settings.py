"""Moved to `devices.files.settings`."""

from devices.files.settings import Hints

__all__ = ["Hints"]
