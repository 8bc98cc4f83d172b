"""Moved to hilo.signals.electrodes."""

from hilo.signals.electrodes import is_silent

__all__ = ["is_silent"]
