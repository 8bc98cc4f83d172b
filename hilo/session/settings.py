"""How a session is walked."""

from pydantic import Field

from hilo.observations import CostSource
from hilo.settings import Settings


class ProtocolSettings(Settings):
    cost: CostSource = Field(CostSource.ESTIMATOR, description="What conditions are ranked by")
    standing_s: float = Field(
        0.0, ge=0, le=1800, description="Quiet standing first, for net calorimetry; 0 skips it"
    )
    baseline_s: float = Field(40.0, ge=5, le=1800, description="Walking at zero torque")
    familiarisation_s: float = Field(
        30.0, ge=0, le=7200, description="A slow ramp up to the starting profile"
    )
    generations: int = Field(6, ge=1, le=500, description="The search ends after this many")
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
    validation: bool = Field(
        False, description="End with best, generic and zero torque in mirrored order; needs breaths"
    )
    validation_s: float = Field(360.0, ge=30, le=1800, description="Length of a validation bout")
    stale_s: float = Field(1.0, ge=0.3, le=3, description="A stream this far behind is a fault")
    no_stride_s: float = Field(3.0, ge=2, le=6, description="No stride for this long is a fault")
    max_rejected_strides: int = Field(
        10, ge=2, le=50, description="This many rejected strides in a row are a fault"
    )
