"""Steps an exoskeleton that nobody wears through small torques, one leg at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from devices.exo.virtual import BENCH_STRIDE_MS
from hilo.errors import DeviceError, InputError
from hilo.exoskeleton import Applied, ExoskeletonLink, LinkEvent, LinkFault, LinkReady
from hilo.profile import Assistance, Profile
from hilo.safety import Envelope, SafetySettings

MAX_TORQUE_NM = 5.0
NOMINAL_MASS_KG = 70.0  # profiles are per kg, but a bench has no wearer
_LEVELS = 3
_CONNECT_BACKSTOP_S = 180.0  # drivers report a silent device sooner; a plug-in might not
_ACK_BACKSTOP_S = 15.0
_RAMP_S = 0.5


@dataclass(frozen=True, slots=True)
class BenchStep:
    """Peak torques as the device confirmed them."""

    left_nm: float
    right_nm: float
    round_trip_s: float


def plan(safety: SafetySettings, torque_nm: float) -> list[Assistance]:
    """Rising torque on the left, then on the right, with the gentlest timing that is legal."""
    if not 0 < torque_nm <= MAX_TORQUE_NM:
        raise InputError(f"The bench torque must be above 0 and at most {MAX_TORQUE_NM:g} Nm.")
    envelope = Envelope(safety, NOMINAL_MASS_KG)
    window_pct = safety.latest_end_pct - safety.earliest_onset_pct
    fall_pct = safety.min_fall_pct + (window_pct - safety.min_rise_pct - safety.min_fall_pct) / 3
    rest = Profile(0.0, safety.latest_end_pct - fall_pct, window_pct - fall_pct, fall_pct)
    levels = [
        replace(rest, peak_torque_nm_per_kg=torque_nm * level / _LEVELS / NOMINAL_MASS_KG)
        for level in range(1, _LEVELS + 1)
    ]
    steps = [zero := Assistance.symmetric(rest)]
    lefts = [Assistance(level, rest) for level in levels]
    for target in (*lefts, zero, *(Assistance(rest, level) for level in levels)):
        if reason := envelope.violation(target):
            raise InputError(
                f"The safety settings forbid this bench run ({reason}). "
                "Lower --torque-nm, or correct `safety`."
            )
        while steps[-1] != target:
            steps.append(envelope.step_towards(steps[-1], target))
    return steps[1:]


@dataclass(frozen=True)
class Bench:
    link: ExoskeletonLink
    now_s: Callable[[], float]
    wait: Callable[[], None]  # lets a tick pass; an exception from it ends the run

    def run(self, steps: list[Assistance], strides: int) -> Iterator[BenchStep]:
        """Yields each step as it begins. The caller closes the link, which zeroes the torque."""
        self._await(LinkReady, _CONNECT_BACKSTOP_S)
        for assistance in steps:
            sent_s = self.now_s()
            self.link.apply(assistance, sent_s)
            applied = self._await(Applied, _ACK_BACKSTOP_S)
            assert isinstance(applied, Applied)
            left, right = (
                leg.peak_torque_nm_per_kg * NOMINAL_MASS_KG for leg in applied.assistance.legs
            )
            if not max(left, right) <= MAX_TORQUE_NM + 0.01:
                raise DeviceError(
                    f"The exoskeleton applied {max(left, right):.3g} Nm. Cut its power."
                )
            yield BenchStep(round(left, 2), round(right, 2), self.now_s() - sent_s)
            self._hold(strides * BENCH_STRIDE_MS / 1000)
        self.link.stop(self.now_s())
        self._hold(_RAMP_S)

    def _await(self, kind: type[LinkEvent], timeout_s: float) -> LinkEvent:
        for event in self._events(timeout_s):
            if isinstance(event, kind):
                return event
        raise DeviceError("The driver gave no answer. Check the exoskeleton's power and cable.")

    def _hold(self, duration_s: float) -> None:
        for _ in self._events(duration_s):
            pass

    def _events(self, duration_s: float) -> Iterator[LinkEvent]:
        until_s = self.now_s() + duration_s
        while self.now_s() < until_s:
            self.wait()
            events = self.link.poll(self.now_s())
            for event in events:
                if isinstance(event, LinkFault):
                    raise DeviceError(f"The bench run was stopped: {event.reason}.")
            yield from events
