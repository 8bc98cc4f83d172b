"""The only maker of torque commands. Nothing reaches the wire without passing the envelope here."""

from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.session.events import ScoredStride
from hilo.session.records import Apply, StopTorque

ACK_TIMEOUT_S = 5.0  # a backstop: drivers report a silent device much sooner
FRESH_STRIDE_S = 1.5  # an older stride came out of a backlog, and says nothing of now
_ECHO_TORQUE_NM_PER_KG = 0.01  # what a driver's rounding may change
_ECHO_TIMING_PCT = 0.5


class UnsafeError(Exception):
    """A profile, ours or the device's, broke the envelope."""


class Actuator:
    def __init__(self, envelope: Envelope, start: Assistance) -> None:
        self._envelope = envelope
        self.commanded = start.with_torque_scaled(0.0)
        self.applied = self.commanded
        self._sent_s = float("-inf")
        self._awaiting_echo = False

    def step(self, now_s: float, stride: ScoredStride, target: Assistance) -> Apply | None:
        """One step towards `target`, if a good stride has just ended since the last change."""
        due = stride.rejected is None and self._sent_s < stride.end_s > now_s - FRESH_STRIDE_S
        if not due or self._awaiting_echo or self.commanded == target:
            return None
        if reason := self._envelope.violation(target):
            raise UnsafeError(f"an illegal profile was withheld ({reason})")
        proposed = self._envelope.step_towards(self.commanded, target)
        if reason := self._envelope.step_violation(self.commanded, proposed):
            raise UnsafeError(f"an illegal profile was withheld ({reason})")
        self.commanded, self._sent_s, self._awaiting_echo = proposed, now_s, True
        return Apply(proposed)

    def stop(self, now_s: float) -> StopTorque:
        self.commanded = self.applied = self.commanded.with_torque_scaled(0.0)
        self._sent_s, self._awaiting_echo = now_s, False
        return StopTorque()

    def confirm(self, echo: Assistance) -> bool:
        """Take the device's echo. False if it crossed with a stop, which has overruled it."""
        if not self._awaiting_echo:
            return False
        tolerances = (_ECHO_TORQUE_NM_PER_KG, *[_ECHO_TIMING_PCT] * 3)
        for sent, echoed in zip(self.commanded.legs, echo.legs, strict=True):
            for a, b, tolerance in zip(sent.values(), echoed.values(), tolerances, strict=True):
                if not abs(a - b) <= tolerance:
                    raise UnsafeError(f"the exoskeleton applied {b:.4g} where {a:.4g} was sent")
        self.applied, self._awaiting_echo = echo, False
        return True

    def has_reached(self, target: Assistance) -> bool:
        return self.commanded == target and not self._awaiting_echo

    def is_unanswered(self, now_s: float) -> bool:
        return self._awaiting_echo and now_s - self._sent_s > ACK_TIMEOUT_S
