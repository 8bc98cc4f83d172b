"""Finds where a recomputed step departs from the journalled one."""

import math
from itertools import zip_longest
from typing import Any

from hilo.session.step import STEP_CODEC, Step

# On one machine every bit agrees. Another processor sums in another order, and that is no finding.
TOLERANCE = 1e-6


def first_difference(journalled: Step, recomputed: Step) -> str | None:
    if journalled == recomputed:
        return None
    was, now = (STEP_CODEC.dump_python(step, mode="json") for step in (journalled, recomputed))
    for section in ("sensed", "records"):
        for old, new in zip_longest(was[section], now[section]):
            names = [item["type"] if item else "nothing" for item in (old, new)]
            found = ("", *names) if names[0] != names[1] else _difference(old, new, names[0])
            if found:
                path, old_value, new_value = found
                subject = f"{path} is " if path else "there is "
                return (
                    f"at {journalled.time_s:.2f} s: {subject}{old_value!s:.80} in the journal, "
                    f"but {new_value!s:.80} when recomputed"
                )
    return None


def _difference(old: Any, new: Any, path: str) -> tuple[str, Any, Any] | None:
    if isinstance(old, list) and isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        nested = (_difference(old.get(key), new.get(key), f"{path}.{key}") for key in old | new)
        return next(filter(None, nested), None)
    if isinstance(old, float) and isinstance(new, float):
        same = math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE * 1e-3)
    else:
        same = old == new
    return None if same else (path, old, new)
