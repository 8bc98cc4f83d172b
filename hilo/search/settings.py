"""What is searched, and how."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hilo.search.ranking import THRESHOLD_PCT
from hilo.settings import Settings

BUILT_IN_METHODS = ("cma", "bayesian")
MOST_POPULATION = 32
_NAMING = "by parameter; the prefix left_ or right_ sets one leg"


class SearchSettings(Settings):
    bounds: dict[str, tuple[float, float]] = Field(
        {}, description=f"[lowest, highest] in place of the usual range, {_NAMING}"
    )
    fixed: dict[str, float] = Field({}, description=f"Values that are not searched, {_NAMING}")
    start: dict[str, float] = Field(
        {}, description=f"Where to begin in place of the generic profile, {_NAMING}"
    )
    per_leg: tuple[str, ...] = Field((), description="Parameters searched for each leg separately")
    method: str = Field(
        "cma", max_length=64, description="What proposes conditions: cma, bayesian or a plug-in"
    )
    options: dict[str, bool | int | float | str] = Field({}, description="A plug-in's own")
    population: int | None = Field(
        None,
        ge=4,
        le=MOST_POPULATION,
        description="Conditions in a generation; unset, 8 for four parameters",
    )
    step_size: float = Field(
        0.3, ge=0.01, le=0.5, description="First spread of CMA-ES, as a share of each range"
    )
    sampling: Literal["orthogonal", "independent"] = Field(
        "orthogonal", description="Spread a generation evenly round the mean, or as plain CMA-ES"
    )
    threshold_pct: float = Field(
        THRESHOLD_PCT, ge=0, le=50, description="Costs this close tie; 0 is a plain sort"
    )
    recommend: Literal["surrogate", "mean"] = Field(
        "surrogate", description="The answer: the surrogate's minimum, or the mean of CMA-ES"
    )
    prior: str = Field(
        "none", description="Other people's landscape: population, a file of `hilo prior`, or none"
    )
    fuse_breaths: bool = Field(
        True, description="Let breaths, if any are recorded, test the estimator and steer"
    )
    adaptive: bool = Field(False, description="Stop once the expected further gain is small")
    gain_tolerance_pct: float = Field(0.5, gt=0, le=10, description="What counts as small there")
    max_minutes: float = Field(64.0, ge=4, le=240, description="Longest adaptive search")
    patience: int | None = Field(
        None,
        ge=1,
        le=500,
        description="Stop once this many generations in a row have not improved the answer",
    )
    tolerance_pct: float = Field(
        0.2, gt=0, le=10, description="A smaller predicted gain does not count as an improvement"
    )

    @field_validator("per_leg", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @field_validator("bounds")
    @classmethod
    def _rising(cls, bounds: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (low, high) in bounds.items():
            if low > high:
                raise ValueError(f"{name[:60]} runs from {low:g} down to {high:g}. Swap the two")
        return bounds

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if self.method != "cma" and self.recommend == "mean":
            raise ValueError(f"the method {self.method} has no mean. Set recommend=surrogate")
        if self.options and self.method in BUILT_IN_METHODS:
            raise ValueError(f"options are for plug-ins, and {self.method} is none. Remove them")
        if self.adaptive and not self.fuse_breaths:
            raise ValueError("an adaptive search learns from breaths. Leave fuse_breaths on")
        return self
