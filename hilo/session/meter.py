"""Turns a condition's strides and breaths into its cost."""

from hilo.calorimetry.fits import Power, bout_power, first_order_fit, standing_power
from hilo.calorimetry.settings import CalorimetrySettings
from hilo.observations import Breath, CostSource, Observation
from hilo.profile import Assistance
from hilo.session.settings import ProtocolSettings
from hilo.session.tally import StrideAverage


class Meter:
    def __init__(
        self, protocol: ProtocolSettings, calorimetry: CalorimetrySettings, breaths: list[Breath]
    ) -> None:
        self._source = protocol.cost
        self._calorimetry = calorimetry
        self._breaths = breaths
        self.epoch = 0
        self.baseline_w: float | None = None  # as the estimator reads it
        self._reference_w: float | None = None

    def new_epoch(self) -> None:
        self.epoch += 1
        self.baseline_w = self._reference_w = None

    def set_baseline(self, estimated_w: float, start_s: float, end_s: float) -> None:
        self.baseline_w = self._reference_w = estimated_w
        if self._source is CostSource.CALORIMETRY:
            # Only a scale, shared by the whole epoch: a rough one changes no ranking.
            measured = self.steady(start_s, end_s)
            self._reference_w = measured.watts if measured else estimated_w

    def steady(self, start_s: float, end_s: float) -> Power | None:
        return bout_power(self._breaths, start_s, end_s, self._calorimetry)

    def standing(self, start_s: float, end_s: float) -> Power | None:
        return standing_power(self._breaths, start_s, end_s, self._calorimetry)

    def fitted(self, start_s: float, end_s: float) -> Power | None:
        return first_order_fit(self._breaths, start_s, end_s, self._calorimetry)

    def observe(
        self, assistance: Assistance, tally: StrideAverage, end_s: float, power: Power | None
    ) -> Observation:
        cost, error = None, 0.0
        if power and power.watts > 0 and self._reference_w:
            cost = power.watts / self._reference_w
            error = power.standard_error_w / self._reference_w
        return Observation(
            assistance,
            tally.start_s,
            end_s,
            cost,
            error,
            len(tally.watts),
            self._source,
            self.epoch,
        )
