"""The old home of `hilo.session.history`."""

from hilo.session.history import ConditionEntry, History, LogEntry, StrideEntry

__all__ = ["ConditionEntry", "History", "LogEntry", "StrideEntry"]
