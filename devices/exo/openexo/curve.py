"""Our profile in OpenExo's terms, where time is percent of toe contact and not of the stride."""

import itertools
from typing import NamedTuple

from devices.exo.openexo.wire import Index, Writer
from hilo.errors import InputError
from hilo.profile import Assistance, Profile
from hilo.safety import Envelope

_MARGIN_PCT = 0.1  # of the stride, between the safety limits and the ends of toe contact
_GRID_STEPS = range(-4, 5)  # crosses the widest run of values that would need an escape


class ContactCurve(NamedTuple):
    """In the order of `Index`."""

    torque_nm: float
    peak: float
    rise: float
    fall: float


RESTING = ContactCurve(0.0, 80.0, 50.0, 15.05)


class Converter:
    def __init__(
        self, contact_pct: tuple[float, float], writer: Writer, envelope: Envelope, mass_kg: float
    ) -> None:
        self._start_pct, end_pct = contact_pct
        self._scale = 100 / (end_pct - self._start_pct)
        self._writer = writer
        self._envelope = envelope
        self._mass_kg = mass_kg
        limits = envelope.settings
        earliest_pct = round(self._start_pct + _MARGIN_PCT, 2)
        latest_pct = round(end_pct - _MARGIN_PCT, 2)
        if limits.earliest_onset_pct < earliest_pct or limits.latest_end_pct > latest_pct:
            raise InputError(
                "OpenExo can give torque only while the toe sensor is closed. Set "
                f"safety.earliest_onset_pct={max(earliest_pct, limits.earliest_onset_pct):g} and "
                f"safety.latest_end_pct={min(latest_pct, limits.latest_end_pct):g}."
            )

    def curve(self, profile: Profile) -> ContactCurve:
        """The nearest curve that is safe to send and still inside the envelope.

        The firmware reads outside its arrays when its whole-number phase equals peak + fall.
        With peaks on a grid of 0.1 and falls offset by 0.05, no mix of old and new values can.
        """
        if reason := self._envelope.violation(Assistance.symmetric(profile)):
            raise ValueError(f"an illegal profile was withheld ({reason})")
        torque_nm = self._writer.plain_below(
            max(0.0, profile.peak_torque_nm_per_kg * self._mass_kg)
        )
        options = itertools.product(
            self._grid((profile.peak_time_pct - self._start_pct) * self._scale),
            self._grid(profile.rise_time_pct * self._scale),
            self._grid(profile.fall_time_pct * self._scale, offset=0.05),
        )
        for peak, rise, fall in sorted(options, key=lambda o: o[0][0] + o[1][0] + o[2][0]):
            curve = ContactCurve(torque_nm, peak[1], rise[1], fall[1])
            if not self._envelope.violation(Assistance.symmetric(self.profile(curve))):
                return curve
        raise ValueError("the safety limits leave no room for a timing that OpenExo can take")

    def profile(self, curve: ContactCurve) -> Profile:
        return Profile(
            curve.torque_nm / self._mass_kg,
            self._start_pct + curve.peak / self._scale,
            curve.rise / self._scale,
            curve.fall / self._scale,
        )

    def _grid(self, wanted: float, offset: float = 0.0) -> list[tuple[float, float]]:
        """Squared error and value of the usable grid points around `wanted`."""
        nearest = round(10 * (wanted - offset))
        values = (round((nearest + step) / 10 + offset, 2) for step in _GRID_STEPS)
        return [((v - wanted) ** 2, v) for v in values if self._writer.is_plain(v)]


def write_order(old: ContactCurve, new: ContactCurve) -> list[Index]:
    """Each write acts at once, so no mix on the way may start earlier, end later or pull harder
    than both curves do."""
    later = new.peak >= old.peak
    timing = [Index.FALL, Index.PEAK, Index.RISE] if later else [Index.RISE, Index.PEAK, Index.FALL]
    return [Index.TORQUE, *timing] if new.torque_nm <= old.torque_nm else [*timing, Index.TORQUE]
