"""What breaths say of a session: each condition's power, standing, and the measured savings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from hilo.calorimetry.fits import Power, net_power, standing_power
from hilo.calorimetry.sequence import condition_powers
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.calorimetry.validation import BEST, Saving, savings
from hilo.observations import Breath
from hilo.profile import Assistance
from hilo.session.history import ConditionEntry, History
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


def validation_savings(
    answer: Assistance | None,
    powers: Iterable[tuple[ConditionEntry, Power | None]],
    standing: Power | None,
) -> tuple[Saving, ...]:
    """The one rule for a measured saving: it is that of `answer`, or there is none.

    A profile that was refused in either of its bouts counts in neither.
    """
    bouts = [(entry, power) for entry, power in powers if entry.is_bout and entry.stands]
    if any(entry.start.label == BEST and entry.start.assistance != answer for entry, _ in bouts):
        return ()
    refused = {entry.start.label for entry, _ in bouts if entry.end.observation.uncomfortable}
    measured = [
        (entry.start.label, power)
        for entry, power in bouts
        if power and entry.end.verdict is Verdict.MEASURED and entry.start.label not in refused
    ]
    return savings(measured, standing)


def measure(history: History, breaths: Sequence[Breath], settings: CalorimetrySettings) -> Measured:
    """From all of a session's breaths at once, which may have been attached afterwards."""
    entries = history.conditions
    spans_s = [(entry.end.observation.start_s, entry.end.observation.end_s) for entry in entries]
    conditions = list(zip(entries, condition_powers(breaths, spans_s, settings), strict=True))
    rests = [
        standing_power(breaths, start_s, end_s, settings)
        for (start_s, started), (end_s, _) in pairwise(history.phases)
        if started.phase is Phase.STANDING
    ]
    standing = rests[-1] if rests else None
    answer = history.best.assistance if history.best else None
    return Measured(conditions, standing, validation_savings(answer, conditions, standing))
