"""Moved to `hilo.session.average`."""

from hilo.session.average import StrideAverage, mean_power

__all__ = ["StrideAverage", "mean_power"]
