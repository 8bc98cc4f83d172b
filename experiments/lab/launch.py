"""One start of the program: a new session folder, or a stored one to go on with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import TypeAlias

from experiments.lab.operator.queue import OperatorQueue
from experiments.storage.assembly import resolved
from experiments.storage.config import SessionConfig, UserSettings, changed_settings
from experiments.storage.creation import create_session, default_path
from experiments.storage.folder import SessionFolder
from experiments.storage.stored import StoredSession, open_session
from hilo.errors import InputError
from hilo.session.events import Input
from hilo.session.machine import Session
from hilo.session.records import Status
from hilo.session.step import Step

NEW_BASELINE_AFTER_S = 30 * 60.0  # by then electrodes have dried or been put on afresh
_RESTART_GAP_S = 1.0  # keeps session time rising, even if the wall clock was put back
# How the equipment is reached may differ from day to day. What is decided from it may not.
_MAY_CHANGE = (
    *("exoskeleton.*", "lsl.*", "console.*", "streams.*.name", "streams.*.source_id"),
    *("calorimetry.export", "calorimetry.offset_s", "calorimetry.columns.*", "calorimetry.units.*"),
    *("calorimetry.sheet", "calorimetry.assumed_rer", "transport", "faults", "walker.data"),
    *("demo.speed", "demo.script", "report"),
)

InputSource: TypeAlias = Callable[[float, Session], Sequence[Input]]
Listener: TypeAlias = Callable[[Step], None]


@dataclass
class Launch:
    """What `run_session` is to do. Sources are asked on each turn; listeners see each step."""

    stored: StoredSession
    config: SessionConfig  # the stored one, with today's ports and stream names
    is_new: bool = True
    start_s: float = 0.0
    new_baseline: bool = False
    uncomfortable: bool = False  # the torque that was on before the last part's end
    check: bool = True  # a real lab is checked first
    operator: OperatorQueue = field(default_factory=OperatorQueue)
    sources: list[InputSource] = field(default_factory=list)
    listeners: list[Listener] = field(default_factory=list)


def new_session(config: SessionConfig, path: Path | None, *, virtual: bool) -> Launch:
    """Lays out its folder, once the settings are known to make a session."""
    folder = SessionFolder(path or default_path("demo" if virtual else config.participant.id))
    folder.require_unused()
    if config.transport == "direct" and not virtual:
        raise InputError("transport=direct is for the virtual lab. Use `hilo demo`, or unset it.")
    stored = create_session(folder, resolved(config), virtual)
    return Launch(stored, stored.config)


def resumed_session(
    path: Path,
    given: UserSettings,
    *,
    virtual: bool,
    new_baseline: bool = False,
    uncomfortable: bool = False,
) -> Launch:
    stored = open_session(path)
    if stored.manifest.virtual != virtual:
        made_by = "demo" if stored.manifest.virtual else "run"
        raise InputError(
            f"{path} was made by `hilo {made_by}`, and real and virtual walking must not "
            f"mix. Use hilo {made_by} --resume {path}."
        )
    if uncomfortable and stored.history.status is Status.COMPLETED:
        raise InputError(
            f"{path} is complete, so nothing can be marked in it. Keep a later session under the "
            "torque that hurt with search.bounds."
        )
    break_s = break_length_s(stored)
    start_s = stored.history.time_s + max(break_s, _RESTART_GAP_S) if stored.history.parts else 0.0
    new_baseline = new_baseline or break_s > NEW_BASELINE_AFTER_S
    config = _resumed_config(stored, given)
    return Launch(stored, config, False, start_s, new_baseline, uncomfortable)


def break_length_s(stored: StoredSession) -> float:
    """Wall-clock time since the journal's last step. A virtual walker does not age meanwhile."""
    part = stored.manifest.parts.get(stored.history.parts)
    if part is None or stored.manifest.virtual:
        return 0.0
    since_start_s = (datetime.now(UTC) - part.started_at).total_seconds()
    return max(0.0, since_start_s - (stored.history.time_s - part.session_time_s))


def _resumed_config(stored: StoredSession, given: UserSettings) -> SessionConfig:
    before = stored.config.model_dump(mode="json")
    config = given.over(before)
    for key, was, now in changed_settings(before, config.model_dump(mode="json")):
        left_unset = now is None and key in ("protocol.generations", "search.population")
        if not left_unset and not any(fnmatch(key, pattern) for pattern in _MAY_CHANGE):
            is_limit = key.startswith(("safety.", "search.bounds", "search.fixed"))
            raise InputError(
                f"{key} cannot change in a resumed session (it was {was!r}, not {now!r}). Leave "
                f"it out{' and press L for less torque' if is_limit else ''}, or start a new "
                f"session with warm_start={stored.folder.path}."
            )
    # A lost stream may be left out: the session then offers the sensors that remain.
    if added := config.streams.named().keys() - stored.config.streams.named().keys():
        raise InputError(f"streams.{added.pop()} was not part of this session. Leave it out.")
    # The folder must not decide what listens on a network, so only today's console counts.
    console = given.over(before | {"console": {}}).console
    kept = {"protocol": stored.config.protocol, "search": stored.config.search}
    return config.model_copy(update={"console": console, **kept})
