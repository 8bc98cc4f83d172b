"""Plays a session's raw signals back onto LSL, under the streams' own names."""

import sys
import time
import uuid
from contextlib import ExitStack, closing

import numpy as np

from devices.lsl.library import clock_s
from devices.lsl.outlets import CONTENT_TYPES, Outlet
from experiments.analysis.replay.raw import opening, steps_with_samples
from experiments.storage.stored import StoredSession
from hilo.channels import StreamKind
from hilo.streams import Chunk

_TICK_S = 0.02
_LONGEST_STEP_S = 10.0  # a damaged journal must not make us wait for ever


def play_back(stored: StoredSession, speed: float, wait_s: float) -> float:
    """Returns the seconds played. Samples keep their spacing, so above 1 x they run ahead of LSL's
    clock. The break between two parts is left out.
    """
    played_s = origin_s = last_s = 0.0
    started_s: float | None = None
    outlets: dict[StreamKind, Outlet] = {}
    layouts = None
    with ExitStack() as stack:
        for step, chunks in steps_with_samples(stored):
            if (opened := opening(step)) and opened.layouts != layouts:
                stack.close()
                layouts, source_id = opened.layouts, f"hilo-playback-{uuid.uuid4().hex[:8]}"
                outlets = {
                    kind: stack.enter_context(
                        closing(Outlet(layout, CONTENT_TYPES[kind], f"{source_id}-{kind}"))
                    )
                    for kind, layout in layouts.items()
                }
                print("Playing", ", ".join(each.name for each in layouts.values()), file=sys.stderr)
            if started_s is None:
                _await_consumers(outlets, wait_s)
                started_s = clock_s()
            length_s = min(max(step.time_s - last_s, 0.0), _LONGEST_STEP_S) if chunks else 0.0
            origin_s, last_s = started_s + played_s + length_s - step.time_s, step.time_s
            slices = max(1, round(length_s / speed / _TICK_S))
            for index in range(slices if chunks else 0):
                due_s = started_s + (played_s + length_s * (index + 1) / slices) / speed
                time.sleep(max(0.0, due_s - clock_s()))
                for kind, chunk in (chunks or {}).items():
                    _push(outlets[kind], chunk, origin_s, index, slices)
            played_s += length_s
    return played_s


def _await_consumers(outlets: dict[StreamKind, Outlet], wait_s: float) -> None:
    deadline_s = clock_s() + wait_s
    for outlet in outlets.values():
        outlet.wait_for_consumer(max(0.0, deadline_s - clock_s()))


def _push(outlet: Outlet, chunk: Chunk, origin_s: float, index: int, slices: int) -> None:
    count = len(chunk.times_s)
    rows = slice(count * index // slices, count * (index + 1) // slices)
    if rows.stop > rows.start:
        outlet.push(Chunk(chunk.times_s[rows] + origin_s, np.ascontiguousarray(chunk.values[rows])))
