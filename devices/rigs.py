"""A real lab as a session's rig: LSL inlets, the exoskeleton's driver, and LSL's clock."""

import time
from collections.abc import Mapping

from devices.exo.drivers import open_matching_link
from devices.exo.settings import ExoskeletonSettings
from devices.lsl.inlets import Inlet, close_inlets, open_inlets, pull_all
from devices.lsl.library import clock_s
from devices.lsl.loopback import use_loopback
from devices.lsl.settings import LslSettings
from hilo.channels import StreamKind
from hilo.controller import ANKLE, Controller
from hilo.exoskeleton import ExoskeletonLink
from hilo.safety import SafetySettings
from hilo.streams import Chunk, StreamsSettings

TICK_S = 0.01


class LabRig:
    """Implements hilo.rig.Rig."""

    def __init__(self, inlets: Mapping[StreamKind, Inlet], link: ExoskeletonLink) -> None:
        self._inlets = inlets
        self.link = link
        self.layouts = {kind: inlet.layout for kind, inlet in inlets.items()}
        self._due_s = clock_s()

    def now_s(self) -> float:
        return clock_s()

    def wait(self) -> None:
        now_s = clock_s()
        self._due_s = max(self._due_s + TICK_S, now_s)  # missed ticks are not made up
        time.sleep(self._due_s - now_s)

    def pull(self) -> dict[StreamKind, Chunk]:
        return pull_all(self._inlets)

    def close(self) -> None:
        try:
            self.link.close()
        finally:
            close_inlets(self._inlets)


def open_lab_rig(
    streams: StreamsSettings,
    exoskeleton: ExoskeletonSettings,
    mass_kg: float,
    lsl: LslSettings,
    safety: SafetySettings | None = None,
    controller: Controller = ANKLE,
) -> LabRig:
    """The streams are opened first, so that the exoskeleton is not left waiting for them."""
    if lsl.loopback:
        use_loopback()
    inlets = open_inlets(streams.named(), lsl.timeout_s)
    try:
        link = open_matching_link(
            exoskeleton, mass_kg, clock_s=clock_s, safety=safety, controller=controller
        )
    except BaseException:
        close_inlets(inlets)
        raise
    pull_all(inlets)  # what gathered while the others were opening is from before the session
    return LabRig(inlets, link)
