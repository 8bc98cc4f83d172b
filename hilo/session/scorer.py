"""Scales strides to the baseline walk, checks them against it and estimates their cost."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from hilo.errors import HiloError
from hilo.session.events import BaselineFailed, BaselineMeasured, ScoredStride
from hilo.session.tally import mean_power
from hilo.settings import Participant
from hilo.signals.baseline import Baseline
from hilo.strides import Context, Estimator, Stride

HISTORY_STRIDES = 8
_MAX_BASELINE_STRIDES = 2000  # over half an hour
# No assistance halves or doubles the cost of walking, but a loose electrode can seem to.
_PLAUSIBLE_RANGE = (0.5, 2.0)


class Scorer:
    def __init__(
        self, estimator: Estimator, participant: Participant, known: BaselineMeasured | None = None
    ) -> None:
        self._estimator = estimator
        self._participant = participant
        self._candidates: deque[Stride] = deque(maxlen=_MAX_BASELINE_STRIDES)
        self._previous: deque[Stride] = deque(maxlen=HISTORY_STRIDES)
        self._baseline: Baseline | None = None
        self._mean_stride: Stride | None = None
        self._baseline_w = 0.0
        if known:
            self._adopt(Baseline.model_validate(known.signals), known.watts)

    @property
    def context(self) -> Context:
        return Context(self._participant, self._mean_stride, tuple(self._previous))

    def score(self, stride: Stride) -> tuple[ScoredStride, Stride]:
        """The verdict, and the stride as the estimator saw it."""
        watts = unfamiliar = None
        if self._baseline is None:
            stride = self._hold_for_baseline(stride)
        elif (stride := self._baseline.apply(stride, self._estimator.channels)).rejected is None:
            estimate = self._estimator.estimate(stride, self.context)
            lowest, highest = _PLAUSIBLE_RANGE
            if lowest <= estimate.watts / self._baseline_w <= highest:
                watts, unfamiliar = float(estimate.watts), estimate.unfamiliar
                self._previous.append(stride)
            else:
                stride = replace(stride, rejected="the estimate is implausibly far from baseline")
        scored = ScoredStride(
            float(stride.start_s),
            float(stride.end_s),
            watts,
            stride.rejected,
            unfamiliar,
            dict(stride.channel_problems),
        )
        return scored, stride

    def measure_baseline(
        self, belongs: Callable[[Stride], bool]
    ) -> BaselineMeasured | BaselineFailed:
        strides = [stride for stride in self._candidates if belongs(stride)]
        self._candidates.clear()
        try:
            baseline = Baseline.from_strides(strides, self._estimator.channels)
        except HiloError as error:
            return BaselineFailed(str(error))
        checked = [baseline.apply(stride, self._estimator.channels) for stride in strides]
        good = [stride for stride in checked if stride.rejected is None]
        if len(good) <= len(checked) / 2:
            reason = next((stride.rejected for stride in checked if stride.rejected), "no strides")
            return BaselineFailed(f"most of its strides were rejected ({reason})")
        self._adopt(baseline, 0.0)
        watts = []
        for stride in good:
            watts.append(float(self._estimator.estimate(stride, self.context).watts))
            self._previous.append(stride)
        self._baseline_w = mean_power(watts).watts
        return BaselineMeasured(self._baseline_w, baseline.model_dump(mode="json"))

    def _adopt(self, baseline: Baseline, watts: float) -> None:
        self._baseline, self._mean_stride, self._baseline_w = baseline, baseline.mean_stride, watts

    def _hold_for_baseline(self, stride: Stride) -> Stride:
        if stride.rejected is None:
            self._candidates.append(stride)
        return stride
