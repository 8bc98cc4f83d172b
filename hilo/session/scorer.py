"""Scales strides to the baseline walk, checks them against it and estimates their cost."""

import statistics
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from hilo.calorimetry.fits import Power
from hilo.effort import effort, muscle_weights
from hilo.errors import HiloError
from hilo.session.average import mean_power
from hilo.session.events import BaselineFailed, BaselineMeasured, ScoredStride
from hilo.settings import Participant
from hilo.signals.baseline import Baseline
from hilo.signals.baseline_checks import STEADY_STRIDES
from hilo.signals.gait import compare_gait, gait_measures, why_unsteady
from hilo.strides import Context, Estimate, Estimator, Stride

HISTORY_STRIDES = 8
_MAX_BASELINE_STRIDES = 2000  # over half an hour
# No assistance halves or doubles the cost of walking, but a loose electrode can seem to.
_PLAUSIBLE_RANGE = (0.5, 2.0)


class _Reader:
    """One estimator, with the baseline that it reads against and the strides it has read."""

    def __init__(
        self,
        estimator: Estimator,
        participant: Participant,
        baseline: Baseline,
        muscles: Mapping[str, float],
    ) -> None:
        self._estimator, self._participant = estimator, participant
        self.baseline, self.muscles = baseline, muscles
        self._previous: deque[Stride] = deque(maxlen=HISTORY_STRIDES)
        self.usual = baseline.mean_stride
        self.usual_gait = gait_measures(self.usual)
        self.channels = tuple(dict.fromkeys([*estimator.channels, *muscles]))
        self.baseline_w: float | None = None

    @property
    def context(self) -> Context:
        return Context(self._participant, self.usual, tuple(self._previous))

    def read(self, stride: Stride, recent: Sequence[Stride] = ()) -> tuple[Stride, Estimate | None]:
        stride = self.baseline.apply(stride, self.channels, recent)
        if stride.rejected:
            return stride, None
        estimate = self._estimator.estimate(stride, self.context)
        lowest, highest = _PLAUSIBLE_RANGE
        if (
            self.baseline_w is not None
            and not lowest <= estimate.watts / self.baseline_w <= highest
        ):
            return replace(stride, rejected="the estimate is implausibly far from baseline"), None
        self._previous.append(stride)
        return stride, estimate

    def read_baseline(self, strides: Sequence[Stride]) -> tuple[list[Stride], Power | None]:
        """The strides as it saw them, and their power unless most were rejected."""
        readings = [self.read(stride) for stride in strides]
        watts = [float(estimate.watts) for _, estimate in readings if estimate]
        power = mean_power(watts) if len(watts) > len(strides) / 2 else None
        self.baseline_w = power.watts if power else None
        return [stride for stride, _ in readings], power


class Scorer:
    """Of `seconds`, the first whose channels were sound in the baseline walk reads each good stride
    too. Nothing that goes wrong with it costs a stride.

    With `effort_weights`, even empty ones, each stride's muscle effort is measured and checked too.
    """

    def __init__(
        self,
        estimator: Estimator,
        participant: Participant,
        known: BaselineMeasured | None = None,
        seconds: Sequence[Estimator] = (),
        effort_weights: Mapping[str, float] | None = None,
    ) -> None:
        self._estimator, self._seconds = estimator, seconds
        self._participant, self._effort_weights = participant, effort_weights
        self._candidates: deque[Stride] = deque(maxlen=_MAX_BASELINE_STRIDES)
        self._recent: deque[Stride] = deque(maxlen=STEADY_STRIDES)
        self._first: _Reader | None = None
        self._second: _Reader | None = None
        if known:
            self._first, second = self._readers(Baseline.model_validate(known.signals))
            self._first.baseline_w = known.watts
            if second and known.second_watts:
                self._second, second.baseline_w = second, known.second_watts

    @property
    def context(self) -> Context:
        return self._first.context if self._first else Context(self._participant)

    def score(self, stride: Stride) -> tuple[ScoredStride, Stride]:
        """The verdict, and the stride as the estimator saw it."""
        seen, estimate = self._first.read(stride, self._recent) if self._first else (stride, None)
        scored = ScoredStride(
            float(seen.start_s),
            float(seen.end_s),
            rejected=seen.rejected,
            channel_problems=dict(seen.channel_problems),
        )
        if self._first and estimate:
            scored = replace(
                scored,
                watts=float(estimate.watts),
                unfamiliar=estimate.unfamiliar,
                second_watts=self._second_watts(stride),
                gait=compare_gait(seen, self._first.usual, self._first.usual_gait),
                effort=self._effort(seen, self._first),
            )
        if stride.rejected is None:
            (self._recent if self._first else self._candidates).append(stride)
        return scored, seen

    def measure_baseline(
        self, belongs: Callable[[Stride], bool], must_be_steady: bool = False
    ) -> BaselineMeasured | BaselineFailed:
        strides = [stride for stride in self._candidates if belongs(stride)]
        self._candidates.clear()
        try:
            muscles = self._muscles(strides[0].channels) if strides else {}
            baseline = Baseline.from_strides(strides, [*self._estimator.channels, *muscles])
        except HiloError as error:
            return BaselineFailed(str(error))
        first, second = self._readers(baseline)
        seen, power = first.read_baseline(strides)
        if power is None:
            reason = next(stride.rejected for stride in seen if stride.rejected)
            return BaselineFailed(f"most of its strides were rejected ({reason})")
        if must_be_steady:
            good = (each for each in seen if not each.rejected)
            gaits = [compare_gait(each, first.usual, first.usual_gait) for each in good]
            if change := why_unsteady(gaits):
                return BaselineFailed(change, unsteady=True)
        self._first = first
        self._second = second if second and second.read_baseline(strides)[1] else None
        effort_se = None
        if muscles:
            efforts = [effort(each, first.usual, muscles) for each in seen if not each.rejected]
            mean = statistics.fmean(efforts)
            effort_se = statistics.pstdev(efforts) / mean / max(len(efforts) - 1, 1) ** 0.5
            first.baseline = baseline.model_copy(update={"effort": mean})
        return BaselineMeasured(
            power.watts,
            first.baseline.model_dump(mode="json", exclude_none=True),
            second_watts=self._second.baseline_w if self._second else None,
            standard_error_w=power.standard_error_w,
            effort_se=effort_se,
        )

    def _muscles(self, channels: Sequence[str]) -> dict[str, float]:
        weights = self._effort_weights
        return {} if weights is None else muscle_weights(channels, weights)

    def _effort(self, stride: Stride, reader: _Reader) -> float | None:
        if not (reader.muscles and reader.baseline.effort):
            return None
        return effort(stride, reader.usual, reader.muscles) / reader.baseline.effort

    def _readers(self, baseline: Baseline) -> tuple[_Reader, _Reader | None]:
        sound = set(baseline.channels) - baseline.dead.keys()
        second = next((each for each in self._seconds if sound.issuperset(each.channels)), None)
        muscles = self._muscles(baseline.channels)
        return (
            _Reader(self._estimator, self._participant, baseline, muscles),
            _Reader(second, self._participant, baseline, {}) if second else None,
        )

    def _second_watts(self, stride: Stride) -> float | None:
        if self._second is None or not set(self._second.channels) <= set(stride.channels):
            return None
        _, estimate = self._second.read(stride, self._recent)
        return float(estimate.watts) if estimate else None
