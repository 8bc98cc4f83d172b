"""The method itself, with no I/O, threads or clock."""

__version__ = "0.1.0"
