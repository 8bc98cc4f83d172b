"""The host's side of the serial protocol. It has no thread and no clock of its own.

Two numbers keep old frames harmless. Every frame, retries included, takes a new sequence number,
and the device ignores any that is not the newest, so nothing sent before a stop can undo it.
The device also begins a new epoch whenever it drops the torque by itself, and refuses profiles
from another epoch; the link never sends the same torque again under the new one.

A late frame must not keep the torque on. So each command says when it was sent, and the watchdog
counts from then. A device that cannot tell is asked for half the watchdog time: a frame that is
later than that finds the watchdog fired, and one just in time adds the other half.
"""

import math
from dataclasses import dataclass

from devices.exo.handshake import (
    SEND_PERIOD_S,
    AnyLegs,
    AnyLimits,
    DeviceClock,
    Handshake,
    RefusedError,
)
from devices.exo.messages import (
    UNCONDITIONAL,
    Cause,
    Command,
    Describe,
    Description,
    FrameReader,
    Hello,
    Info,
    Kind,
    Message,
    Result,
    StatusReply,
    decode,
    encode,
)
from devices.exo.ports import BytePort, ReopeningPort, ReplyTimeout
from devices.exo.settings import ExoskeletonSettings
from hilo.controller import ANKLE, Controller
from hilo.exoskeleton import Applied, LinkEvent, LinkFault, LinkReady
from hilo.profile import Assistance
from hilo.safety import Envelope, SafetySettings

_MOST_REMEMBERED = 512
_NEARLY = 0.85
_DROPPED_TORQUE = {
    int(Cause.WATCHDOG): "the exoskeleton's watchdog fired, as this computer or the line "
    "stalled; close other programs, and check the cable",
    int(Cause.FAULT): "the exoskeleton reported a passing fault; look at its drives and sensors",
    int(Cause.STOP): "the exoskeleton was stopped by another program; close that program",
}
_RESTARTED = "the exoskeleton restarted; check its power supply"


@dataclass(slots=True)
class _Request:
    legs: AnyLegs
    deadline_s: float
    timeout: ReplyTimeout

    def overdue(self, now_s: float) -> bool:
        """Torque asked for before a stall of ours is stale; zero torque never is."""
        return now_s > self.deadline_s if self.legs.has_torque else self.timeout.exhausted(now_s)


@dataclass(frozen=True, slots=True)
class _Sent:
    time_s: float
    kind: Kind
    request: _Request | None


