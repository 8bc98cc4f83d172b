"""Moved to `experiments.outcome`."""

from experiments.outcome import printable

__all__ = ["printable"]
