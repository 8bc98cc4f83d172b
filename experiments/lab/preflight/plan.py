"""The checks that need no signal: the settings, the cart's file, and the disk."""

import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path

from devices.files.carts.reader import read_cart
from devices.files.xdf.chunks import sample_type
from experiments.storage.assembly import build_search, mass_kg, needs_breaths, require_cost_streams
from experiments.storage.config import SessionConfig
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.readings import check_power
from hilo.preflight.setup import working_mass_kg
from hilo.search.search import Search
from hilo.session.monitor import NO_BREATH_S
from hilo.streams import StreamLayout

_VALIDATION_BOUTS = 6
_OTHER_FILES_BYTES = 30e6  # the journal, the models and the report
# Recording goes on through pauses, repeats and the wait for the first stride.
_LEAST_ROOM, _AMPLE_ROOM = 1.5, 5.0


def check_settings(config: SessionConfig, findings: Findings) -> Search | None:
    """Returns the search that a session would make, if the settings allow one."""
    source = (
        Code.BREATHS if needs_breaths(config) or config.calorimetry.export else Code.STREAM_MISSING
    )
    for code, require in ((Code.MASS_UNSET, mass_kg), (source, require_cost_streams)):
        try:
            require(config)
        except InputError as error:
            findings.add(Finding.of(code, error))
    for kind in StreamKind:
        if config.streams.of(kind).channels and kind not in config.streams.named():
            cause = f"streams.{kind} has channels but no name, so it is not used."
            remedy = f"Set streams.{kind}.name, unless you mean to leave it out."
            findings.add(Finding(Code.STREAM_MISSING, cause, remedy, kind), grave=False)
    person = config.participant.model_copy(update={"mass_kg": working_mass_kg(config)})
    try:
        search = build_search(config.model_copy(update={"participant": person}))
    except InputError as error:
        findings.add(Finding.of(Code.SEARCH_BOUNDS, error))
        return None
    findings.passed.append("search: its bounds leave room within the safety limits")
    return search


def seconds_left(config: SessionConfig, search: Search, walked_s: float) -> float:
    """Of the session as planned, and one generation at least."""
    protocol = config.protocol
    generation_s = search.population * protocol.condition_s
    search_s = (protocol.generations or search.generations) * generation_s
    if config.search.adaptive:
        search_s = 60 * config.search.max_minutes
    planned_s = (
        protocol.standing_s
        + protocol.baseline_s
        + protocol.familiarisation_s
        + search_s
        + protocol.validation * _VALIDATION_BOUTS * protocol.validation_s
    )
    return max(planned_s - walked_s, generation_s)


def bytes_per_s(
    layouts: Mapping[StreamKind, StreamLayout], rates_hz: Mapping[StreamKind, float]
) -> float:
    """Every channel is recorded, mapped or not. A declared rate stands in for a measured one."""
    return sum(
        rates_hz.get(kind, layout.rate_hz) * sample_type(layout.dtype, len(layout.labels)).itemsize
        for kind, layout in layouts.items()
    )


def check_disk(folder: Path, rate_bytes_s: float, duration_s: float, findings: Findings) -> None:
    folder = folder.absolute()
    there = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not (there.is_dir() and os.access(there, os.W_OK | os.X_OK)):
        cause = f"{there} is not a folder that this user may write to."
        findings.add(Finding(Code.DISK, cause, "Choose another --out, or change its permissions."))
        return
    free = shutil.disk_usage(there).free
    needed = _OTHER_FILES_BYTES + rate_bytes_s * duration_s
    facts = (
        f"{duration_s / 60:.0f} min as planned take {_size(needed)}, "
        f"and {there} has {_size(free)} free"
    )
    if free >= _AMPLE_ROOM * needed:
        findings.passed.append(f"disk: {facts}")
        return
    remedy = (
        f"Pauses are recorded too: make {_size(_AMPLE_ROOM * needed)} free, "
        "or give --out a folder on another disk."
    )
    findings.add(Finding(Code.DISK, f"The {facts}.", remedy), grave=free < _LEAST_ROOM * needed)


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def check_export(settings: CalorimetrySettings, findings: Findings) -> None:
    path = Path(settings.export or "").expanduser()
    try:
        idle_s = time.time() - path.stat().st_mtime
        watts = read_cart(path, settings).watts
    except OSError as error:
        cause = f"calorimetry.export: {path}: {error.strerror}."
        remedy = "Start the cart's test, so that it writes this file, or correct the path."
        findings.add(Finding(Code.BREATHS, cause, remedy, StreamKind.BREATHS))
    except InputError as error:
        findings.add(Finding.of(Code.BREATHS, error, StreamKind.BREATHS))
    else:
        check_power(watts, "calorimetry.units", findings)
        if idle_s > NO_BREATH_S:  # only a warning: a shared folder may keep another time
            cause = f"{path} was last written {idle_s / 60:.0f} minutes ago."
            remedy = "Check that it is today's file, and that the cart is adding to it."
            findings.add(Finding(Code.BREATHS, cause, remedy, StreamKind.BREATHS), grave=False)
