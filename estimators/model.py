"""A model with its card, as a session uses it."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from estimators.card import Card
from estimators.data.dataset import Walk
from estimators.families.base import Weights
from estimators.families.table import family
from hilo.arrays import Floats
from hilo.errors import InputError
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
        estimate = self._bounded(stride, context)
        if self.card.calibration_w is None:
            return estimate
        if context.baseline is None:
            raise InputError(
                "estimator.calibration_w is the cost of the baseline walk, and there is no "
                "baseline walk here. Give one, or unset it."
            )
        reference = self._bounded(context.baseline, replace(context, previous=()))
        return replace(estimate, watts=estimate.watts * self.card.calibration_w / reference.watts)

    def _bounded(self, stride: Stride, context: Context) -> Estimate:
        estimate = self._estimate(stride, context)
        if MIN_W <= estimate.watts <= MAX_W:
            return estimate
        # A model that fails must never make a condition look cheap.
        watts = MAX_W if math.isnan(estimate.watts) else min(max(estimate.watts, MIN_W), MAX_W)
        return Estimate(watts, estimate.unfamiliar or "the estimate is not humanly possible")

    @abstractmethod
    def _estimate(self, stride: Stride, context: Context) -> Estimate: ...


class FittedModel(Model):
    def __init__(self, card: Card, weights: Weights) -> None:
        self.card = card
        self.weights = weights
        self.family = family(card.family)(weights, card)

    def predict(self, walk: Walk) -> Floats:
        """Uncalibrated watts for a whole walk at once; its channels are the model's."""
        self.check_participant(walk.participant)
        return np.clip(self.family.predict(walk), MIN_W, MAX_W)

    def _estimate(self, stride: Stride, context: Context) -> Estimate:
        self.check_participant(context.participant)
        history = self.family.history
        strides = [*(list(context.previous)[-history:] if history else ()), stride]
        walk = self._walk(strides, context)
        return Estimate(float(self.family.predict(walk)[-1]))

    def _walk(self, strides: Sequence[Stride], context: Context) -> Walk:
        return Walk(
            np.stack([self._bins(stride) for stride in strides]),
            np.array([stride.duration_s for stride in strides]),
            context.participant,
            None if context.baseline is None else self._bins(context.baseline),
        )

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
