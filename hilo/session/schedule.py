"""What is to be walked next: generations, then the closing walk or the validation.

It keeps no state of its own. Every answer follows from the history, so it is the same on resume.

A suspect condition is followed by a zero-torque reference, and is then walked again:

    reference suspect too     the change is lasting, and needs a new baseline
    second walk normal        the first was an accident, and the second counts
    second walk suspect too   the profile's own doing, so it counts, unless torque cannot do that
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hilo.allowed import AllowedSet
from hilo.observations import Evidence
from hilo.profile import Assistance
from hilo.search.search import Search
from hilo.session.history import REFERENCE, ConditionEntry, History
from hilo.session.records import Phase, Proposed, Ranked, Recommended, Validated, Verdict
from hilo.session.savings import validation_savings
from hilo.session.settings import ProtocolSettings

TOO_FEW = "too few good strides or breaths"
MOST_BOUTS = 6
_MOST_REPEATS = 2
_REFERENCE_S = 20.0  # enough strides to judge the gait, however long the conditions are


@dataclass(frozen=True, slots=True)
class Slot:
    """One condition that is to be walked, and the attempts made at it so far."""

    generation: int | None
    position: int
    label: str
    assistance: Assistance
    length_s: float
    attempts: tuple[ConditionEntry, ...] = ()
    is_bout: bool = False
    reference: Verdict | None = None  # of the zero-torque walk since it was last suspect

    @property
    def result(self) -> ConditionEntry | None:
        return next((each for each in reversed(self.attempts) if each.stands), None)

    @property
    def suspects(self) -> list[ConditionEntry]:
        return [each for each in self.attempts if each.end.verdict is Verdict.SUSPECT]

    @property
    def is_worth_repeating(self) -> bool:
        """Whether a suspect walk of it is settled by another. Never twice against one baseline."""
        is_wanted = self.generation is not None or self.is_bout
        return is_wanted and self.reference is None and len(self.suspects) < _MOST_REPEATS

    def failures(self, epoch: int) -> int:
        ends = (each.end for each in self.attempts)
        return sum(end.reason == TOO_FEW and end.observation.epoch == epoch for end in ends)


class Schedule:
    def __init__(self, protocol: ProtocolSettings, search: Search, history: History) -> None:
        self.search = search
        self.generations = protocol.generations or search.generations
        self.preparation_s = {
            Phase.STANDING: protocol.standing_s,
            Phase.BASELINE: protocol.baseline_s + protocol.lag_s,
            Phase.FAMILIARISATION: protocol.familiarisation_s,
        }
        self._protocol = protocol
        self._history = history

    @property
    def evidence(self) -> Evidence:
        return self._history.evidence

    @property
    def allowed(self) -> AllowedSet:
        return self.search.allowed(self.evidence)

    @property
    def generations_ranked(self) -> int:
        return len(self._history.rankings)

    @property
    def validating(self) -> bool:
        return self._history.validating

    @property
    def slots(self) -> list[Slot]:
        """Those of the present generation, closing walk or validation."""
        if (plan := self._history.plan) is None:
            return []
        stage = (plan.generation, self.validating)
        walked = [
            each
            for each in self._history.conditions
            if (each.start.generation, each.is_bout) == stage and each.start.label != REFERENCE
        ]
        return [
            Slot(
                plan.generation,
                position,
                label,
                assistance,
                length_s,
                tuple(each for each in walked if each.start.position == position),
                self.validating,
            )
            for position, (assistance, label, length_s) in enumerate(
                zip(plan.candidates, plan.labels, plan.lengths_s, strict=False), start=1
            )
        ]

    def next_slot(self) -> Slot | None:
        slot = next((each for each in self.slots if each.result is None), None)
        if slot is None or self.has_nothing_to_validate:
            return None
        if not slot.suspects or slot.suspects[-1].end.observation.epoch != self._history.epoch:
            return slot
        since = slot.suspects[-1].start.condition
        later = (each for each in self._history.conditions if each.start.condition > since)
        references = tuple(each for each in later if each.start.label == REFERENCE)
        zero = self.search.controller.scaled(slot.assistance, 0.0)
        length_s = min(slot.length_s, _REFERENCE_S)
        reference = Slot(None, slot.position, REFERENCE, zero, length_s, references)
        if reference.result is None:
            return reference
        return replace(slot, reference=reference.result.end.verdict)

    @property
    def has_nothing_to_validate(self) -> bool:
        """A complaint or a lower ceiling has ruled out the profile under validation."""
        tested = self._tested
        return tested is not None and self.allowed.violation(tested) is not None

    def later_s(self, phase: Phase) -> float:
        """The walking that is foreseen after the present condition, or a `phase` that has none."""
        history, protocol, slots = self._history, self._protocol, self.slots
        order = list(Phase)
        later_s = sum(self.preparation_s.get(each, 0.0) for each in order[order.index(phase) + 1 :])
        waiting = [slot for slot in slots if slot.result is None]
        if history.current and history.current.label != REFERENCE:
            waiting = waiting[1:]
        later_s += sum(slot.length_s + protocol.lag_s for slot in waiting)
        if self.validating or (history.plan and history.plan.generation is None):
            return later_s
        condition_s = protocol.condition_s + protocol.lag_s
        generation_s = sum(slot.length_s + protocol.lag_s for slot in slots)
        generations = max(self.generations - self.generations_ranked - bool(slots), 0)
        search_s = generations * (generation_s or self.search.population * condition_s)
        if history.best and history.best.expected_left_s is not None:
            search_s = min(search_s, max(history.best.expected_left_s - generation_s, 0.0))
        ending_s = MOST_BOUTS * protocol.validation_s if protocol.validation else condition_s
        return later_s + search_s + ending_s

    def why_search_is_over(self) -> str | None:
        if self.generations_ranked >= self.generations:
            return self.search.finished(self.evidence) or "every generation was walked"
        return self.search.finished(self.evidence) if self.generations_ranked else None

    def why_validation_is_over(self) -> str:
        if self.has_nothing_to_validate:
            return "the profile under validation was ruled out"
        return "the validation is complete"

    def plan_generation(self, current: Assistance) -> Proposed | None:
        """None while a slow optimizer is still thinking."""
        planned = self.search.plan(current, self.evidence)
        rows = [(each.assistance, each.label, each.length_s) for each in planned]
        return _proposed(self.generations_ranked + 1, rows) if rows else None

    def plan_closing(self) -> Proposed:
        planned = self.search.closing(self.evidence)
        return _proposed(None, [(each.assistance, each.label, each.length_s) for each in planned])

    def plan_validation(self) -> Proposed:
        """Mirrored order, so that a steady drift falls equally on every profile."""
        best = self._history.recommendations[-1][1].assistance
        # Format 1 did not record this plan, so bouts may have been walked already.
        begun = {c.start.label: c.start.assistance for c in self._history.conditions if c.is_bout}
        profiles = {
            "best": best,
            "generic": None if "zero" in begun else self.search.generic(self.evidence),
            "zero": self.search.controller.scaled(best, 0.0),
        } | begun
        length_s = self._protocol.validation_s
        bouts = [(each, label, length_s) for label, each in profiles.items() if each]
        return _proposed(None, [*bouts, *reversed(bouts)])

    def rank(self) -> Ranked:
        results = [slot.result for slot in self.slots if slot.result]
        ranking = self.search.rank([each.end.observation for each in results], self.evidence)
        conditions = tuple(each.start.condition for each in results)
        return Ranked(self.generations_ranked + 1, conditions, ranking)

    def recommend(self) -> Recommended:
        """An answer under validation stands, unless it is no longer allowed."""
        if self._tested is None or self.has_nothing_to_validate:
            return Recommended(self.search.recommend(self.evidence))
        if self._history.validated:
            return Recommended(self.search.recommend(self.evidence, keep=self._tested))
        return Recommended(self._history.recommendations[-1][1])

    def validate(self) -> Validated:
        history = self._history
        bouts = [each for each in history.conditions if each.is_bout and each.stands]
        powers = [(each, each.end.calorimetry) for each in bouts]
        if self.has_nothing_to_validate:
            return Validated(())
        # Method 1 set a bout's breaths against the estimator's baseline, which is no evidence.
        walked = [each for each in bouts if each.end.verdict is Verdict.MEASURED]
        evidence = tuple(each.end.observation for each in walked if each.method > 1)
        return Validated(validation_savings(self._tested, powers, history.standing), evidence)

    @property
    def _tested(self) -> Assistance | None:
        """The profile under validation."""
        plan = self._history.plan
        return plan.candidates[0] if self.validating and plan and plan.candidates else None


def _proposed(generation: int | None, rows: Sequence[tuple[Assistance, str, float]]) -> Proposed:
    candidates, labels, lengths_s = zip(*rows, strict=True) if rows else ((), (), ())
    return Proposed(generation, candidates, labels, lengths_s)
