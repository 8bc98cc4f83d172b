"""How a session is walked."""

from typing import Self

from pydantic import Field, model_validator

from hilo.observations import CostSource
from hilo.settings import Settings


class CostStreamSettings(Settings):
    maximise: bool = Field(False, description="Higher is better")
    unit: str = Field("", max_length=15, description="Shown beside its values")
    tie: float = Field(0.0, ge=0, description="Conditions this close tie, in its own unit")
    lag_s: float = Field(
        0.0, ge=0, le=600, description="Its time to settle, which is added to every condition"
    )
    silence_s: float = Field(15.0, ge=3, le=600, description="No value for this long is a fault")


class ProtocolSettings(Settings):
    cost: CostSource = Field(CostSource.ESTIMATOR, description="What conditions are ranked by")
    weights: dict[CostSource, float] = Field(
        {}, description="cost=sum: points for each percent of a cost, or each unit of the stream"
    )
    muscle_weights: dict[str, float] = Field(
        {}, description="cost=emg: by muscle or channel; the others weigh 1"
    )
    stream: CostStreamSettings = CostStreamSettings()
    standing_s: float = Field(
        0.0, ge=0, le=1800, description="Quiet standing first, for net calorimetry; 0 skips it"
    )
    baseline_s: float = Field(40.0, ge=5, le=1800, description="Walking at zero torque")
    familiarisation_s: float = Field(
        30.0, ge=0, le=7200, description="A slow ramp up to the starting profile"
    )
    generations: int | None = Field(
        None, ge=1, le=500, description="The search ends after this many; unset, 6 for 4 parameters"
    )
    condition_s: float = Field(20.0, ge=2, le=1800, description="Length of one condition")
    settle_strides: int = Field(5, ge=0, le=500, description="Dropped from a condition's start")
    min_strides: int = Field(
        6, ge=2, le=500, description="A condition is extended until it has this many good strides"
    )
    max_strides: int | None = Field(
        None, ge=2, le=5000, description="End a condition once it has this many good strides"
    )
    extension_s: float = Field(
        20.0, ge=5, le=600, description="Longest extension, after which the condition is redone"
    )
    attempts: int = Field(2, ge=1, le=10, description="Tries before a condition goes unmeasured")
    check_gait: bool = Field(
        True, description="Walk a condition again if speed, load or gains differ from the baseline"
    )
    validation: bool = Field(
        False, description="End with best, generic and zero torque in mirrored order; needs breaths"
    )
    validation_s: float = Field(360.0, ge=30, le=1800, description="Length of a validation bout")
    stale_s: float = Field(1.0, ge=0.3, le=3, description="A stream this far behind is a fault")
    no_stride_s: float = Field(3.0, ge=2, le=6, description="No stride for this long is a fault")
    max_rejected_strides: int = Field(
        10, ge=2, le=50, description="This many rejected strides in a row are a fault"
    )

    @property
    def terms(self) -> dict[CostSource, float]:
        """The weight of each source in the cost."""
        return self.weights if self.cost is CostSource.SUM else {self.cost: 1.0}

    @property
    def cost_unit(self) -> str:
        """Of a condition's cost, which is never watts."""
        if self.cost is CostSource.STREAM:
            return self.stream.unit
        return "ratio" if self.cost.is_ratio else "points"

    @property
    def lag_s(self) -> float:
        return self.stream.lag_s if CostSource.STREAM in self.terms else 0.0

    def tie(self, threshold_pct: float) -> float | None:
        """The tie threshold of a cost that is no ratio, in its unit."""
        if self.cost.is_ratio:
            return None
        return sum(
            weight * (threshold_pct if source.is_ratio else self.stream.tie)
            for source, weight in self.terms.items()
        )

    @model_validator(mode="after")
    def _cost_is_whole(self) -> Self:
        if self.cost is not CostSource.SUM and self.weights:
            raise ValueError("weights are those of a sum. Set protocol.cost=sum, or remove them")
        if not self.terms or CostSource.SUM in self.terms:
            raise ValueError(
                "cost=sum needs weights for any of estimator, calorimetry, emg and stream, as in "
                "protocol.weights={estimator:1,emg:0.3}"
            )
        if not all(0 < weight <= 1e9 for weight in self.terms.values()):
            raise ValueError(
                "weights must be above 0, and 1e9 at most. Leave out a cost that should not "
                "count, and set protocol.stream.maximise for a stream that should rise"
            )
        if self.muscle_weights and CostSource.EMG not in self.terms:
            raise ValueError("muscle_weights would do nothing. Set protocol.cost=emg")
        return self
