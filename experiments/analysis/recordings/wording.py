"""Phrases that the reports on recordings share."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from hilo.strides import Stride

_FIGURES = re.compile(r" \(.*?\)")


def rejections(strides: Iterable[Stride]) -> dict[str, int]:
    """How often each kind of reason came up, commonest first."""
    reasons = (stride.rejected for stride in strides if stride.rejected)
    return dict(Counter(_FIGURES.sub("", reason) for reason in reasons).most_common())


def lasting_problems(strides: Sequence[Stride]) -> dict[str, str]:
    """Channels that have a problem in most strides."""
    found: dict[str, list[str]] = {}
    for stride in strides:
        for role, problem in stride.channel_problems.items():
            found.setdefault(role, []).append(problem)
    usable = sum(not stride.rejected or bool(stride.channel_problems) for stride in strides)
    return {role: problems[-1] for role, problems in found.items() if 2 * len(problems) > usable}


def rejection_lines(counts: dict[str, int]) -> list[str]:
    return [f"  {count} rejected, {reason}" for reason, count in list(counts.items())[:8]]


def printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
