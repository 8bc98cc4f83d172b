"""One simulated visit, driven through the same state machine as a lab session."""

import math
from collections.abc import Sequence
from itertools import accumulate
from statistics import fmean

from devices.virtual.cohort import STRIDE_S
from experiments.benchmarks.optimization.walker import StrideWalker
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.errors import InputError
from hilo.exoskeleton import Applied, LinkReady
from hilo.observations import Evidence
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.search.recommendation import Planned, Recommendation
from hilo.search.search import Search
from hilo.session.events import METHOD, BaselineMeasured, Opened
from hilo.session.machine import Session
from hilo.session.records import Apply, ConditionStarted, Held, Phase, Record
from hilo.session.settings import ProtocolSettings


class LazySearch(Search):
    """Works out an answer only when the benchmark asks, which halves its running time.

    A session asks after each generation, just to show it; no proposal depends on that.
    The search ends by the clock, at session time `ends_s`, and then closes as any session does.
    """

    ends_s = math.inf

    def plan(self, current: Assistance, evidence: Evidence) -> tuple[Planned, ...]:
        planned, left_s = super().plan(current, evidence), self._left_s(evidence)
        starts_s = accumulate((each.length_s for each in planned), initial=0.0)
        return tuple(each for each, at_s in zip(planned, starts_s, strict=False) if at_s < left_s)

    def finished(self, evidence: Evidence) -> str | None:
        return "its time is up" if self._left_s(evidence) <= 0 else super().finished(evidence)

    def _left_s(self, evidence: Evidence) -> float:
        return self.ends_s - max(each.end_s for each in evidence.observations)

    def recommend(self, evidence: Evidence, keep: Assistance | None = None) -> Recommendation:
        return Recommendation(self.start, None, None, "start", False, {})

    def conclusion(self, evidence: Evidence) -> Recommendation:
        return super().recommend(evidence)


class Visit:
    """The exoskeleton is ideal: it applies and echoes each profile at once."""

    def __init__(
        self,
        walker: StrideWalker,
        protocol: ProtocolSettings,
        search: LazySearch,
        envelope: Envelope,
        mask: bool,
    ) -> None:
        self.walker = walker
        self.search = search
        self._mask = mask
        protocol = protocol.model_copy(update={"validation": False, "standing_s": 0.0})
        self._session = Session(protocol, search, envelope, CalorimetrySettings())
        self._baseline_w: list[float] = []
        self._session.handle(0.0, Opened(method=METHOD))
        self._session.handle(0.0, LinkReady())
        while self._session.phase is not Phase.SEARCH:
            self._stride()
        self.preparation_s = walker.time_s

    @property
    def evidence(self) -> Evidence:
        return self._session.history.evidence

    @property
    def search_s(self) -> float:
        return self.walker.time_s - self.preparation_s

    def walk_until(self, search_s: float) -> Assistance:
        """The answer that the operator would get by stopping after this much of the search."""
        while self.search_s + STRIDE_S <= search_s and not self._session.ended:
            self._stride()
        return self.search.answer(self.evidence)[0]

    def finish(self) -> Recommendation:
        while not self._session.ended:
            self._stride()
        return self.search.conclusion(self.evidence)

    def _stride(self) -> None:
        session, stride = self._session, self.walker.stride()
        for breath in self.walker.breaths() if self._mask else ():
            session.handle(stride.end_s, breath)
        if session.phase is Phase.BASELINE and stride.watts:
            self._baseline_w.append(stride.watts)
        self._obey(session.handle(stride.end_s, stride))
        if session.baseline_is_due:
            self._obey(session.handle(stride.end_s, BaselineMeasured(fmean(self._baseline_w))))
        self._obey(session.tick(stride.end_s))

    def _obey(self, records: Sequence[Record]) -> None:
        for record in records:
            if isinstance(record, ConditionStarted):
                self.walker.begin_condition()
            elif isinstance(record, Apply):
                self.walker.apply(record.assistance)
                self._session.handle(self.walker.time_s, Applied(record.assistance))
            elif isinstance(record, Held):
                raise InputError(
                    f"a simulated session stopped on a fault ({record.reason}). "
                    "Check the protocol and safety settings given."
                )
