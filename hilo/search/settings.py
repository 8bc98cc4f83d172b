"""What is searched, and how."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hilo.profile import PARAMETERS
from hilo.search.ranking import THRESHOLD_PCT
from hilo.settings import Settings

SIDES = ("left", "right")
_NAMES = (*PARAMETERS, *(f"{side}_{name}" for side in SIDES for name in PARAMETERS))
_NAMING = "by parameter; the prefix left_ or right_ sets one leg"


class SearchSettings(Settings):
    bounds: dict[str, tuple[float, float]] = Field(
        {}, description=f"[lowest, highest] in place of the published range, {_NAMING}"
    )
    fixed: dict[str, float] = Field({}, description=f"Values that are not searched, {_NAMING}")
    start: dict[str, float] = Field(
        {}, description=f"Where to begin in place of the generic profile, {_NAMING}"
    )
    per_leg: tuple[str, ...] = Field((), description="Parameters searched for each leg separately")
    method: Literal["cma", "bayesian"] = Field(
        "cma", description="What proposes conditions: CMA-ES, or Bayesian optimization"
    )
    population: int = Field(8, ge=4, le=32, description="Conditions in a generation")
    step_size: float = Field(
        0.25, ge=0.01, le=0.5, description="First spread of CMA-ES, as a share of each range"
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
    fuse_breaths: bool = Field(
        True, description="Let the surrogate learn from each breath, if any are recorded"
    )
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

    @field_validator("per_leg")
    @classmethod
    def _known_parameters(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            _check_name(name)
            if name not in PARAMETERS:
                raise ValueError(f"write {name} without its leg")
        return names

    @field_validator("bounds", "fixed", "start")
    @classmethod
    def _known_and_in_range(cls, values: dict[str, Any]) -> dict[str, Any]:
        for name, value in values.items():
            _check_name(name)
            low, high = value if isinstance(value, tuple) else (value, value)
            highest = 1.5 if name.endswith("per_kg") else 65
            if low > high:
                raise ValueError(f"{name} runs from {low:g} down to {high:g}. Swap the two")
            if low < 0 or high > highest:
                raise ValueError(f"{name} should lie between 0 and {highest}")
        return values

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        if self.method == "bayesian" and self.recommend == "mean":
            raise ValueError("Bayesian optimization has no mean. Set recommend=surrogate")
        return self


def _check_name(name: str) -> None:
    if name not in _NAMES:
        raise ValueError(f"{name[:60]!r} is not a parameter. Choose from {', '.join(PARAMETERS)}")
