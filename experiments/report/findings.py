"""What a stored session shows, however it ended. A report and a comparison both start here."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from experiments.storage.attached import breaths_of
from experiments.storage.calorimetry import Measured, measure
from experiments.storage.history import History
from experiments.storage.stored import StoredSession
from hilo.calorimetry.validation import Saving
from hilo.errors import InputError
from hilo.observations import Breath, CostSource
from hilo.search.recommendation import Recommendation

_REHEARSED_STREAM = re.compile(r"Virtual[A-Za-z]+-[0-9a-f]{4}")  # as `hilo simulate` names them


def is_simulated(stored: StoredSession) -> bool:
    """A demo, or a rehearsal of `hilo run` against `hilo simulate`."""
    names = (stream.name or "" for stream in stored.config.streams.named().values())
    return stored.manifest.virtual or any(map(_REHEARSED_STREAM.fullmatch, names))


@dataclass
class Findings:
    stored: StoredSession
    is_running: bool = False
    breaths: list[Breath] = field(default_factory=list)
    measured: Measured | None = None  # by calorimetry
    gaps: list[str] = field(default_factory=list)  # what could not be read

    @property
    def history(self) -> History:
        return self.stored.history

    @property
    def name(self) -> str:
        return self.stored.folder.path.resolve().name

    @property
    def evidence(self) -> str:
        return "Simulation" if is_simulated(self.stored) else "Lab session"

    @property
    def started_at(self) -> datetime | None:
        parts = self.stored.manifest.parts
        return parts[min(parts)].started_at if parts else None

    @property
    def status(self) -> str:
        if ended := self.history.ended:
            return ended.status.value
        return "running" if self.is_running else "cut off"

    @property
    def best(self) -> Recommendation | None:
        """None while the answer is only the starting profile."""
        best = self.history.best
        return None if best is None or best.found_by == "start" else best

    @property
    def savings(self) -> tuple[Saving, ...]:
        """Measured in the validation: as journalled, or else from breaths attached later."""
        return self.history.savings or (self.measured.savings if self.measured else ())

    @property
    def estimated_saving_pct(self) -> float | None:
        best = self.best
        return None if best is None or best.cost is None else 100 * (1 - best.cost)

    @property
    def cost_source(self) -> str:
        by_mask = self.stored.config.protocol.cost is CostSource.CALORIMETRY
        return "short bouts of calorimetry" if by_mask else "the per-stride estimator"


def examine(stored: StoredSession, is_running: bool = False) -> Findings:
    findings, history = Findings(stored, is_running), stored.history
    try:
        findings.breaths = breaths_of(stored)
    except InputError as error:
        findings.gaps.append(f"The attached breaths are left out: {error}")
    if findings.breaths:
        findings.measured = measure(history, findings.breaths, stored.config.calorimetry)
    return findings
