"""The only maker of torque commands, and the one place where the allowed set is enforced.

Whatever the phase, both the target and each step towards it must pass before they reach the wire.
"""

import numpy as np

from hilo.allowed import AllowedSet
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.session.events import ScoredStride
from hilo.session.records import Apply, StopTorque

ACK_TIMEOUT_S = 5.0  # a backstop: drivers report a silent device much sooner
FRESH_STRIDE_S = 1.5  # an older stride came out of a backlog, and says nothing of now
# What a driver's rounding may change: of the ankle profile in its units, or of a declared range.
_ANKLE_ECHO_TOLERANCES = (0.01, 0.5, 0.5, 0.5)
_ECHO_SHARE = 0.01


class UnsafeError(Exception):
    """A profile, ours or the device's, was not allowed."""


class Actuator:
    def __init__(self, envelope: Envelope, start: Assistance) -> None:
        self._envelope = envelope
        self._controller = controller = envelope.controller
        self._tolerances = _ECHO_SHARE * (controller.high - controller.low)
        if controller.is_ankle:
            self._tolerances = np.tile(_ANKLE_ECHO_TOLERANCES, 2)
        self.commanded = self.applied = controller.scaled(start, 0.0)
        self.awaits_echo = False
        self._sent_s = float("-inf")

    def step(
        self, now_s: float, stride: ScoredStride, target: Assistance, allowed: AllowedSet
    ) -> Apply | None:
        """One step towards `target`, if a good stride has just ended since the last change."""
        due = stride.rejected is None and self._sent_s < stride.end_s > now_s - FRESH_STRIDE_S
        if not due or self.awaits_echo:
            return None
        _require_none(allowed.violation(target))
        if self.commanded == target:
            return None
        proposed = allowed.step_towards(self.commanded, target)
        _require_none(allowed.violation(proposed))
        _require_none(self._envelope.step_violation(self.commanded, proposed))
        self.commanded, self._sent_s, self.awaits_echo = proposed, now_s, True
        return Apply(proposed)

    def stop(self, now_s: float) -> StopTorque:
        self.commanded = self.applied = self._controller.scaled(self.commanded, 0.0)
        self._sent_s, self.awaits_echo = now_s, False
        return StopTorque()

    def confirm(self, echo: Assistance) -> bool:
        """Take the device's echo. False if it crossed with a stop, which has overruled it."""
        if not self.awaits_echo:
            return False
        if any(leg.names != self._controller.names for leg in echo.legs):
            raise UnsafeError("the exoskeleton echoed other parameters than were sent")
        for name, sent, echoed, tolerance in zip(
            self._controller.columns,
            self.commanded.row(),
            echo.row(),
            self._tolerances,
            strict=True,
        ):
            if not abs(sent - echoed) <= tolerance:
                raise UnsafeError(
                    f"the exoskeleton applied {echoed:.4g} where {sent:.4g} was sent ({name})"
                )
        self.applied, self.awaits_echo = echo, False
        return True

    def has_reached(self, target: Assistance) -> bool:
        return self.commanded == target and not self.awaits_echo

    def is_unanswered(self, now_s: float) -> bool:
        return self.awaits_echo and now_s - self._sent_s > ACK_TIMEOUT_S


def _require_none(violation: str | None) -> None:
    if violation:
        raise UnsafeError(f"an illegal profile was withheld ({violation})")
