"""Protocol 1's payloads: the ankle profile, with torque in 0.01 Nm and time in 0.01 % of stride."""

import itertools
import math
import struct
from typing import NamedTuple

import numpy as np

from hilo.controller import Controller
from hilo.profile import ZERO_TORQUE, Assistance, Profile
from hilo.safety import Envelope

_EIGHT = struct.Struct("<8H")
_FLOAT_NOISE = 2e-7  # in wire units; twice what the safety envelope forgives in a timing
_LATEST_SWING = 9500


class WireLeg(NamedTuple):
    torque: int = 0
    peak: int = 0
    rise: int = 0
    fall: int = 0

    @classmethod
    def near(cls, profile: Profile, mass_kg: float) -> list["WireLeg"]:
        """The ways to round it, closest first. Torque rounds down. Onset, peak, end, rise and fall
        each land on a neighbouring grid point, so they keep any limit given to two decimals."""
        torque, *timings_pct = profile.values()
        if not all(0 <= value <= 300 for value in (torque * mass_kg + 1e-6, *timings_pct)):
            raise ValueError(f"{profile} cannot be sent")
        steps = max(0, math.floor(100 * torque * mass_kg + _FLOAT_NOISE))
        timings = [
            (peak, rise, fall)
            for peak, rise, fall in itertools.product(*map(_grid_points, timings_pct))
            if peak - rise in _grid_points(profile.onset_pct)
            and peak + fall in _grid_points(profile.end_pct)
        ]
        timings.sort(key=lambda timing: math.dist(timing, [100 * each for each in timings_pct]))
        if not timings:
            raise ValueError(f"{profile} cannot be sent")
        return [cls(steps, *timing) for timing in timings]

    def profile(self, mass_kg: float) -> Profile:
        return Profile(
            self.torque / 100 / mass_kg, self.peak / 100, self.rise / 100, self.fall / 100
        )


def _grid_points(time_pct: float) -> range:
    below, above = 100 * time_pct + _FLOAT_NOISE, 100 * time_pct - _FLOAT_NOISE
    return range(math.floor(below), math.ceil(above) + 1)


class Legs(NamedTuple):
    left: WireLeg = WireLeg()
    right: WireLeg = WireLeg()

    def pack(self) -> bytes:
        return _EIGHT.pack(*self.left, *self.right)

    def assistance(self, mass_kg: float) -> Assistance:
        return Assistance(self.left.profile(mass_kg), self.right.profile(mass_kg))

    def felt(self, side: int, gain: float, mass_kg: float) -> tuple[float, ...]:
        """One leg's parameters, part of the way down a ramp."""
        leg = self[side]
        if not gain:
            return ZERO_TORQUE.left.values()
        return (gain * leg.torque / 100 / mass_kg, *leg.profile(mass_kg).values()[1:])

    def assists(self, side: int) -> bool:
        return self[side].torque > 0

    @property
    def has_torque(self) -> bool:
        return self.assists(0) or self.assists(1)


class Limits(NamedTuple):
    """What a protocol 1 device declares. The defaults are the widest that `safety` allows."""

    max_torque: int = 15000
    max_bench_torque: int = 500
    earliest_onset: int = 50
    latest_end: int = 6500  # swing is taken to start here
    min_rise: int = 500
    min_fall: int = 200
    max_watchdog_ms: int = 5000
    ramp_ms: int = 250

    @property
    def version(self) -> int:
        return 1

    @property
    def names(self) -> tuple[str, ...]:
        return ZERO_TORQUE.left.names

    @property
    def no_profile(self) -> bytes:
        return bytes(_EIGHT.size)

    @classmethod
    def read(cls, payload: bytes) -> "Limits":
        return cls(*_EIGHT.unpack(payload))

    def pack(self) -> bytes:
        return _EIGHT.pack(*self)

    def legs(self, values: bytes) -> Legs:
        numbers = _EIGHT.unpack(values)
        return Legs(WireLeg(*numbers[:4]), WireLeg(*numbers[4:]))

    def allow(self, values: bytes, *, bench: bool) -> bool:
        return all(
            leg.torque <= self.max_torque
            and (not bench or leg.torque <= self.max_bench_torque)
            and leg.rise >= max(1, self.min_rise)
            and leg.fall >= max(1, self.min_fall)
            and leg.peak - leg.rise >= self.earliest_onset
            and leg.peak + leg.fall <= self.latest_end
            for leg in self.legs(values)
        )

    def rounded(self, assistance: Assistance, envelope: Envelope, mass_kg: float) -> Legs:
        """The closest values on the wire that keep any linear limits which the lab has added."""
        pairs = itertools.product(*(WireLeg.near(leg, mass_kg) for leg in assistance.profiles))
        options = [Legs(*pair) for pair in pairs]
        if assistance.left == assistance.right:
            options = [legs for legs in options if legs.left == legs.right]
        return min(options, key=lambda legs: _excess(legs.assistance(mass_kg), envelope.controller))

    def objection(self, envelope: Envelope) -> str | None:
        """Why this device cannot serve the lab, then "; " and the remedy."""
        if not envelope.controller.is_ankle:
            return (
                "the firmware speaks protocol 1, which carries only the ankle profile; declare "
                "these parameters in it (docs/serial-protocol.md), or remove controller.parameters"
            )
        if self.latest_end > _LATEST_SWING:
            return (
                f"the firmware allows torque until {self.latest_end / 100:g} % of the stride, "
                "which leaves no swing to change profile in; "
                f"set its latest end to {_LATEST_SWING} or less"
            )
        return None


def _excess(assistance: Assistance, controller: Controller) -> float:
    excesses = (np.dot(each.weights, assistance.row()) - each.bound for each in controller.limits)
    return round(float(max([0.0, *excesses])), 9)
