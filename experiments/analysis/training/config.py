"""The settings of `hilo train` and `hilo evaluate`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from pydantic import Field

from estimators.evaluation.validation import Split
from estimators.settings import EstimatorSettings, Inputs
from hilo.channels import SensorSet
from hilo.errors import InputError
from hilo.search.ranking import THRESHOLD_PCT
from hilo.settings import Settings


class RecipeConfig(Settings):
    seed: int = Field(0, ge=0, lt=2**32, description="Fixes the folds, and a network's start")
    estimator: EstimatorSettings = EstimatorSettings()
    inputs: Inputs = Field("all", description="The kinds of channel that the model reads")
    channels: list[str] = Field([], description="The roles that it reads; empty, all of `inputs`")
    exclude: list[Annotated[str, Field(coerce_numbers_to_str=True)]] = Field(
        [], description="People to leave out altogether"
    )
    sensors: SensorSet | None = Field(
        None, description="Sessions only: the streams to cut; unset, the fullest set recorded"
    )
    split: Split | None = Field(
        None,
        description="What is held out; unset, novel_subject, or novel_condition for one person",
    )
    folds: int | None = Field(
        None, ge=2, le=1000, description="Unset, one for each person, or ten for novel conditions"
    )
    threshold_pct: float = Field(
        THRESHOLD_PCT, ge=0, le=50, description="Costs closer than this tie in the ordering"
    )
    jobs: int | None = Field(None, ge=1, le=256, description="Folds at once; unset, one a core")

    def split_for(self, people: int) -> Split:
        return self.split or ("novel_subject" if people > 1 else "novel_condition")

    def refuse_changes(self, keys: Iterable[str], circumstance: str) -> None:
        """A setting that was given is used or refused, never ignored."""
        defaults = type(self)()
        for key in keys:
            if getattr(self, key, None) != getattr(defaults, key, None):
                raise InputError(f"{key} has no effect {circumstance}. Remove it.")


class TrainConfig(RecipeConfig):
    cross_validate: bool = Field(True, description="Measure held-out accuracy for the model's card")


class EvaluateConfig(RecipeConfig):
    model: Path | None = Field(None, description="Score this file instead of cross-validating")
    shuffle_labels: bool = Field(
        False, description="A check for leaks: shuffle calorimetry within each person"
    )
    electrode_faults: bool = Field(
        False, description="Also fail each EMG channel in turn, in every held-out condition"
    )
