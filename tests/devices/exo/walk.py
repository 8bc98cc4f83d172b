"""A link and a device in virtual time, worn by someone who takes a stride every 1.1 s."""

from devices.exo.line import VirtualLine, link_in_memory
from devices.exo.settings import ExoskeletonSettings
from devices.exo.virtual import VirtualExoskeleton, widest_limits
from hilo.controller import ANKLE
from hilo.profile import GENERIC, Assistance

MASS_KG = 70.0
ASSISTED = Assistance.symmetric(GENERIC)
PEAK_NM = 37.8


class Walk:
    def __init__(self, *faults, tick_s=0.05, device=None, controller=ANKLE, **settings):
        self.device = device or VirtualExoskeleton(widest_limits(controller))
        self.line = VirtualLine(self.device, faults)
        self.advance = self.line.advance
        self.link = link_in_memory(
            self.line, ExoskeletonSettings(**settings), MASS_KG, controller=controller
        )
        self.tick_s = tick_s
        self.now_s = 0.0
        self.events = []
        self.peaks = []

    def tick(self, *, host=True):
        self.now_s = round(self.now_s + self.tick_s, 6)
        phase_pct = 100 * self.now_s / 1.1
        self.advance(self.now_s, phase_pct % 100, (phase_pct + 50) % 100)
        self.peaks.append((self.now_s, self.peak_nm))
        events = self.link.poll(self.now_s) if host else []
        self.events += events
        return events

    def until(self, time_s, *, host=True):
        """The types of the events on the way."""
        events = []
        while self.now_s < time_s - 1e-9:
            events += self.tick(host=host)
        return [event.type for event in events]

    def assisted(self):
        """Ends at 3 s with torque on both legs."""
        assert self.until(1) == ["link_ready"]
        self.apply()
        assert self.until(3) == ["applied"]
        assert self.device.peak_torques_nm == (PEAK_NM, PEAK_NM)
        return self

    def apply(self, assistance=ASSISTED):
        self.link.apply(assistance, self.now_s)

    def stop(self):
        self.link.stop(self.now_s)

    @property
    def peak_nm(self):
        """Or a declared controller's largest effort."""
        if self.device.limits.version == 1:
            return max(self.device.peak_torques_nm)
        legs = self.device.assistance(MASS_KG).legs
        efforts = [each.name for each in self.device.limits.parameters if each.effort]
        return max((abs(leg.by_name()[name]) for leg in legs for name in efforts), default=0)

    @property
    def reason(self):
        return next(event.reason for event in self.events if event.type == "link_fault")

    def peak_since(self, time_s):
        return max(peak_nm for at_s, peak_nm in self.peaks if at_s >= time_s)
