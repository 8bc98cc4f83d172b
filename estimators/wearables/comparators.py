"""The published formulas that OpenMetabolics is compared with. They have nothing to fit."""

from typing import Any, ClassVar

import numpy as np

from estimators.card import Card
from estimators.data.dataset import Dataset, Walk
from estimators.families.base import Family, Weights
from estimators.wearables.base import ThighFamily, WindowFamily, WindowOptions
from hilo.arrays import Floats
from hilo.channels import ACCELEROMETER, BINS, GYROSCOPE
from hilo.motion.energy import BODY, MET_W_PER_KG, Body
from hilo.motion.windows import WindowSettings, filtered
from hilo.signals.units import GRAVITY_M_S2
from hilo.strides import Segmentation


def heart_rate_w(heart_rate_bpm: Floats, body: Body) -> Floats:
    """Keytel et al. 2005. A resting pulse would give less than zero, so basal is its floor."""
    if body.is_male:
        kj_min = -55.0969 + 0.6309 * heart_rate_bpm + 0.1988 * body.mass_kg + 0.2017 * body.age_y
    else:
        kj_min = -20.4022 + 0.4472 * heart_rate_bpm - 0.1263 * body.mass_kg + 0.074 * body.age_y
    return np.maximum(kj_min * (1000 / 60), body.mifflin_w)


def tudor_locke_w(steps_per_min: Floats, body: Body) -> Floats:
    """Tudor-Locke et al. 2005."""
    mets = -7.065 + 0.105 * steps_per_min if body.is_male else -8.805 + 0.110 * steps_per_min
    return mets * MET_W_PER_KG * body.mass_kg


def white_active_w(intensity_mg: Floats, body: Body) -> Floats:
    """White et al. 2019: power above rest, from the thigh's mean high-passed magnitude."""
    trunk = 20.3 + 0.6401 * intensity_mg
    j_min_kg = -1.25 + 1.1353 * trunk - 2.4281 * np.sqrt(trunk) - 0.0004027 * trunk**2
    return np.asarray(j_min_kg * body.mass_kg / 60)


class _Formula(Family):
    @classmethod
    def needs(cls, options: Any) -> tuple[str, ...]:
        return BODY

    @classmethod
    def fit(cls, data: Dataset, options: Any, seed: int) -> Weights:
        return {}


class Pedometer(ThighFamily, _Formula):
    def __init__(self, weights: Weights, card: Card) -> None:
        self.check_card(card)

    def predict(self, walk: Walk) -> Floats:
        body = Body.of(walk.participant)
        return np.maximum(tudor_locke_w(120 / walk.durations_s, body), body.standing_w)


class _EpochOptions(WindowOptions):
    window_s: float = WindowOptions.with_default("window_s", 5.0)


class _WindowFormula(WindowFamily, _Formula):
    options_schema = _EpochOptions
    roles: ClassVar[tuple[str, ...]]

    @classmethod
    def channels(cls, data: Dataset, options: Any) -> tuple[str, ...]:
        cls.check_data(data)
        return cls.roles

    def __init__(self, weights: Weights, card: Card) -> None:
        self._rate_hz = self.window_of(card).rate_hz
        if card.channels != self.roles:
            raise ValueError(f"it must read {', '.join(self.roles)}")


class _PulseOptions(_EpochOptions):
    rate_hz: float = WindowOptions.with_default("rate_hz", 1.0)


class HeartRate(_WindowFormula):
    options_schema = _PulseOptions
    roles = ("heart_rate",)

    def predict(self, walk: Walk) -> Floats:
        return heart_rate_w(walk.bins[:, 0].mean(axis=1), Body.of(walk.participant))


class ThighAcceleration(_WindowFormula):
    roles = ACCELEROMETER

    def predict(self, walk: Walk) -> Floats:
        body = Body.of(walk.participant)
        magnitude_mg = np.linalg.norm(walk.bins, axis=1) * (1000 / GRAVITY_M_S2)
        intensity_mg = np.abs(filtered(magnitude_mg, self._rate_hz, low_hz=0.2)).mean(axis=1)
        return np.maximum(white_active_w(intensity_mg, body), 0.0) + body.mifflin_w


def _card(name: str, channels: tuple[str, ...], window: WindowSettings | None, note: str) -> Card:
    return Card.model_validate(
        {
            "name": name,
            "family": name,
            "channels": channels,
            "segmentation": Segmentation.WINDOW if window else Segmentation.THIGH_GYROSCOPE,
            "bins": window.samples if window else BINS,
            "preprocessing": window.model_dump() if window else {},
            "needs": BODY,
            "notes": (note,),
        }
    )


# Their cards: they need no model file.
FORMULAS = {
    card.name: card
    for card in (
        _card("pedometer", GYROSCOPE, None, "The formula of Tudor-Locke et al. 2005."),
        _card(
            "thigh_acceleration",
            ACCELEROMETER,
            WindowSettings(window_s=5),
            "The formula of White et al. 2019.",
        ),
        _card(
            "heart_rate",
            ("heart_rate",),
            WindowSettings(window_s=5, rate_hz=1),
            "The formula of Keytel et al. 2005.",
        ),
    )
}
