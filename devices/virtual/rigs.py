"""Opens the virtual lab as a session's rig."""

from collections.abc import Sequence

from devices.exo.settings import ExoskeletonSettings
from devices.virtual.direct import DirectRig
from devices.virtual.faults import Fault
from devices.virtual.settings import LabPlan, Transport, WalkerSettings
from hilo.controller import ControllerSettings
from hilo.rig import Rig
from hilo.streams import StreamsSettings


def open_virtual_rig(
    transport: Transport,
    walker: WalkerSettings,
    faults: Sequence[Fault],
    seed: int,
    mass_kg: float,
    streams: StreamsSettings,
    exoskeleton: ExoskeletonSettings,
    start_s: float = 0.0,
    speed: float | None = None,
    controller: ControllerSettings | None = None,
) -> Rig:
    """Only the named streams are generated. The exoskeleton's driver and port are the lab's own.

    The clock starts at `start_s`, where a resumed session goes on with the same person.
    """
    plan = LabPlan(
        walker=walker,
        faults=list(faults),
        seed=seed,
        mass_kg=mass_kg,
        kinds=list(streams.named()),
        controller=controller or ControllerSettings(),
        start_s=start_s,
    )
    if transport == "direct":
        return DirectRig(plan, streams, exoskeleton, speed)
    from devices.virtual.process.lockstep import LockstepRig  # loads liblsl

    return LockstepRig(plan, streams, exoskeleton, speed)
