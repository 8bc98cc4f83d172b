"""Steps an exoskeleton that nobody wears through small efforts, one at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from devices.exo.handshake import LONGEST_RAMP_MS
from devices.exo.protocol2 import MAX_BENCH_SHARE
from devices.exo.virtual import BENCH_STRIDE_MS
from hilo.arrays import Floats
from hilo.controller import Controller
from hilo.errors import DeviceError, InputError
from hilo.exoskeleton import Applied, ExoskeletonLink, LinkEvent, LinkFault, LinkReady
from hilo.profile import Assistance, Profile
from hilo.safety import Envelope
from hilo.search.settings import SearchSettings
from hilo.search.space import Space

MAX_TORQUE_NM = 5.0
MAX_EFFORT_PCT = 100 * MAX_BENCH_SHARE
NOMINAL_MASS_KG = 70.0  # profiles are per kg, but a bench has no wearer
_LEVELS = 3
_ECHO_ROUNDING = 0.01  # of the range of effort
_CONNECT_BACKSTOP_S = 180.0  # drivers report a silent device sooner; a plug-in might not
_ACK_BACKSTOP_S = 15.0
_RAMP_S = LONGEST_RAMP_MS / 1000


@dataclass(frozen=True, slots=True)
class BenchStep:
    confirmed: Assistance
    round_trip_s: float


def ankle_steps(envelope: Envelope, search: SearchSettings, torque_nm: float) -> list[Assistance]:
    """Rising torque on the left, then on the right, with the gentlest timing that is legal."""
    if not 0 < torque_nm <= MAX_TORQUE_NM:
        raise InputError(f"The bench torque must be above 0 and at most {MAX_TORQUE_NM:g} Nm.")
    safety = envelope.settings
    window_pct = safety.latest_end_pct - safety.earliest_onset_pct
    fall_pct = safety.min_fall_pct + (window_pct - safety.min_rise_pct - safety.min_fall_pct) / 3
    peak_pct = safety.latest_end_pct - fall_pct
    top = Profile(torque_nm / NOMINAL_MASS_KG, peak_pct, window_pct - fall_pct, fall_pct)
    remedy = "Lower --torque-nm, or correct `safety`"
    if torque_nm > NOMINAL_MASS_KG * envelope.max_torque_nm_per_kg + 1e-9:
        raise InputError(f"The settings forbid a bench run with {torque_nm:g} Nm. {remedy}.")
    return _steps(envelope, Space(search, envelope), np.array(2 * top.values()), remedy)


def declared_steps(
    envelope: Envelope, search: SearchSettings, effort_pct: float
) -> list[Assistance]:
    """Each effort in turn rises to this share of its range. The rest stay at their `start`."""
    if not 0 < effort_pct <= MAX_EFFORT_PCT:
        raise InputError(f"--effort-pct must be above 0 and at most {MAX_EFFORT_PCT:g}.")
    controller, space = envelope.controller, Space(search, envelope)
    low, high = space.bounds
    largest = np.where(high >= -low, controller.high, controller.low)
    top = np.where(controller.is_effort, largest * effort_pct / 100, controller.generic.row())
    return _steps(envelope, space, top, "Lower --effort-pct, or correct `controller`")


def _steps(envelope: Envelope, space: Space, top: Floats, remedy: str) -> list[Assistance]:
    """`top` is brought within the lab's bounds. As in a session, effort may lie below them."""
    controller, (low, high) = envelope.controller, space.bounds
    efforts = np.clip(top, np.minimum(low, 0), np.maximum(high, 0))
    top = np.where(controller.is_effort, efforts, space.rows(space.points(top[None]))[0])
    steps = [zero := controller.scaled(controller.assistance(top), 0.0)]
    for columns in _efforts(controller):
        row = np.array(zero.row())
        row[columns] = top[columns]
        for level in range(_LEVELS + 1):
            target = controller.scaled(controller.assistance(row), level / _LEVELS)
            if reason := envelope.violation(target):
                raise InputError(f"The settings forbid this bench run ({reason}). {remedy}.")
            while steps[-1] != target:
                steps.append(envelope.step_towards(steps[-1], target))
    return steps[1:]


def _efforts(controller: Controller) -> Iterator[list[int]]:
    """The columns that move together: left before right, or both where the legs share one."""
    for name, parameter in controller.parameters.items():
        left, right = controller.columns_of(name)
        if parameter.effort:
            yield from (
                [[left], [right]] if parameter.per_leg or controller.is_ankle else [[left, right]]
            )


@dataclass(frozen=True)
class Bench:
    link: ExoskeletonLink
    controller: Controller
    now_s: Callable[[], float]
    wait: Callable[[], None]  # lets a tick pass; an exception from it ends the run

    def run(self, steps: list[Assistance], strides: int) -> Iterator[BenchStep]:
        """Yields each step as it begins. The caller closes the link, which zeroes the torque."""
        effort = self.controller.effort
        self._await(LinkReady, _CONNECT_BACKSTOP_S)
        for assistance in steps:
            sent_s = self.now_s()
            self.link.apply(assistance, sent_s)
            applied = self._await(Applied, _ACK_BACKSTOP_S)
            assert isinstance(applied, Applied)
            if not effort(applied.assistance) <= effort(assistance) + _ECHO_ROUNDING:
                raise DeviceError(
                    f"The exoskeleton applied more than was sent: {applied.assistance.by_name()}. "
                    "Cut its power."
                )
            yield BenchStep(applied.assistance, self.now_s() - sent_s)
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
