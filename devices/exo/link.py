"""The host's side of the serial protocol. It has no thread and no clock of its own.

Two numbers keep old frames harmless. Every frame, retries included, takes a new sequence number,
and the device ignores any that is not the newest, so nothing sent before a stop can undo it.
The device also begins a new epoch whenever it drops the torque by itself, and refuses profiles
from another epoch; the link never sends the same torque again under the new one.
"""

import math
from dataclasses import dataclass

from devices.exo.framing import FrameReader
from devices.exo.messages import (
    NO_PROFILE,
    UNCONDITIONAL,
    VERSION,
    Cause,
    Command,
    Hello,
    Info,
    Kind,
    Legs,
    Limits,
    Result,
    Status,
    decode,
    encode,
)
from devices.exo.patience import ReplyTimeout
from devices.exo.ports import BytePort, ReopeningPort
from devices.exo.settings import ExoskeletonSettings
from hilo.exoskeleton import Applied, LinkEvent, LinkFault, LinkReady
from hilo.profile import Assistance

_SEND_PERIOD_S = 0.045
_MOST_REMEMBERED = 512
_DROPPED_TORQUE = {
    int(Cause.WATCHDOG): "the exoskeleton's watchdog fired: this computer or the line stalled",
    int(Cause.FAULT): "the exoskeleton reported a passing fault",
    int(Cause.STOP): "the exoskeleton was stopped by another program",
}
_RESTARTED = "the exoskeleton restarted; check its power supply"


@dataclass(slots=True)
class _Request:
    legs: Legs
    deadline_s: float
    patience: ReplyTimeout

    def overdue(self, now_s: float) -> bool:
        """Torque asked for before a stall of ours is stale; zero torque never is."""
        return now_s > self.deadline_s if self.legs.has_torque else self.patience.exhausted(now_s)


@dataclass(frozen=True, slots=True)
class _Sent:
    time_s: float
    kind: Kind
    request: _Request | None


