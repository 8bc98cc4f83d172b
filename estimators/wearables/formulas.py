"""Cards of the comparators, which need no model file."""

from estimators.card import Card
from hilo.channels import ACCELEROMETER, BINS, GYROSCOPE
from hilo.motion.resting import BODY
from hilo.motion.settings import WindowSettings
from hilo.strides import Segmentation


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