class SerialLink:
    """An `ExoskeletonLink` over an open port. With `bench`, the device keeps its own gait clock."""

    def __init__(
        self,
        port: BytePort,
        settings: ExoskeletonSettings,
        mass_kg: float,
        *,
        controller: Controller = ANKLE,
        bench: bool = False,
    ) -> None:
        self.refusal: str | None = None  # why the device that last answered will not be driven
        self._envelope = Envelope(SafetySettings(), mass_kg, controller)
        self._handshake = Handshake(settings, self._envelope)
        self._clock = DeviceClock()
        self._port = ReopeningPort(port)
        self._settings = settings
        self._mass_kg = mass_kg
        self._profile_kind = Kind.BENCH if bench else Kind.PROFILE
        self._reader = FrameReader()
        self._events: list[LinkEvent] = []
        self._ready = False
        self._fault: str | None = None
        self._sequence = 0
        self._epoch = 0
        self._unanswered: dict[int, _Sent] = {}
        self._last_sent_s = self._resumed_s = -math.inf
        self._answered_sent_s = -math.inf  # when the newest frame known to have arrived was sent
        self._stop_from: int | None = 1  # a stop is owed, and frames from this number on count
        self._request: _Request | None = None
        self._confirmed: bytes | None = None  # what heartbeats must echo
        self._torque_sent = False
        self._silence = ReplyTimeout(settings.connect_timeout_s)

    @property
    def limits(self) -> AnyLimits | None:
        """The device's own, once the handshake has accepted them."""
        return self._handshake.limits

    @property
    def watchdog_s(self) -> float:
        """What the device is asked for."""
        cannot_tell_lateness = self._handshake.info and self._handshake.info.clock_ms is None
        return self._settings.watchdog_s / (2 if cannot_tell_lateness else 1)

    def greet(self, now_s: float) -> bool:
        """`poll`, but the events are kept for later. True once there is one."""
        self._events = self.poll(now_s)
        return bool(self._events)

    def apply(self, assistance: Assistance, now_s: float) -> None:
        if not (self._ready and self.limits):
            self._fault = self._fault or "the exoskeleton has not answered yet"
            self._events.append(LinkFault(self._fault))
            return
        try:
            legs = self.limits.rounded(assistance, self._envelope, self._mass_kg)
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
            if isinstance(reply, Info | Description | StatusReply):
                self._on_reply(reply, now_s)
        self._check_deadlines(now_s)
        if now_s - self._last_sent_s >= SEND_PERIOD_S:
            self._send(now_s)
        events, self._events = self._events, []
        return events

    def close(self) -> None:
        stop = Command(Kind.STOP, UNCONDITIONAL, round(1000 * self.watchdog_s))
        self._port.write(2 * encode(stop), math.inf)
        self._port.close()

    def _send(self, now_s: float) -> None:
        """While a stop is owed nothing else is sent that could keep a profile alive."""
        messages = [] if self.limits else self._greetings(now_s)
        values = b""
        if self._stop_from is not None:
            kind = Kind.STOP
        elif self._request and self._may_send_profile(now_s):
            kind, values = self._profile_kind, self._request.legs.pack()
            self._torque_sent |= self._request.legs.has_torque
        else:
            kind = Kind.HEARTBEAT
        number, watchdog_ms = self._number(kind, now_s), round(1000 * self.watchdog_s)
        messages.append(
            Command(kind, number, watchdog_ms, self._epoch, values, self._clock.at(now_s))
        )
        self._port.write(b"".join(map(encode, messages)), now_s)
        self._resumed_s, self._last_sent_s = self._resumed_at(now_s), now_s

    def _greetings(self, now_s: float) -> list[Message]:
        if self._handshake.info:
            items = self._handshake.questions()
            return [Describe(self._number(Kind.DESCRIBE, now_s), item) for item in items]
        # Two ask for the clock, or a line that loses every other frame could lose them all. The
        # third is for a device that takes only the shortest HELLO.
        version = 1 if self._envelope.controller.is_ankle else 2
        return [Hello(self._number(Kind.HELLO, now_s), version, clock) for clock in (0, 0, None)]

    def _may_send_profile(self, now_s: float) -> bool:
        """After a silence the epoch may have moved on, so a heartbeat asks for it first."""
        answered_lately = now_s - self._answered_sent_s < _NEARLY * self._settings.watchdog_s
        return answered_lately and self._answered_sent_s >= self._resumed_at(now_s)

    def _resumed_at(self, now_s: float) -> float:
        """The end of our last pause in sending that may have let the watchdog fire."""
        paused = now_s - self._last_sent_s >= _NEARLY * self.watchdog_s
        return now_s if paused else self._resumed_s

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

    def _on_reply(self, reply: Info | Description | StatusReply, now_s: float) -> None:
        if not (sent := self._match(reply.sequence, now_s)):
            return
        if isinstance(reply, StatusReply):
            self._on_status(reply, sent)
        else:
            self._on_greeting(reply)
        clock_ms = None if isinstance(reply, Description) else reply.clock_ms
        if (
            clock_ms is not None
            and self._handshake.info
            and self._handshake.info.clock_ms is not None
        ):
            self._clock.observe(clock_ms, sent.time_s, now_s)

    def _on_greeting(self, reply: Info | Description) -> None:
        if isinstance(reply, Info):
            self._sequence = max(self._sequence, reply.last_sequence)  # an earlier host's count
        try:
            self._handshake.take(reply)
        except RefusedError as error:
            if self.refusal != str(error):
                self.refusal, self._fault = str(error), None  # it says more than an earlier fault
                self._fail(self.refusal)
            self._greet_again()

    def _greet_again(self) -> None:
        self._handshake.restart()
        self._clock = DeviceClock()

    def _on_status(self, status: StatusReply, sent: _Sent) -> None:
        if self.limits is None:
            return
        if status.result == Result.NO_HANDSHAKE:
            self._fail(_RESTARTED)
            self._greet_again()
        elif status.result == Result.OLD_SEQUENCE:
            if not self._ready:
                self._greet_again()  # to learn the device's count
        else:
            problem = self._problem(status, sent, self.limits.no_profile)
            self._epoch = status.epoch
            if problem:
                self._fail(problem)
            elif status.result == Result.OK:
                self._on_accepted(status, sent)

    def _problem(self, status: StatusReply, sent: _Sent, no_profile: bytes) -> str | None:
        if status.fault_code:
            return f"the exoskeleton reports fault code {status.fault_code}; see its firmware"
        harmless = status.cause == Cause.WATCHDOG and not self._torque_sent
        if self._ready and status.epoch != self._epoch and not harmless:
            return _DROPPED_TORQUE.get(status.cause, _RESTARTED)
        if status.result == Result.OUTSIDE_LIMITS:
            less = "ask for less, and " if sent.kind == Kind.BENCH else ""
            remedy = f"{less}keep the lab's settings within them (`hilo check` says how)"
            return f"the firmware refused a profile outside its limits; {remedy}"
        if status.epoch != self._epoch:
            self._confirmed = None
        expected = self._confirmed if sent.kind == Kind.HEARTBEAT else no_profile
        if sent.kind == self._profile_kind and sent.request:
            expected = sent.request.legs.pack()
        if status.result == Result.OK and expected not in (None, status.values):
            return (
                "the exoskeleton's echo differs from the profile that was sent; check its firmware"
            )
        return None

    def _on_accepted(self, status: StatusReply, sent: _Sent) -> None:
        self._answered_sent_s = sent.time_s
        self._silence = ReplyTimeout(self._settings.reply_timeout_s)
        if sent.kind == Kind.STOP and self._stop_from and status.sequence >= self._stop_from:
            self._stop_from, self._torque_sent = None, False
            if not self._ready:
                self._ready, self._fault, self.refusal = True, None, None
                self._events.append(LinkReady())
        elif sent.kind == self._profile_kind and self._request and sent.request is self._request:
            legs, controller = self._request.legs, self._envelope.controller  # the echo equals them
            self._request, self._confirmed, self._torque_sent = None, status.values, legs.has_torque
            by_name = [leg.by_name() for leg in legs.assistance(self._mass_kg).legs]
            row = [leg[name] for leg in by_name for name in controller.names]
            self._events.append(Applied(controller.assistance(row)))

    def _check_deadlines(self, now_s: float) -> None:
        if self._port.lost:
            self._fail("the exoskeleton's port has gone; check the cable")
            self._greet_again()  # another device may come back under the same name
        elif self._silence.exhausted(now_s):
            self._fail(
                "writes to the exoskeleton's port are blocked; replug it"
                if self._port.blocked
                else "the exoskeleton does not answer; check its power, cable, firmware and baud"
            )
        elif self._request and self._request.overdue(now_s):
            self._fail("the exoskeleton did not confirm a profile in time; check the cable")

    def _fail(self, reason: str) -> None:
        if self._fault is None:
            self._fault, self._ready = reason, False
            self._events.append(LinkFault(reason))
            self._owe_stop()
            self._last_sent_s = -math.inf

    def _owe_stop(self) -> None:
        self._request = self._confirmed = None
        self._stop_from = self._sequence + 1