class SerialLink:
    """An `ExoskeletonLink` over an open port. With `bench`, the device keeps its own gait clock."""

    def __init__(
        self, port: BytePort, settings: ExoskeletonSettings, mass_kg: float, *, bench: bool = False
    ) -> None:
        self.limits: Limits | None = None  # the device's own, once it has answered the handshake
        self._port = ReopeningPort(port)
        self._settings = settings
        self._mass_kg = mass_kg
        self._profile_kind = Kind.BENCH if bench else Kind.PROFILE
        self._watchdog_ms = round(1000 * settings.watchdog_s)
        self._reader = FrameReader()
        self._events: list[LinkEvent] = []
        self._ready = False
        self._fault: str | None = None
        self._sequence = 0
        self._epoch = 0
        self._unanswered: dict[int, _Sent] = {}
        self._last_sent_s = -math.inf
        self._watchdog_fed_s = -math.inf  # when the newest frame known to have arrived was sent
        self._stop_from: int | None = 1  # a stop is owed, and frames from this number on count
        self._request: _Request | None = None
        self._confirmed: Legs | None = None  # what heartbeats must echo
        self._torque_sent = False
        self._patience = ReplyTimeout(settings.connect_timeout_s)

    def apply(self, assistance: Assistance, now_s: float) -> None:
        if not self._ready:
            self._fault = self._fault or "the exoskeleton has not answered yet"
            self._events.append(LinkFault(self._fault))
            return
        try:
            legs = Legs.of(assistance, self._mass_kg)
        except ValueError as error:
            self._fail(str(error))
        else:
            timeout_s = self._settings.reply_timeout_s
            self._request = _Request(legs, now_s + timeout_s, ReplyTimeout(timeout_s))
            self._confirmed = None
        if self._stop_from is not None or self._may_send_profile(now_s):
            self._send(now_s)

    def stop(self, now_s: float) -> None:
        self._owe_stop()
        self._send(now_s)

    def poll(self, now_s: float) -> list[LinkEvent]:
        for body in self._reader.feed(self._port.read(now_s)):
            reply = decode(body)
            if isinstance(reply, Info | Status) and (sent := self._match(reply.sequence, now_s)):
                if isinstance(reply, Info):
                    self._on_info(reply)
                else:
                    self._on_status(reply, sent)
        self._check_deadlines(now_s)
        if now_s - self._last_sent_s >= _SEND_PERIOD_S:
            self._send(now_s)
        events, self._events = self._events, []
        return events

    def close(self) -> None:
        self._port.write(2 * encode(Command(Kind.STOP, UNCONDITIONAL, self._watchdog_ms)), math.inf)
        self._port.close()

    def _send(self, now_s: float) -> None:
        """While a stop is owed nothing else is sent that could keep a profile alive."""
        data = b""
        if self.limits is None:  # twice, or a line that loses every other frame would lose them all
            data = 2 * encode(Hello(self._number(Kind.HELLO, now_s)))
        legs = NO_PROFILE
        if self._stop_from is not None:
            kind = Kind.STOP
        elif self._request and self._may_send_profile(now_s):
            kind, legs = self._profile_kind, self._request.legs
            self._torque_sent |= legs.has_torque
        else:
            kind = Kind.HEARTBEAT
        command = Command(kind, self._number(kind, now_s), self._watchdog_ms, self._epoch, legs)
        self._port.write(data + encode(command), now_s)
        self._last_sent_s = now_s

    def _may_send_profile(self, now_s: float) -> bool:
        """After a silence the epoch may have moved on, so a heartbeat asks for it first."""
        return now_s - self._watchdog_fed_s < self._settings.watchdog_s * 0.85

    def _number(self, kind: Kind, now_s: float) -> int:
        self._sequence += 1
        self._unanswered[self._sequence] = _Sent(now_s, kind, self._request)
        if len(self._unanswered) > _MOST_REMEMBERED:
            del self._unanswered[next(iter(self._unanswered))]
        return self._sequence

    def _match(self, sequence: int, now_s: float) -> _Sent | None:
        """The frame that a reply answers, unless the reply is a repeat, overtaken or too late."""
        sent = self._unanswered.get(sequence)
        if sent is None or now_s - sent.time_s > self._settings.reply_timeout_s:
            return None
        self._unanswered = {n: other for n, other in self._unanswered.items() if n > sequence}
        return sent

    def _on_info(self, info: Info) -> None:
        if info.version != VERSION:
            self._fail(
                f"the firmware speaks protocol version {info.version} and hilo version {VERSION}; "
                "rebuild it with the sources of this release"
            )
        elif info.limits.max_watchdog_ms < self._watchdog_ms:
            self._fail(
                "exoskeleton.watchdog_s is longer than the firmware allows; "
                f"set it to {info.limits.max_watchdog_ms / 1000:g} or less"
            )
        else:
            self.limits = info.limits
            self._sequence = max(self._sequence, info.last_sequence)  # an earlier host's count

    def _on_status(self, status: Status, sent: _Sent) -> None:
        if self.limits is None:
            return
        if status.result in (Result.NO_HANDSHAKE, Result.OLD_SEQUENCE):
            self._on_out_of_step(status)
            return
        problem = self._problem(status, sent)
        self._epoch = status.epoch
        if problem:
            self._fail(problem)
        elif status.result == Result.OK:
            self._on_accepted(status, sent)

    def _on_out_of_step(self, status: Status) -> None:
        if status.result == Result.NO_HANDSHAKE:
            self._fail(_RESTARTED)
            self.limits = None
        elif not self._ready:
            self.limits = None  # greet again to learn the device's count

    def _problem(self, status: Status, sent: _Sent) -> str | None:
        if status.fault_code:
            return f"the exoskeleton reports fault code {status.fault_code}"
        harmless = status.cause == Cause.WATCHDOG and not self._torque_sent
        if self._ready and status.epoch != self._epoch and not harmless:
            return _DROPPED_TORQUE.get(status.cause, _RESTARTED)
        if status.result == Result.OUTSIDE_LIMITS:
            return "the firmware refused a profile outside its limits; tighten `safety` to match"
        if status.epoch != self._epoch:
            self._confirmed = None
        expected = self._confirmed if sent.kind == Kind.HEARTBEAT else NO_PROFILE
        if sent.kind == self._profile_kind and sent.request:
            expected = sent.request.legs
        if status.result == Result.OK and expected not in (None, status.legs):
            return "the exoskeleton's echo differs from the profile that was sent"
        return None

    def _on_accepted(self, status: Status, sent: _Sent) -> None:
        self._watchdog_fed_s = sent.time_s
        self._patience = ReplyTimeout(self._settings.reply_timeout_s)
        if sent.kind == Kind.STOP and self._stop_from and status.sequence >= self._stop_from:
            self._stop_from, self._torque_sent = None, False
            if not self._ready:
                self._ready, self._fault = True, None
                self._events.append(LinkReady())
        elif sent.kind == self._profile_kind and self._request and sent.request is self._request:
            self._request, self._confirmed = None, status.legs
            self._torque_sent = status.legs.has_torque
            self._events.append(Applied(status.legs.assistance(self._mass_kg)))

    def _check_deadlines(self, now_s: float) -> None:
        if self._port.lost:
            self._fail("the exoskeleton's port has gone; check the cable")
            self.limits = None  # another device may come back under the same name
        elif self._patience.exhausted(now_s):
            self._fail(
                "writes to the exoskeleton's port are blocked; replug it"
                if self._port.blocked
                else "the exoskeleton does not answer; check its power, cable, firmware and baud"
            )
        elif self._request and self._request.overdue(now_s):
            self._fail("the exoskeleton did not confirm a profile in time")

    def _fail(self, reason: str) -> None:
        if self._fault is None:
            self._fault, self._ready = reason, False
            self._events.append(LinkFault(reason))
            self._owe_stop()
            self._last_sent_s = -math.inf

    def _owe_stop(self) -> None:
        self._request = self._confirmed = None
        self._stop_from = self._sequence + 1
