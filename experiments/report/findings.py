"""What a stored session shows, however it ended: the one source of every figure.

The closing summary, its JSON, the report, a comparison and the Python API all read it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import accumulate

from experiments.report.verdict import Terms, WordedVerdict, are_alike, word_verdict
from experiments.report.wording import CostWording, clock, counted, describe_assistance
from experiments.storage.assembly import search_of
from experiments.storage.attached import BREATHS_FILE, breaths_of
from experiments.storage.stored import StoredSession
from hilo.calorimetry.validation import BEST, Saving
from hilo.controller import Controller
from hilo.errors import InputError
from hilo.observations import Breath, Evidence
from hilo.search.recommendation import Recommendation
from hilo.search.search import Search
from hilo.session.history import ConditionEntry, History
from hilo.session.records import HoldKind, Verdict
from hilo.session.savings import Measured, measure

_REHEARSED_STREAM = re.compile(r"Virtual[A-Za-z]+-[0-9a-f]{4}")  # as `hilo simulate` names them


@dataclass
class ReportFindings:
    stored: StoredSession
    is_running: bool = False
    breaths: list[Breath] = field(default_factory=list)
    breaths_are_attached: bool = False  # and so the journal knows nothing of them
    gaps: list[str] = field(default_factory=list)  # what could not be read

    @property
    def history(self) -> History:
        return self.stored.history

    @property
    def name(self) -> str:
        return self.stored.folder.path.resolve().name

    @property
    def is_simulated(self) -> bool:
        """A demo, or a rehearsal of `hilo run` against `hilo simulate`."""
        names = (stream.name or "" for stream in self.stored.config.streams.named().values())
        return self.stored.manifest.virtual or any(map(_REHEARSED_STREAM.fullmatch, names))

    @property
    def evidence(self) -> str:
        return "Simulation" if self.is_simulated else "Lab session"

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
    def end_reason(self) -> str:
        if ended := self.history.ended:
            return ended.reason
        parts = self.stored.manifest.parts
        return (parts[max(parts)].error if parts else None) or "the program was cut off"

    @property
    def counts(self) -> dict[str, int]:
        history = self.history
        return {
            "generations": len(history.rankings),
            "conditions": len(history.results),
            "strides": len(history.strides),
            "rejected_strides": sum(bool(entry.stride.rejected) for entry in history.strides),
            "unfamiliar_conditions": sum(entry.is_unfamiliar for entry in history.results),
            "suspect_conditions": sum(bool(e.end.observation.suspect) for e in history.conditions),
            "faults": sum(entry.kind == HoldKind.FAULT for entry in history.log),
        }

    @cached_property
    def controller(self) -> Controller:
        return self.stored.config.controller.build()

    @cached_property
    def cost(self) -> CostWording:
        return CostWording.of(self.stored.config)

    @cached_property
    def search(self) -> Search | None:
        """As the session had it; None if it came to no answer."""
        try:
            return search_of(self.stored) if self.history.best else None
        except InputError as error:
            self.gaps.append(f"The search cannot be rebuilt: {error}")
            return None

    @cached_property
    def measured(self) -> Measured | None:
        """By calorimetry."""
        settings = self.stored.config.calorimetry
        return measure(self.history, self.breaths, settings) if self.breaths else None

    @property
    def savings(self) -> tuple[Saving, ...]:
        """Measured in validation bouts of the answer: as journalled, unless it has less to say."""
        if self.history.savings and not self.breaths_are_attached:
            return self.history.savings
        has_bouts = any(entry.is_bout for entry in self.history.conditions)
        return self.measured.savings if has_bouts and self.measured else ()

    @property
    def is_judged_afterwards(self) -> bool:
        """The journal has an answer but no verdict (format 1), or one that lacks the breaths."""
        best = self.history.best
        if best is None or best.found_by in ("start", "zero_torque"):
            return False
        return best.verdict is None or self.breaths_are_attached

    @cached_property
    def answer(self) -> Recommendation | None:
        """The journal's. Judging it afterwards changes its verdict, and never its profile."""
        best = self.history.best
        if best is None or not self.is_judged_afterwards or self.search is None:
            return best
        judged = self.search.recommend(self._whole_evidence(), keep=best.assistance)
        return replace(
            best,
            verdict=judged.verdict,
            over_zero=judged.over_zero,
            over_start=judged.over_start,
            estimator_check=judged.estimator_check,
            trust=judged.trust,
        )

    def _whole_evidence(self) -> Evidence:
        """With every breath. Bouts that the journal left out count by their breaths alone."""
        evidence = self.history.evidence
        known = {each.start_s for each in evidence.observations}
        bouts = [
            replace(seen, cost=None)
            for entry in self.history.conditions
            if entry.is_bout and entry.end.verdict is Verdict.MEASURED
            if (seen := entry.end.observation).start_s not in known
        ]
        walked = sorted([*evidence.observations, *bouts], key=lambda each: each.end_s)
        return replace(evidence, observations=walked, breaths=self.breaths)

    @property
    def best(self) -> Recommendation | None:
        """The answer, once it is more than the starting profile."""
        return None if self.answer is None or self.answer.found_by == "start" else self.answer

    @cached_property
    def terms(self) -> Terms:
        start = self.search.start if self.search else None
        return Terms(self.controller, self.cost, start, bool(self.breaths))

    @cached_property
    def verdict(self) -> WordedVerdict:
        return word_verdict(self.answer, self.terms)

    @property
    def cautions(self) -> list[str]:
        """What bears on the verdict, besides its own warnings."""
        history, counts, cautions = self.history, self.counts, []
        if self.best and history.ended is None:
            cautions.append(
                f"The verdict dates from {clock(history.recommendations[-1][0])} of search. "
                "Whatever was walked after that is not in it."
            )
        if self.is_judged_afterwards and self.search:
            why = (
                "to take in the attached breaths"
                if self.breaths_are_attached
                else "since the session was recorded before hilo gave one"
            )
            cautions.append(f"The verdict was worked out afterwards, {why}. The profile stands.")
        if count := counts["suspect_conditions"]:
            cautions.append(
                f"Left out as suspect: {counted(count, 'condition')}, in which something other "
                "than the assistance may have changed the cost."
            )
        if change := self._unsettled_change():
            cautions.append(
                f"The last walk at zero torque was unlike the baseline ({change}). If that began "
                "earlier, the savings are partly its doing."
            )
        if (count := counts["unfamiliar_conditions"]) and self.cost.source.is_energy:
            cautions.append(
                f"In {count} of {counts['conditions']} conditions the strides were unlike the "
                "model's training data, so their estimates may be wrong."
            )
        if len(history.baseline_w) > 1:
            cautions.append(
                f"There were {len(history.baseline_w)} baseline walks. Each cost is relative to "
                "the latest before it, and watts may jump between them."
            )
        return [*self.gaps, *cautions, *self._complaints(), *self._validation_cautions()]

    def _unsettled_change(self) -> str | None:
        """Torque can hide a change that zero torque shows, and no new baseline has followed."""
        for entry in reversed(self.history.conditions):
            seen = entry.end.observation
            if not self.controller.effort(seen.assistance) and (seen.suspect or seen.is_measured):
                return seen.suspect if seen.epoch == self.history.epoch else None
        return None

    def _complaints(self) -> Iterator[str]:
        """The ceiling grows back, so the answer may be stronger than a profile that was refused."""
        refused = [o.assistance for o in self.history.evidence.observations if o.uncomfortable]
        if refused:
            weakest = describe_assistance(min(refused, key=self.controller.effort), self.controller)
            which = ", the weakest" if len(refused) > 1 else ""
            yield f"The wearer refused {counted(len(refused), 'profile')}{which}: {weakest}."

    def _validation_cautions(self) -> Iterator[str]:
        bouts = {e.start.label: e.start.assistance for e in self.history.conditions if e.is_bout}
        if self.answer and bouts.get(BEST, self.answer.assistance) != self.answer.assistance:
            yield (
                "The profile under validation was ruled out. The answer that replaces it comes "
                "from the model alone: let the wearer try it before relying on it."
            )
        if self.savings and not self.history.savings:
            yield "The validation was not finished, so drift may not cancel in what it measured."
        if all(each.against != "generic" for each in self.savings):
            return
        if are_alike(bouts["generic"], bouts[BEST]):
            yield "The generic bouts had the answer's own profile: any saving over them is noise."
        elif not are_alike(bouts["generic"], self.controller.generic):
            walked = describe_assistance(bouts["generic"], self.controller)
            yield f"The generic bouts had the nearest profile that was allowed: {walked}."


def by_minutes_of_search(entries: Sequence[ConditionEntry]) -> list[tuple[float, ConditionEntry]]:
    """Each walked result or suspect attempt of a generation, with the minutes by its end."""
    searched = [entry for entry in entries if not entry.is_bout]
    ends_s = accumulate(e.end.observation.end_s - e.end.observation.start_s for e in searched)
    return [
        (end_s / 60, entry)
        for end_s, entry in zip(ends_s, searched, strict=True)
        if entry.start.generation and not entry.superseded
        if entry.end.verdict not in (Verdict.SKIPPED, Verdict.ABANDONED)
    ]


def examine(stored: StoredSession, is_running: bool = False) -> ReportFindings:
    findings = ReportFindings(stored, is_running)
    try:
        findings.breaths = breaths_of(stored)
        findings.breaths_are_attached = stored.folder.file(BREATHS_FILE).exists()
    except InputError as error:
        findings.breaths = stored.history.evidence.breaths
        findings.gaps.append(f"The attached breaths are left out: {error}")
    return findings
