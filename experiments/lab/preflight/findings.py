"""Moved to `hilo.preflight.findings`."""

from hilo.preflight.findings import Code, Finding, Findings

__all__ = ["Code", "Finding", "Findings"]
