"""What the optimization benchmark compares, on whom, and where it runs."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import Field, field_validator, model_validator

from devices.virtual.cohort import VARIANTS, Variant
from hilo.controller import ControllerSettings
from hilo.safety import SafetySettings
from hilo.search.settings import SearchSettings
from hilo.session.settings import ProtocolSettings
from hilo.settings import Participant, Settings

MethodName: TypeAlias = Literal[
    "default",
    "fused",
    "adaptive",
    "population",
    "warm_start",
    "estimator_threshold",
    "estimator_plain",
    "published",
    "calorimetry_surrogate",
    "calorimetry_bayesian",
    "calorimetry_botorch",
]
VariantName: TypeAlias = Variant | Literal["real"]
_USUAL_METHODS = tuple(name for name in get_args(MethodName) if name != "calorimetry_botorch")
_OWN_LANDSCAPES = ("novice", "weak", "no_response", "real")
MOST_PEOPLE = 10_000
UNTIL_STOPPED = 500  # generations: the benchmark ends sessions by the clock
FULL = {
    "variants": [*VARIANTS, "real"],
    "brief": True,
    "thresholds_pct": [0, 1, 2, 4.2, 6, 8, 12],
}


class OptimizationSettings(Settings):
    seed: int = Field(0, ge=0, le=400_000, description="Picks the people; tuning used seed 10")
    people: int = Field(100, ge=1, le=MOST_PEOPLE, description="Each walks every method")
    methods: tuple[MethodName, ...] = Field(
        _USUAL_METHODS, min_length=1, description="What to compare; also calorimetry_botorch"
    )
    variants: tuple[VariantName, ...] = Field(
        ("standard",), min_length=1, description="Versions of the cohort"
    )
    brief: bool = Field(False, description="Walk only the main methods in harder and real variants")
    thresholds_pct: tuple[Annotated[float, Field(ge=0, le=50)], ...] = Field(
        (), max_length=50, description="Ranking thresholds to sweep, on the first variant"
    )
    minutes: float = Field(32, ge=1, le=240, description="Length of a search by the estimator")
    calorimetry_minutes: float = Field(
        128, ge=1, le=480, description="Length of a search by calorimetry"
    )
    target_pct: float | None = Field(
        None, gt=0, le=100, description="Excess cost to reach; unset, where `published` ends"
    )
    landscape: Path | None = Field(None, description="A pilot table to fit everyone's landscape to")
    landscape_person: str | None = Field(None, description="Whose rows of that table to use")
    data: Path | None = Field(
        None, description="Ranked conditions to fit the variant `real` to; unset, the shipped fit"
    )
    standing_share: float = Field(
        0.0,
        ge=0,
        le=0.9,
        description="If the pilot's cost is net: standing over the gross cost where it reads 1",
    )
    raw_people: int = Field(
        0, ge=0, le=100, description="This many also walk `default` in the raw-signal lab"
    )
    jobs: int | None = Field(None, ge=1, le=256, description="Processes; unset, one for each core")
    cluster: str | None = Field(
        None,
        pattern=r"^(tcp|tls)://\S+:\d+$",
        description="A Dask scheduler to run on instead, as tcp://host:port",
    )
    participant: Participant = Participant()
    controller: ControllerSettings = ControllerSettings()
    protocol: ProtocolSettings = ProtocolSettings(generations=UNTIL_STOPPED)
    search: SearchSettings = SearchSettings()
    safety: SafetySettings = SafetySettings()

    @field_validator("methods", "variants", "thresholds_pct", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [word.strip() for word in value.split(",")]
        return [value] if isinstance(value, int | float) else value

    @field_validator("methods", "variants", "thresholds_pct")
    @classmethod
    def _once_each(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(values))

    @model_validator(mode="after")
    def _possible_together(self) -> Self:
        if self.landscape and (own := [v for v in self.variants if v in _OWN_LANDSCAPES]):
            raise ValueError(f"variants: a pilot landscape has no {own[0]}. List the others.")
        if "real" in self.variants and self.controller.parameters:
            raise ValueError("variants: the real people walked the ankle profile. List the others.")
        if self.data and "real" not in self.variants:
            raise ValueError("data: it is for the variant real. Add that to variants, or unset it.")
        if self.landscape_person and not self.landscape:
            raise ValueError("landscape_person: there is no landscape. Give one, or unset it.")
        comparable = "default" in self.methods and "standard" in self.variants
        if self.raw_people and (self.landscape or not comparable or self.raw_people > self.people):
            raise ValueError(
                "raw_people: they are compared with as many `people` walking the default method "
                "in the standard variant, with no landscape. Add those, or set raw_people=0."
            )
        return self
