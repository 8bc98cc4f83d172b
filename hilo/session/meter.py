"""Turns a spell's strides, breaths and streamed values into its cost. Lower is always better.

With r a source's reading, and b its level in the baseline walk:

    estimator, calorimetry, emg    cost = r / b
    stream                         cost = r - b, or b - r where it is maximised
    sum                            cost = sum of weight x change, the change of a ratio in percent

Each source has its own lag and noise. Strides are averaged once they have settled, breaths are
fitted with their first-order lag, and the stream is averaged from `lag_s` after the change.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np

from hilo.calorimetry.fits import Power, bout_power, first_order_fit, redundancy, standing_power
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.observations import CostSource, Observation
from hilo.profile import Assistance
from hilo.session.average import StrideAverage, mean_power
from hilo.session.events import BaselineMeasured
from hilo.session.history import History
from hilo.session.records import PhaseWalked, Reading
from hilo.session.settings import ProtocolSettings

_STRIDE_SCATTER = 0.03  # of real estimates: stands in where a baseline's own was not recorded
_TIME = attrgetter("time_s")


class Meter:
    def __init__(
        self, protocol: ProtocolSettings, calorimetry: CalorimetrySettings, history: History
    ) -> None:
        self._protocol = protocol
        self._calorimetry = calorimetry
        self._history = history

    @property
    def measured_baseline(self) -> BaselineMeasured | None:
        """None until this epoch's is known."""
        return self._history.baselines.get(self._history.epoch)

    @property
    def baseline_w(self) -> float | None:
        return self.measured_baseline.watts if self.measured_baseline else None

    def steady(self, start_s: float, end_s: float) -> Power | None:
        return bout_power(self._history.evidence.breaths, start_s, end_s, self._calorimetry)

    def standing(self, start_s: float, end_s: float) -> Power | None:
        return standing_power(self._history.evidence.breaths, start_s, end_s, self._calorimetry)

    def fitted(self, start_s: float, end_s: float) -> Power | None:
        return first_order_fit(self._history.evidence.breaths, start_s, end_s, self._calorimetry)

    def streamed(self, changed_s: float, end_s: float) -> Reading | None:
        readings = self._history.readings
        first = bisect_right(readings, changed_s + self._protocol.lag_s, key=_TIME)
        return _mean([each.value for each in readings[first:] if each.time_s <= end_s])

    def read(
        self, average: StrideAverage, end_s: float, breathed: Power | None
    ) -> dict[CostSource, Reading]:
        """What each source that has enough to go on makes of a condition."""
        efforts = [each.effort for each in average.counted if each.effort is not None]
        changed_s = end_s if average.applied_s is None else average.applied_s
        readings = {
            CostSource.ESTIMATOR: _reading(average.power()),
            CostSource.CALORIMETRY: _reading(breathed),
            CostSource.EMG: _mean(efforts) if average.is_enough else None,
            CostSource.STREAM: self.streamed(changed_s, end_s),
        }
        return {source: reading for source, reading in readings.items() if reading}

    def baseline(
        self, measured: BaselineMeasured, zero: Assistance, epoch: int, end_s: float
    ) -> PhaseWalked:
        strides = self._history.baseline_strides.get(epoch, [])
        start_s = strides[0].start_s if strides else end_s
        usual = _STRIDE_SCATTER / math.sqrt(max(len(strides), 1))
        error_w = measured.standard_error_w or usual * measured.watts
        found = {
            CostSource.ESTIMATOR: Reading(measured.watts, error_w),
            CostSource.CALORIMETRY: _reading(self.steady(start_s, end_s)),
            CostSource.EMG: Reading(1.0, measured.effort_se or usual),
            CostSource.STREAM: self.streamed(start_s, end_s),
        }
        readings = {source: reading for source, reading in found.items() if reading}
        # A level is shared by its whole epoch, so where there is none a rough one ranks alike.
        rough = {CostSource.CALORIMETRY: measured.watts, CostSource.STREAM: 0.0}
        known = rough | {source: reading.value for source, reading in readings.items()}
        levels = {source: known[source] for source in self._protocol.terms}
        cost = self.cost(readings, levels)
        seen = Observation(
            zero,
            start_s,
            end_s,
            cost.value if cost else None,
            cost.standard_error if cost else 0.0,
            len(strides),
            self._protocol.cost,
            epoch,
            second_cost=1.0 if measured.second_watts else None,
        )
        return PhaseWalked(seen, levels)

    def cost(
        self, readings: Mapping[CostSource, Reading], levels: Mapping[CostSource, float]
    ) -> Reading | None:
        """None unless every term has been read."""
        protocol, changes, errors = self._protocol, [], []
        for source, weight in protocol.terms.items():
            if source not in readings or source not in levels:
                return None
            reading, level = readings[source], levels[source]
            if source.is_ratio and level <= 0:
                return None
            if protocol.cost.is_ratio:
                return Reading(reading.value / level, reading.standard_error / level)
            sign = -1 if protocol.stream.maximise else 1
            scale = weight * (100 / level if source.is_ratio else sign)
            changes.append(scale * (reading.value - level))
            errors.append(scale * reading.standard_error)
        return Reading(math.fsum(changes), math.hypot(*errors))

    def second_cost(
        self, average: StrideAverage, baseline: BaselineMeasured | None
    ) -> float | None:
        """The second estimator's mean over its own baseline, if there is one."""
        watts = [each.second_watts for each in average.counted if each.second_watts]
        if not (baseline and baseline.second_watts and len(watts) > len(average.counted) / 2):
            return None
        return mean_power(watts).watts / baseline.second_watts

    def observe(
        self,
        assistance: Assistance,
        start_s: float,
        end_s: float,
        readings: Mapping[CostSource, Reading] | None = None,
        strides: int = 0,
    ) -> Observation:
        """Of walking in the present epoch."""
        epoch = self._history.epoch
        cost = self.cost(readings or {}, self._history.levels.get(epoch, {}))
        value, error = (cost.value, cost.standard_error) if cost else (None, 0.0)
        return Observation(
            assistance, start_s, end_s, value, error, strides, self._protocol.cost, epoch
        )


def _reading(power: Power | None) -> Reading | None:
    return Reading(power.watts, power.standard_error_w) if power and power.watts > 0 else None


def _mean(values: Sequence[float]) -> Reading | None:
    """Its error allows for neighbours being alike, as a smoothed heart rate's are."""
    if len(values) < 2:
        return None
    mean = math.fsum(values) / len(values)
    residuals = np.array(values) - mean
    variance = float(residuals @ residuals) / (len(values) - 1) / len(values)
    return Reading(mean, math.sqrt(variance * redundancy(residuals)))
