"""What a session needs from an exoskeleton driver."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from hilo.profile import Assistance


@dataclass(frozen=True, slots=True)
class Applied:
    """The device accepted the latest assistance. These are the values it echoed."""

    assistance: Assistance
    type: Literal["applied"] = "applied"


@dataclass(frozen=True, slots=True)
class LinkFault:
    """The device or the line failed. Reported once; `LinkReady` follows if it comes back."""

    reason: str
    type: Literal["link_fault"] = "link_fault"


@dataclass(frozen=True, slots=True)
class LinkReady:
    """The device answers and commands zero torque."""

    type: Literal["link_ready"] = "link_ready"


LinkEvent: TypeAlias = Applied | LinkFault | LinkReady


class ExoskeletonLink(Protocol):
    """A driver. No method blocks for long or raises for a device fault, and none uses a thread.

    Retries, reconnection and the heartbeat all happen inside `poll`, so a hung session loop
    silences the heartbeat and the device's watchdog takes the torque away.
    """

    def apply(self, assistance: Assistance, now_s: float) -> None:
        """Send a profile, replacing any still in flight. `Applied` or `LinkFault` follows."""

    def stop(self, now_s: float) -> None:
        """Ramp to zero torque at once, and cancel any profile in flight."""

    def poll(self, now_s: float) -> list[LinkEvent]:
        """Service the line. The first event is `LinkReady`, or `LinkFault` if nothing answers."""

    def close(self) -> None:
        """Command zero torque as a last act, then release the port."""
