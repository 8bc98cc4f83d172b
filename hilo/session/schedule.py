"""What is to be walked next, and what the walking has shown: generations, then validation."""

from dataclasses import dataclass, replace

from hilo.calorimetry.fits import Power
from hilo.calorimetry.validation import savings
from hilo.observations import Breath, Evidence, Observation
from hilo.profile import GENERIC, Assistance
from hilo.safety import Envelope
from hilo.search.recommendation import Recommendation
from hilo.search.search import Search
from hilo.session.records import (
    ConditionEnded,
    Marked,
    Proposed,
    Ranked,
    Recommended,
    Record,
    Validated,
    Verdict,
)

_SKEW_S = 5.0  # how far a cart's clock may run ahead of ours


@dataclass(slots=True)
class Slot:
    """One condition that is to be walked."""

    position: int
    label: str
    assistance: Assistance
    failures: int = 0
    result: ConditionEnded | None = None


class Schedule:
    def __init__(self, search: Search, envelope: Envelope) -> None:
        self.search = search
        self._envelope = envelope
        self.evidence = Evidence()
        self.generations_ranked = 0
        self.slots: list[Slot] = []
        self.validating = False
        self.recommendation: Recommendation | None = None

    @property
    def next_slot(self) -> Slot | None:
        return next((slot for slot in self.slots if slot.result is None), None)

    @property
    def results(self) -> list[ConditionEnded]:
        return [slot.result for slot in self.slots if slot.result is not None]

    @property
    def has_nothing_to_validate(self) -> bool:
        """The wearer has refused the profile under validation."""
        return self.validating and self.is_refused(self.slots[0].assistance)

    def propose(self, current: Assistance) -> Proposed:
        candidates = self.search.propose(current, self.evidence)
        self.slots = [Slot(i, "candidate", each) for i, each in enumerate(candidates, start=1)]
        return Proposed(self.generations_ranked + 1, tuple(candidates))

    def is_refused(self, assistance: Assistance) -> bool:
        """Zero torque is always on offer."""
        with_torque = assistance.peak_torque_nm_per_kg > 0
        return with_torque and self.search.is_refused(assistance, self.evidence)

    def settle(self, slot: Slot, result: ConditionEnded) -> None:
        slot.result = result
        # Validation stays out of the evidence, so that it is independent of the answer.
        if not self.validating and result.verdict is not Verdict.SKIPPED:
            self.evidence.observations.append(result.observation)

    def mark(self, seen: Observation, slot: Slot | None, result: ConditionEnded | None) -> Marked:
        refused = replace(seen, cost=None, uncomfortable=True)
        self.evidence.observations.append(refused)
        if slot and result:
            slot.result = replace(result, verdict=Verdict.UNCOMFORTABLE, observation=refused)
        return Marked(refused, result.condition if result else None)

    def note_breath(self, now_s: float, breath: Breath) -> bool:
        """False if it is out of order. One stamped in the future would shut out all the rest."""
        breaths = self.evidence.breaths
        if (breaths and breath.time_s <= breaths[-1].time_s) or breath.time_s > now_s + _SKEW_S:
            return False
        breaths.append(breath)
        return True

    def note_assistance(self, time_s: float, assistance: Assistance | None) -> None:
        timeline = self.evidence.timeline
        last_s, last = timeline[-1] if timeline else (time_s, None)
        if assistance != last:
            timeline.append((max(time_s, last_s), assistance))

    def rank(self) -> list[Record]:
        ranking = self.search.tell([result.observation for result in self.results])
        conditions = tuple(result.condition for result in self.results)
        self.generations_ranked += 1
        self.slots = []
        return [Ranked(self.generations_ranked, conditions, ranking), self.recommend()]

    def recommend(self) -> Recommended:
        """An answer under validation stands, unless the wearer refuses it."""
        if self.recommendation is None or not self.validating or self.has_nothing_to_validate:
            self.recommendation = self.search.recommend(self.evidence)
        return Recommended(self.recommendation)

    def forget_generation(self) -> None:
        """Walk this generation again, so that two models' estimates are never ranked together."""
        for slot in self.slots:
            if slot.result and not slot.result.observation.uncomfortable:
                slot.result = None
            slot.failures = 0

    def plan_validation(self, best: Assistance) -> None:
        """Mirrored order, so that a steady drift falls equally on every profile."""
        cap = min(GENERIC.peak_torque_nm_per_kg, self._envelope.max_torque_nm_per_kg)
        left, right = (
            replace(GENERIC, peak_torque_nm_per_kg=cap if leg.peak_torque_nm_per_kg else 0.0)
            for leg in best.legs
        )
        bouts = {"best": best, "generic": Assistance(left, right)}
        if self.is_refused(bouts["generic"]) or self._envelope.violation(bouts["generic"]):
            del bouts["generic"]
        bouts["zero"] = best.with_torque_scaled(0.0)
        labels = [*bouts, *reversed(bouts)]
        self.slots = [Slot(i, label, bouts[label]) for i, label in enumerate(labels, start=1)]
        self.validating = True

    def validate(self, standing: Power | None) -> Validated:
        refused = {
            slot.label
            for slot in self.slots
            if slot.result and slot.result.observation.uncomfortable
        }
        bouts = [
            (slot.label, slot.result.calorimetry)
            for slot in self.slots
            if slot.result and slot.result.calorimetry and slot.label not in refused
        ]
        has_best = any(label == "best" for label, _ in bouts) and not self.has_nothing_to_validate
        return Validated(savings(bouts, standing) if has_best else ())
