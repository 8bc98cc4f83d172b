"""Brings a stored session back to where it broke off."""

import argparse
from datetime import UTC, datetime
from fnmatch import fnmatch

from experiments.analysis.replay.compare import first_difference
from experiments.arguments import load_settings
from experiments.storage.config import SessionConfig, changed_settings
from experiments.storage.stored import StoredSession
from hilo.errors import InputError
from hilo.session.engine import Engine

NEW_BASELINE_AFTER_S = 30 * 60.0  # by then electrodes have dried or been put on afresh
# How the equipment is reached may differ from day to day. What is decided from it may not.
_MAY_CHANGE = (
    *("exoskeleton.*", "lsl.*", "console.*", "streams.*.name", "streams.*.source_id"),
    *("calorimetry.export", "calorimetry.offset_s", "calorimetry.columns.*", "calorimetry.units.*"),
    *("calorimetry.sheet", "calorimetry.assumed_rer", "transport", "faults", "walker.data"),
    *("demo.speed", "demo.script", "report"),
)


def resumed_config(stored: StoredSession, args: argparse.Namespace) -> SessionConfig:
    before = stored.config.model_dump(mode="json")
    config = load_settings(SessionConfig, args, before)
    for key, was, now in changed_settings(before, config.model_dump(mode="json")):
        if not any(fnmatch(key, pattern) for pattern in _MAY_CHANGE):
            raise InputError(
                f"{key} cannot change in a resumed session (it was {was!r}, not {now!r}). Leave "
                f"it out, or start a new session with warm_start={stored.folder.path}."
            )
    # A lost stream may be left out: the session then offers the sensors that remain.
    if added := config.streams.named().keys() - stored.config.streams.named().keys():
        raise InputError(f"streams.{added.pop()} was not part of this session. Leave it out.")
    return config


def restore(engine: Engine, stored: StoredSession) -> int:
    """Put the journal through the engine, and return the length of its whole lines."""
    steps = stored.steps()
    for step in steps:
        if difference := first_difference(step, engine.restore(step)):
            raise InputError(
                f"{stored.folder.path} cannot be resumed: this hilo would have decided otherwise "
                f"{difference}. Resume it with the versions in its session.json, or start a new "
                f"session with warm_start={stored.folder.path}."
            )
    return steps.whole_bytes


def break_length_s(stored: StoredSession) -> float:
    """Wall-clock time since the journal's last step. A virtual walker does not age meanwhile."""
    part = stored.manifest.parts.get(stored.history.parts)
    if part is None or stored.manifest.virtual:
        return 0.0
    since_start_s = (datetime.now(UTC) - part.started_at).total_seconds()
    return max(0.0, since_start_s - (stored.history.time_s - part.session_time_s))
