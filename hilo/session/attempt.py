"""The attempt at a condition that is in progress: when it is over, and what it showed."""

from dataclasses import replace

from hilo.calorimetry.fits import Power
from hilo.observations import CostSource
from hilo.profile import Assistance
from hilo.session.average import StrideAverage
from hilo.session.events import ScoredStride
from hilo.session.history import REFERENCE, History
from hilo.session.meter import Meter
from hilo.session.records import ConditionEnded, Verdict
from hilo.session.schedule import Slot
from hilo.session.settings import ProtocolSettings
from hilo.signals.gait import MIN_STRIDES, early_warning, why_suspect

_LONE_FIT_S = 100.0  # a fit to fewer seconds of breaths is too rough to report beside an estimate


class Attempt:
    def __init__(
        self, number: int, slot: Slot, start_s: float, protocol: ProtocolSettings, meter: Meter
    ) -> None:
        self._needs = set(protocol.terms)
        if slot.is_bout or slot.label == REFERENCE:
            self._needs = {CostSource.CALORIMETRY if slot.is_bout else CostSource.ESTIMATOR}
        if slot.label == REFERENCE or slot.suspects:  # it settles nothing unless it can be judged
            fewest = max(protocol.min_strides, MIN_STRIDES)
            protocol = protocol.model_copy(update={"min_strides": fewest, "max_strides": None})
            self._needs.add(CostSource.ESTIMATOR)
        self.number = number
        self.slot = slot
        self.average = StrideAverage(protocol, start_s)
        self.assistance = slot.assistance  # as planned, until the device echoes it
        self.length_s = slot.length_s + (protocol.lag_s if CostSource.STREAM in self._needs else 0)
        self.ramp_steps = 0
        self.has_warned = False
        self._protocol = protocol
        self._meter = meter

    @classmethod
    def left_open(
        cls, history: History, protocol: ProtocolSettings, meter: Meter
    ) -> tuple["Attempt", float]:
        """The attempt in which the journal breaks off, and the end of its last stride."""
        start = history.current
        assert start is not None
        slot = Slot(start.generation, start.position, start.label, start.assistance, 0.0)
        attempt = cls(start.condition, slot, history.current_start_s, protocol, meter)
        walked = [each for each in history.strides if each.condition == start.condition]
        for each in walked:
            attempt.average.add(each.stride, each.use)
        return attempt, walked[-1].stride.end_s if walked else history.current_start_s

    def reach(self, now_s: float, echo: Assistance) -> None:
        self.average.applied_s, self.assistance = now_s, echo

    def is_measured(self, now_s: float, stride: ScoredStride) -> bool:
        by_strides = self._needs <= {CostSource.ESTIMATOR, CostSource.EMG}
        is_over = self._overtime_s(now_s, stride) >= 0 or (by_strides and self.average.is_full)
        if self.average.applied_s is None or not is_over:
            return False
        if (
            len(self.average.counted) < MIN_STRIDES
            and not self.average.is_full
            and self.suspicion()
        ):
            return False  # a few more strides settle a doubt sooner than two more conditions
        return self._needs <= self._meter.read(self.average, now_s, self._breathed(now_s)).keys()

    def is_hopeless(self, now_s: float, stride: ScoredStride) -> bool:
        """Extended in vain. The extension starts once the strides needed could have been taken,
        those of the ramp included: a controller with small steps may need many.
        """
        protocol, stride_s = self._protocol, stride.end_s - stride.start_s
        ramp_s = self.ramp_steps * stride_s
        needed_s = ramp_s + (protocol.settle_strides + protocol.min_strides) * stride_s
        if CostSource.STREAM in self._needs:  # two values, as far apart as they may be
            needed_s = max(needed_s, ramp_s + protocol.lag_s + 2 * protocol.stream.silence_s)
        shortfall_s = max(0.0, needed_s - self.length_s)
        return self._overtime_s(now_s, stride) >= shortfall_s + protocol.extension_s

    def suspicion(self, lately: bool = False) -> str | None:
        """Why its cost may not be the profile's doing. The operator is told of the latest strides,
        and the verdict is on them all.
        """
        strides = self.average.counted
        if not (self._protocol.check_gait and strides and strides[-1].gait):
            return None
        return (early_warning if lately else why_suspect)(
            [stride.gait for stride in strides],
            zero_torque=self.slot.label == REFERENCE,
            repeated=self.slot.reference is Verdict.MEASURED,
        )

    def result(
        self, verdict: Verdict, end_s: float, reason: str = "", suspect: str | None = None
    ) -> ConditionEnded:
        average = self.average
        end_s = max(end_s, average.start_s)
        is_whole = verdict is Verdict.MEASURED or suspect is not None
        breathed = self._breathed(end_s) if is_whole else None
        readings = self._meter.read(average, end_s, breathed)
        seen = self._meter.observe(
            self.assistance,
            average.start_s,
            end_s,
            readings if is_whole else {},
            len(average.counted),
        )
        second_cost = self._meter.second_cost(average, self._meter.measured_baseline)
        skipped = verdict is Verdict.SKIPPED
        return ConditionEnded(
            condition=self.number,
            verdict=verdict,
            observation=replace(
                seen,
                uncomfortable=skipped,
                suspect=suspect,
                second_cost=second_cost if is_whole else None,
            ),
            applied_s=average.applied_s,
            estimate=average.power(),
            calorimetry=breathed,
            rejected_strides=average.rejected,
            unfamiliar_strides=average.unfamiliar,
            reason=reason,
            effort=readings.get(CostSource.EMG),
            stream=readings.get(CostSource.STREAM),
        )

    def _overtime_s(self, now_s: float, stride: ScoredStride) -> float:
        # Half a stride of grace ends conditions on the nearest heel strike, not the next one.
        return now_s + (stride.end_s - stride.start_s) / 2 - self.average.start_s - self.length_s

    def _breathed(self, end_s: float) -> Power | None:
        start_s = self.average.start_s
        if CostSource.CALORIMETRY not in self._needs and end_s - start_s < _LONE_FIT_S:
            return None
        return (self._meter.steady if self.slot.is_bout else self._meter.fitted)(start_s, end_s)
