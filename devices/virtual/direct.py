"""The virtual lab in the session's own process: the same from the same seed, bit for bit."""

from devices.exo.line import link_in_memory
from devices.exo.settings import ExoskeletonSettings
from devices.lsl.matching import check_layout, choose
from devices.virtual.lab import LabPlan, VirtualLab
from devices.virtual.stepping import TICK_S, SteppedRig
from hilo.streams import StreamsSettings

_TICKS_AFTER_CLOSE = 10


class DirectRig(SteppedRig):
    """`device` is there to be audited: its log says what the wearer really got."""

    def __init__(
        self,
        plan: LabPlan,
        streams: StreamsSettings,
        exoskeleton: ExoskeletonSettings,
        speed: float | None = None,
    ) -> None:
        super().__init__(plan, speed)
        self._lab = VirtualLab(plan)
        self.device = self._lab.device
        layouts = {}
        for kind, settings in streams.named().items():
            outlets = self._lab.feeds[kind].outlets
            layouts[kind] = outlets[choose(kind, settings, list(outlets))]
            check_layout(kind, settings, layouts[kind])
        self.layouts = layouts
        self.link = link_in_memory(self._lab.line, exoskeleton, plan.mass_kg)

    def close(self) -> None:
        """The device goes on for a second, so that an audit sees how the torque ended."""
        self.link.close()
        self._lab.serve_line()
        for _ in range(_TICKS_AFTER_CLOSE):
            self._lab.advance(self._lab.now_s + TICK_S)

    def _advance(self, until_s: float) -> None:
        self._lab.serve_line()
        for kind, chunk in self._lab.advance(until_s).items():
            if self._lab.feeds[kind].followed:
                self._keep(kind, chunk)
