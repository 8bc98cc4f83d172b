"""What breaths say of a stored session: each condition's power, standing, and the savings."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from experiments.storage.history import ConditionEntry, History
from hilo.calorimetry.fits import Power, net_power, standing_power
from hilo.calorimetry.sequence import condition_powers
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.calorimetry.validation import Saving, savings
from hilo.observations import Breath
from hilo.session.records import Phase, Verdict

COLUMNS = (
    *("condition", "generation", "label", "start_s", "end_s", "estimate_w"),
    *("calorimetry_w", "calorimetry_se_w", "net_w", "net_se_w"),
)


@dataclass(frozen=True)
class Measured:
    conditions: list[tuple[ConditionEntry, Power | None]]
    standing: Power | None
    savings: tuple[Saving, ...]

    def rows(self) -> list[dict[str, Any]]:
        return [self._row(entry, power) for entry, power in self.conditions]

    def _row(self, entry: ConditionEntry, power: Power | None) -> dict[str, Any]:
        net = net_power(power, self.standing) if power and self.standing else None
        seen, estimate = entry.end.observation, entry.end.estimate
        values = (
            *(entry.start.condition, entry.start.generation, entry.start.label),
            *(seen.start_s, seen.end_s, estimate and estimate.watts),
            *(power and power.watts, power and power.standard_error_w),
            *(net and net.watts, net and net.standard_error_w),
        )
        return dict(zip(COLUMNS, values, strict=True))


def measure(history: History, breaths: Sequence[Breath], settings: CalorimetrySettings) -> Measured:
    entries = history.conditions
    spans_s = [(entry.end.observation.start_s, entry.end.observation.end_s) for entry in entries]
    conditions = list(zip(entries, condition_powers(breaths, spans_s, settings), strict=True))
    validation = [
        (entry.start.label, power)
        for entry, power in conditions
        if power and entry.start.generation is None and entry.end.verdict is Verdict.MEASURED
    ]
    standing = _standing(history, breaths, settings)
    return Measured(conditions, standing, savings(validation, standing))


def _standing(
    history: History, breaths: Sequence[Breath], settings: CalorimetrySettings
) -> Power | None:
    powers = [
        standing_power(breaths, start_s, end_s, settings)
        for (start_s, started), (end_s, _) in pairwise(history.phases)
        if started.phase is Phase.STANDING
    ]
    return powers[-1] if powers else None
