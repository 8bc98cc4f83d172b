"""When each condition of a recording was walked: from its markers, or from a table of times."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from devices.files.recordings.recording import Markers, Recording
from devices.files.tables.table import Table, open_table
from hilo.errors import InputError
from hilo.signals.units import seconds_in

MAX_BOUTS = 2000
_GAIT_EVENT = re.compile(r"(?:foot|heel|toe)[ _-]?(?:strike|off|contact)|^[lr](?:hs|to)$", re.I)
_ENDS = re.compile(
    r"(?:^|[\W_])(?:end|ended|stop|stopped)$|^(?:end|stop|rest|pause|hold)(?:$|[\W_])", re.I
)
_STARTS = re.compile(r"^(?:start|begin|phase)[\W_]+|[\W_]+(?:start|begin)$", re.I)
_NOT_WALKED = re.compile(r"(?:resume|standing|familiari[sz]ation|search|validation)?", re.I)
_HEADINGS = {
    "condition": ("condition", "name", "label", "trial"),
    "start_s": ("start_s", "start", "start time", "begin", "onset", "from", "time", "time_s"),
    "end_s": ("end_s", "end", "end time", "stop", "stop time", "to"),
}


@dataclass(frozen=True, slots=True)
class MarkedBout:
    condition: str
    start_s: float
    end_s: float


def bouts_from_markers(recordings: Sequence[Recording], stream: str | None) -> list[MarkedBout]:
    """A marker names the condition that lasts until the next marker."""
    found = [markers for recording in recordings for markers in recording.markers]
    chosen = [markers for markers in found if stream in (None, markers.name) and _bouts(markers)]
    if len(chosen) != 1:
        held = f" (marker streams: {', '.join(repr(m.name) for m in found)})" if found else ""
        cause = "Several streams could" if chosen else "No markers"
        remedy = "Set recording.markers, or give" if found else "Give"
        raise InputError(
            f"{cause} name the conditions{held}. {remedy} --conditions a table with the "
            "columns condition, start_s and end_s."
        )
    return _checked(_bouts(chosen[0]), f"The markers in {chosen[0].name!r}")


def bouts_from_table(path: Path) -> list[MarkedBout]:
    """A row without an end lasts until the next row starts."""
    table = open_table(path)
    name, start, end = (table.find(*headings) for headings in _HEADINGS.values())
    if name is None or start is None:
        raise InputError(
            f"{path}: it needs the headings condition and start_s, and may have end_s. Add them."
        )
    names, starts_s = [text.strip() for text in table.texts(name)], _seconds(table, start)
    ends_s = [math.nan] * len(names) if end is None else _seconds(table, end)
    for row, (condition, start_s) in enumerate(zip(names, starts_s, strict=True), start=1):
        if not condition or math.isnan(start_s):
            raise InputError(f"{path}: row {row} lacks a condition or a start. Fill it in.")
    rows = sorted(zip(starts_s, names, ends_s, strict=True))
    following_s = [start_s for start_s, _, _ in rows[1:]] + [math.inf]
    bouts = [
        MarkedBout(condition, start_s, next_s if math.isnan(end_s) else end_s)
        for (start_s, condition, end_s), next_s in zip(rows, following_s, strict=True)
    ]
    for bout in bouts:
        if bout.end_s <= bout.start_s:
            raise InputError(f"{path}: {bout.condition!r} does not end after it starts. Mend it.")
    return _checked(bouts, str(path))


def _bouts(markers: Markers) -> list[MarkedBout]:
    events = sorted(
        (
            (time_s, text.strip())
            for time_s, text in zip(markers.times_s, markers.texts, strict=True)
            if math.isfinite(time_s) and not _GAIT_EVENT.search(text[:200])
        ),
        key=lambda event: event[0],
    )
    return [
        MarkedBout(name, start_s, end_s)
        for (start_s, text), (end_s, _) in pairwise([*events, (math.inf, "")])
        if end_s > start_s and not _ENDS.search(text[:200])
        if not _NOT_WALKED.fullmatch(name := _STARTS.sub("", text[:200]))
    ]


def _checked(bouts: list[MarkedBout], source: str) -> list[MarkedBout]:
    if len(bouts) > MAX_BOUTS:
        raise InputError(f"{source}: over {MAX_BOUTS} conditions. Give a table of those to rank.")
    for earlier, later in pairwise(bouts):
        if later.start_s < earlier.end_s:
            raise InputError(
                f"{source}: {later.condition!r} starts at {later.start_s:g} s, before "
                f"{earlier.condition!r} has ended. Mend the times."
            )
    return bouts


def _seconds(table: Table, index: int) -> list[float]:
    column = table.columns[index]
    factor = 1.0 if column.kind == "time" else seconds_in(column.unit or "s")
    if factor is None or column.kind == "text":
        raise InputError(
            f"{table.path}: {column.name!r} does not hold times. Give them in seconds."
        )
    seconds: list[float] = (table.read([index])[:, 0] * factor).tolist()
    return seconds
