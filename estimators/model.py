"""A model with its card, as a session uses it."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np

from estimators.card import Card
from estimators.data.dataset import Walk
from estimators.familiarity import Familiarity
from estimators.families.base import Weights
from estimators.families.table import family
from hilo.arrays import Floats
from hilo.channels import is_emg
from hilo.errors import InputError
from hilo.session.scorer import HISTORY_STRIDES
from hilo.settings import Participant
from hilo.strides import Context, Estimate, Segmentation, Stride

# No person walks outside this range. Costs are ratios and logs, so they must stay positive.
MIN_W, MAX_W = 20.0, 5000.0


class Model(ABC):
    """Implements hilo.strides.Estimator."""

    card: Card
    weights: Weights

    @property
    def name(self) -> str:
        return self.card.name

    @property
    def channels(self) -> tuple[str, ...]:
        return self.card.channels

    @property
    def segmentation(self) -> Segmentation:
        return self.card.segmentation

    @property
    def preprocessing(self) -> dict[str, float | str]:
        return self.card.preprocessing

    def amended(self, **fields: Any) -> Self:
        """The same weights under a card with `fields` replaced."""
        other = copy.copy(self)
        other.card = Card.model_validate(self.card.model_dump() | fields)
        return other

    def check_participant(self, participant: Participant) -> None:
        if missing := [name for name in self.card.needs if getattr(participant, name) is None]:
            keys = ", ".join(f"participant.{name}" for name in missing)
            raise InputError(f"the {self.name} estimator needs the person's details. Set {keys}.")

    def estimate(self, stride: Stride, context: Context) -> Estimate:
        estimate = self._estimate(stride, context)
        if self.card.calibration_w is None:
            return estimate
        if context.baseline is None:
            raise InputError(
                "estimator.calibration_w is the cost of the baseline walk, and there is no "
                "baseline walk here. Give one, or unset it."
            )
        reference = self._estimate(context.baseline, replace(context, previous=()))
        return replace(estimate, watts=estimate.watts * self.card.calibration_w / reference.watts)

    def estimate_walk(self, walk: Walk) -> list[Estimate]:
        """Uncalibrated estimates, as a session would make them, of a walk in `self.channels`."""
        ends_s = np.cumsum(walk.durations_s)
        strides = [
            Stride(float(end_s - duration_s), float(end_s), self.channels, bins)
            for end_s, duration_s, bins in zip(ends_s, walk.durations_s, walk.bins, strict=True)
        ]
        baseline = None if walk.baseline is None else replace(strides[0], bins=walk.baseline)
        contexts = (
            Context(walk.participant, baseline, strides[max(index - HISTORY_STRIDES, 0) : index])
            for index in range(len(strides))
        )
        return list(map(self._estimate, strides, contexts))

    @abstractmethod
    def _estimate(self, stride: Stride, context: Context) -> Estimate: ...


def bounded(watts: float, unfamiliar: str | None) -> Estimate:
    if MIN_W <= watts <= MAX_W:
        return Estimate(watts, unfamiliar)
    # NaN becomes the dearest cost, so that a failure cannot win a generation.
    watts = MAX_W if math.isnan(watts) else min(max(watts, MIN_W), MAX_W)
    return Estimate(watts, unfamiliar or "the estimate is not humanly possible")


class FittedModel(Model):
    def __init__(self, card: Card, weights: Weights) -> None:
        self.card = card
        self.weights = weights
        self.family = family(card.family)(weights, card)
        bounded_by_data = card.training is not None and self.family.knows_waveforms
        self._familiarity = (
            Familiarity(weights, card.channels, card.bins) if bounded_by_data else None
        )

    def predict(self, walk: Walk) -> Floats:
        return np.array([estimate.watts for estimate in self.estimate_walk(walk)])

    def estimate_walk(self, walk: Walk) -> list[Estimate]:
        self.check_participant(walk.participant)
        with np.errstate(all="ignore"):  # whatever is not finite is flagged
            watts = self.family.predict(walk)
            reasons = self.family.unfamiliar(walk)
            if self._familiarity:
                graver = self._familiarity.reasons(walk)
                reasons = [first or second for first, second in zip(graver, reasons, strict=True)]
        return list(map(bounded, watts.tolist(), reasons))

    def _estimate(self, stride: Stride, context: Context) -> Estimate:
        history = self.family.history
        strides = [*(list(context.previous)[-history:] if history else ()), stride]
        baseline = None if context.baseline is None else self._bins(context.baseline)
        walk = Walk(
            np.stack([self._trusted(each, baseline) for each in strides]),
            np.array([each.duration_s for each in strides]),
            context.participant,
            baseline,
        )
        estimate = self.estimate_walk(walk)[-1]
        for role, problem in stride.channel_problems.items():
            if role in self.channels:
                return replace(estimate, unfamiliar=f"{role}: {problem}")
        return estimate

    def _trusted(self, stride: Stride, baseline: Floats | None) -> Floats:
        """A muscle whose raw signal was faulty is read as it was in the baseline walk."""
        bins = self._bins(stride)
        if baseline is None or not stride.channel_problems:
            return bins
        faulty = [is_emg(role) and role in stride.channel_problems for role in self.channels]
        return np.where(np.array(faulty)[:, None], baseline, bins)

    def _bins(self, stride: Stride) -> Floats:
        if missing := [role for role in self.channels if role not in stride.channels]:
            raise InputError(
                f"the {self.name} estimator reads {', '.join(missing)}, which these strides lack. "
                "Map those channels, or choose a model that does without them."
            )
        if stride.bins.shape[1] != self.card.bins:
            raise InputError(
                f"the {self.name} estimator reads {self.card.bins} values a channel, but these "
                f"strides have {stride.bins.shape[1]}. Cut them as its card says, or refit it."
            )
        return np.asarray(stride.select(self.channels), dtype=np.float64)
