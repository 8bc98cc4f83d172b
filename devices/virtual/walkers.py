"""Makes the walker that the settings name, and says what a demo needs to know about them."""

import numpy as np

from devices.virtual.gait import Walker
from devices.virtual.people.looped import LoopedWalker
from devices.virtual.people.recorded import START, RecordedWalker, profile_of
from devices.virtual.people.synthetic import SyntheticWalker
from devices.virtual.published import load_subject
from devices.virtual.settings import WalkerSettings
from hilo.channels import StreamKind
from hilo.controller import ANKLE, Controller, ControllerSettings
from hilo.errors import InputError
from hilo.profile import Assistance, Profile
from hilo.settings import Participant

SYNTHETIC_MASS_KG = 75.0
_STAND_IN = Participant(id="virtual", height_m=1.75, age_y=30, sex="male")  # wearables need these
_NOT_RECORDED = {
    "recorded": (StreamKind.ANKLES,),
    "looped": (StreamKind.EMG, StreamKind.IMU, StreamKind.ANKLES),
}


def make_walker(
    walker: WalkerSettings,
    seed: int,
    mass_kg: float,
    rng: np.random.Generator,
    controller: Controller = ANKLE,
) -> Walker:
    """`seed` draws the person, and `rng` what varies from one stride to the next."""
    if walker.kind == "synthetic":
        if walker.data is not None:
            raise InputError(
                "walker.data needs walker=recorded or walker=looped. Add one, or unset it."
            )
        return SyntheticWalker(seed, mass_kg, rng, walker.variant, controller)
    if walker.variant != "standard":
        raise InputError(f"The {walker.kind} walker is a real person. Unset walker.variant.")
    if walker.kind == "looped":
        return LoopedWalker(walker.data, walker.subject, rng)
    if not controller.is_ankle:
        raise InputError(
            "The recorded walker answers only to the ankle profile. To rehearse a controller "
            "of your own, use walker=synthetic."
        )
    return RecordedWalker(load_subject(walker.data, walker.subject), rng)


def walker_mass_kg(walker: WalkerSettings) -> float:
    """The participant's mass, unless the user gives one."""
    return make_walker(walker, 0, SYNTHETIC_MASS_KG, np.random.default_rng(0)).mass_kg


def offered_streams(walker: WalkerSettings) -> list[StreamKind]:
    """Those that the virtual lab can measure of this walker."""
    return [kind for kind in StreamKind if kind not in _NOT_RECORDED.get(walker.kind, ())]


def virtual_participant(walker: WalkerSettings, given: Participant) -> Participant:
    """`given`, with the walker's details for those that it leaves out."""
    own = _STAND_IN.model_dump() | {"mass_kg": given.mass_kg or walker_mass_kg(walker)}
    return Participant.model_validate(own | given.model_dump(exclude_defaults=True))


def start_profile(walker: WalkerSettings) -> Profile | None:
    """Where the search must start, if the walker has a say."""
    return profile_of(START) if walker.kind == "recorded" else None


def true_excess_cost_pct(
    walker: WalkerSettings,
    seed: int,
    mass_kg: float,
    assistance: Assistance,
    time_s: float = 0.0,
    controller: ControllerSettings | None = None,
) -> float:
    """The walker's true cost over their lowest. Only for scoring a session that has ended."""
    person = make_walker(
        walker,
        seed,
        mass_kg,
        np.random.default_rng(seed),
        controller.build() if controller else ANKLE,
    )
    return person.excess_cost_pct(assistance, time_s)
