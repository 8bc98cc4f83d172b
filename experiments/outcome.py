"""What a command hands back to the command line."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any


class ExitCode(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130


@dataclass(frozen=True)
class Outcome:
    data: Mapping[str, Any]  # printed with --json
    text: str  # printed without it
    exit_code: ExitCode = ExitCode.DONE

    def to_json(self) -> str:
        return json.dumps(plain(self.data), allow_nan=False)


def printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def plain(value: Any) -> Any:
    """`value` in JSON's own types; a number that is not finite becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
