"""What the host learns of a device before any profile: its declaration, and its clock."""

import itertools
import struct
from functools import lru_cache
from typing import TypeAlias

from devices.exo.messages import Description, Info, ms_between
from devices.exo.protocol1 import Legs, Limits
from devices.exo.protocol2 import Declaration, NamedLegs
from devices.exo.settings import ExoskeletonSettings
from hilo.safety import Envelope

AnyLimits: TypeAlias = Limits | Declaration
AnyLegs: TypeAlias = Legs | NamedLegs

SEND_PERIOD_S = 0.045
LONGEST_RAMP_MS = 1000  # about a stride
_ASKED_AT_ONCE = 4
_STATUS_BYTES = 23  # on the wire, less its values
_SLOWEST_DELIVERY_MS = 100


class RefusedError(Exception):
    """The device is unsafe, or is not the one in the settings. The text is "cause; remedy"."""


class Handshake:
    """Gathers an INFO and, in protocol 2, the descriptions that it announces."""

    def __init__(self, settings: ExoskeletonSettings, envelope: Envelope) -> None:
        self._settings = settings
        self._envelope = envelope
        self._objection = lru_cache(1)(self._find_objection)  # a refused device is asked again
        self.restart()

    def restart(self) -> None:
        self.info: Info | None = None
        self.limits: AnyLimits | None = None  # once they are whole and accepted
        self._answered_before = False
        self._missing: list[int] = []
        self._descriptions: dict[int, bytes] = {}

    def questions(self) -> list[int]:
        """A few of the missing items, so that a small device's buffers cope."""
        return list(itertools.islice(itertools.cycle(self._missing), _ASKED_AT_ONCE))

    def take(self, reply: Info | Description) -> None:
        """Raises `RefusedError`."""
        try:
            limits = self._read(reply)
        except (ValueError, struct.error) as error:
            raise RefusedError(
                f"the firmware's declaration cannot be read ({error}); "
                "compare it with docs/serial-protocol.md"
            ) from None
        if limits:
            if objection := self._objection(limits):
                raise RefusedError(objection)
            self.limits = limits

    def _read(self, reply: Info | Description) -> AnyLimits | None:
        if isinstance(reply, Info) and self.info is None:
            # A board that woke in mid-burst heard only the HELLO that asks for no clock.
            if reply.clock_ms is None and not self._answered_before:
                self._answered_before = True
                return None
            self.info = reply
            if reply.version == 1:
                return Limits.read(reply.limits)
            if reply.version != 2:
                raise RefusedError(
                    f"the firmware speaks protocol version {reply.version}, and hilo 1 and 2; "
                    "rebuild it with the sources of this release"
                )
            self._missing = list(Declaration.items(reply.limits))
        elif isinstance(reply, Description) and self.info and reply.item in self._missing:
            self._missing.remove(reply.item)
            self._descriptions[reply.item] = reply.content
            if not self._missing:
                return Declaration.read(self.info.limits, self._descriptions)
        return None

    def _find_objection(self, limits: AnyLimits) -> str | None:
        if limits.ramp_ms > LONGEST_RAMP_MS:
            return (
                f"the firmware takes {limits.ramp_ms / 1000:g} s to ramp to zero, so a stop would "
                f"not stop it; set its ramp to {LONGEST_RAMP_MS} ms or less (250 is usual)"
            )
        if limits.max_watchdog_ms < round(1000 * self._settings.watchdog_s):
            return (
                "exoskeleton.watchdog_s is longer than the firmware allows; set it to "
                f"{limits.max_watchdog_ms / 1000:g} or less, or raise the limit in the firmware"
            )
        # Each command draws an echo, at ten bits a byte.
        if 10 * (_STATUS_BYTES + len(limits.no_profile)) / SEND_PERIOD_S > self._settings.baud:
            return (
                f"{self._settings.baud} baud is too slow for {len(limits.names)} parameters; "
                "use 38400 or more, in exoskeleton.baud and in the firmware"
            )
        return limits.objection(self._envelope)


class DeviceClock:
    """Tells the time by the device's clock, so that a command can say when it was sent.

    The device read its clock between our sending and our reading of its reply:

        clock - received <= offset <= clock - sent

    The offset moves only as far as each reply demands. So it follows drift, but a late frame,
    which only widens the interval, cannot move it.
    """

    def __init__(self) -> None:
        self._offset_ms: int | None = None

    def observe(self, clock_ms: int, sent_s: float, received_s: float) -> None:
        lowest, highest = clock_ms - round(1000 * received_s), clock_ms - round(1000 * sent_s)
        if self._offset_ms is None:
            above_lowest_ms = _SLOWEST_DELIVERY_MS
        else:
            above_lowest_ms = max(0, ms_between(lowest, self._offset_ms))
        self._offset_ms = min(lowest + above_lowest_ms, highest)

    def at(self, now_s: float) -> int | None:
        """None for a device that does not tell its clock."""
        return None if self._offset_ms is None else round(1000 * now_s) + self._offset_ms
