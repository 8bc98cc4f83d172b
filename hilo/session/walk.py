"""The condition in progress: when it is over, and what it showed."""

from dataclasses import replace

from hilo.calorimetry.fits import Power
from hilo.observations import CostSource
from hilo.profile import Assistance
from hilo.session.events import ScoredStride
from hilo.session.meter import Meter
from hilo.session.records import ConditionEnded, Verdict
from hilo.session.schedule import Slot
from hilo.session.settings import ProtocolSettings
from hilo.session.tally import StrideAverage

_LONE_FIT_S = 100.0  # a fit to fewer seconds of breaths is too rough to report beside an estimate


class Walk:
    def __init__(
        self,
        number: int,
        slot: Slot,
        start_s: float,
        protocol: ProtocolSettings,
        meter: Meter,
        validating: bool,
    ) -> None:
        self.number = number
        self.slot = slot
        self.tally = StrideAverage(protocol, start_s)
        self.assistance = slot.assistance  # as planned, until the device echoes it
        self.length_s = protocol.validation_s if validating else protocol.condition_s
        self._protocol = protocol
        self._meter = meter
        self._validating = validating
        self._by_calorimetry = validating or protocol.cost is CostSource.CALORIMETRY

    def reach(self, now_s: float, echo: Assistance) -> None:
        self.tally.applied_s, self.assistance = now_s, echo

    def is_measured(self, now_s: float, stride: ScoredStride) -> bool:
        if self.tally.applied_s is None:
            return False
        if self._by_calorimetry:
            return self._overtime_s(now_s, stride) >= 0 and self._calorimetry(now_s) is not None
        is_over = self._overtime_s(now_s, stride) >= 0 or self.tally.is_full
        return is_over and self.tally.power() is not None

    def is_hopeless(self, now_s: float, stride: ScoredStride) -> bool:
        """Extended in vain. The extension starts once the strides needed could have been taken."""
        needed = self._protocol.settle_strides + self._protocol.min_strides
        shortfall_s = max(0.0, needed * (stride.end_s - stride.start_s) - self.length_s)
        return self._overtime_s(now_s, stride) >= shortfall_s + self._protocol.extension_s

    def result(self, verdict: Verdict, end_s: float, reason: str) -> ConditionEnded:
        end_s = max(end_s, self.tally.start_s)
        estimate, calorimetry, cost = self.tally.power(), None, None
        if verdict is Verdict.MEASURED:
            if self._by_calorimetry or end_s - self.tally.start_s >= _LONE_FIT_S:
                calorimetry = self._calorimetry(end_s)
            cost = calorimetry if self._by_calorimetry else estimate
        observation = self._meter.observe(self.assistance, self.tally, end_s, cost)
        return ConditionEnded(
            condition=self.number,
            verdict=verdict,
            observation=replace(observation, uncomfortable=verdict is Verdict.SKIPPED),
            applied_s=self.tally.applied_s,
            estimate=estimate,
            calorimetry=calorimetry,
            rejected_strides=self.tally.rejected,
            unfamiliar_strides=self.tally.unfamiliar,
            reason=reason,
        )

    def _overtime_s(self, now_s: float, stride: ScoredStride) -> float:
        # Half a stride of grace ends conditions on the nearest heel strike, not the next one.
        return now_s + (stride.end_s - stride.start_s) / 2 - self.tally.start_s - self.length_s

    def _calorimetry(self, end_s: float) -> Power | None:
        measure = self._meter.steady if self._validating else self._meter.fitted
        return measure(self.tally.start_s, end_s)
