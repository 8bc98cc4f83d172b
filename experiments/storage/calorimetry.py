"""The old home of `hilo.session.savings`."""

from hilo.session.savings import COLUMNS, Measured, measure

__all__ = ["COLUMNS", "Measured", "measure"]
