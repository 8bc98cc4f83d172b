"""What a check found: problems bar a session, warnings do not."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from enum import StrEnum, auto
from typing import Any

from hilo.channels import StreamKind
from hilo.errors import HiloError


class Code(StrEnum):
    """Scripts rely on these names. docs/preflight.md describes each."""

    MASS_UNSET = auto()
    SEARCH_BOUNDS = auto()
    DISK = auto()
    STREAM_MISSING = auto()
    STREAM_AMBIGUOUS = auto()
    STREAM_LAYOUT = auto()
    STREAM_SILENT = auto()
    STREAM_RATE = auto()
    STREAM_GAPS = auto()
    STREAM_CLOCK = auto()
    CHANNEL_MAP = auto()
    CHANNEL_DEAD = auto()
    CHANNEL_CLIPPED = auto()
    FORCE_SIGN = auto()
    FORCE_AXES = auto()
    BODY_WEIGHT = auto()
    BELTS_SWAPPED = auto()
    SIDES_SWAPPED = auto()
    NO_STRIDES = auto()
    STRIDES_REJECTED = auto()
    EMG_HUM = auto()
    EMG_ENVELOPE = auto()
    EMG_TIMING = auto()
    EMG_PATTERN = auto()
    ANKLE_SIGN = auto()
    ANKLE_TIMING = auto()
    ANKLE_PATTERN = auto()
    UNIT = auto()
    BREATHS = auto()
    MODEL_MISMATCH = auto()
    MODEL_UNFAMILIAR = auto()
    WEARABLE_ESTIMATOR = auto()
    EXO_PORT = auto()
    EXO_HANDSHAKE = auto()
    EXO_ROUND_TRIP = auto()
    EXO_LIMITS = auto()
    EXO_PARAMETERS = auto()
    EXO_NO_WATCHDOG = auto()


@dataclass(frozen=True, slots=True)
class Finding:
    code: Code
    cause: str
    remedy: str
    stream: StreamKind | None = None

    @classmethod
    def of(cls, code: Code, error: HiloError, stream: StreamKind | None = None) -> "Finding":
        """Our errors give the cause in their first sentence, and the remedy after it."""
        cause, _, remedy = str(error).partition(". ")
        return cls(code, f"{cause.rstrip('.')}.", remedy or "Correct that setting.", stream)


@dataclass
class Findings:
    problems: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    passed: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def failing_streams(self) -> set[StreamKind]:
        return {problem.stream for problem in self.problems if problem.stream}

    def add(self, finding: Finding, *, grave: bool = True) -> None:
        (self.problems if grave else self.warnings).append(finding)

    def excuse(self, is_harmless: Callable[[Finding], bool]) -> None:
        """Make warnings of the problems that this session can live with."""
        self.warnings += filter(is_harmless, self.problems)
        self.problems = [problem for problem in self.problems if not is_harmless(problem)]

    def as_data(self) -> dict[str, Any]:
        return {"ok": self.ok, **asdict(self)}

    def as_text(self) -> str:
        lines = [f"ok       {text}" for text in self.passed]
        lines += [f"skipped  {text}" for text in self.skipped]
        for heading, findings in (("warning", self.warnings), ("PROBLEM", self.problems)):
            for each in findings:
                lines += [f"{heading}  [{each.code}] {each.cause}", f"         {each.remedy}"]
        counts = (
            f"problems {len(self.problems)}, warnings {len(self.warnings)}, "
            f"skipped {len(self.skipped)}"
        )
        return "\n".join([*lines, f"Check {'passed' if self.ok else 'failed'}: {counts}."])
