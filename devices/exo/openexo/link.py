"""Drives OpenExo, which has no acks, ramp or watchdog. See docs/exoskeletons.md before using it.

The Teensy takes one frame per control loop. So each job (connect, apply, stop) is a generator
that `poll` advances by one frame at a time, and a new job replaces the one in hand.
"""

import math
import time
from collections.abc import Callable, Generator, Iterator
from typing import TypeAlias

from devices.exo.openexo import wire
from devices.exo.openexo.curve import RESTING, ContactCurve, Converter, write_order
from devices.exo.openexo.wire import Index, MessageCode, Reply
from devices.exo.ports import BytePort, ReopeningPort, ReplyTimeout
from devices.exo.settings import ExoskeletonSettings
from hilo.errors import InputError
from hilo.exoskeleton import Applied, LinkEvent, LinkFault, LinkReady
from hilo.profile import Assistance
from hilo.safety import Envelope

_Job: TypeAlias = Iterator[bytes]  # empty bytes let a turn pass

_FRAME_GAP_S = 0.009
_ASK_PERIOD_S = 0.2
_BOOT_S = 25.0
_ERROR_QUIET_S = 2.0
_CALIBRATIONS = {
    "torque": [(MessageCode.ZERO_TORQUE_SENSORS, 1.5)],
    "toes": [
        (MessageCode.CALIBRATE_TOES, 5.5),
        (MessageCode.REFINE_TOES, 10.0),
    ],  # the second takes 7 steps
}
_ANKLES = (wire.LEFT_ANKLE, wire.RIGHT_ANKLE)
_ANKLES_BY_SIDES = {1.0: _ANKLES, 2.0: _ANKLES[:1], 3.0: _ANKLES[1:]}
_HIGH_TORQUE = 4.0
_ERRORS = {
    _HIGH_TORQUE: "(torque above 60 Nm); if the ankle bears no such load, zero its torque sensor: "
    "connect once, at rest, with exoskeleton.openexo.calibrate=[torque]",
    5.0: "(torque variance); check the torque sensor and its wiring",
    8.0: "(motor timeout); check the motor's power and its CAN cable",
}
_CUT_POWER = "and may still pull; cut its power, then check the adapter and its wiring"


class _JobError(Exception):
    """The device's answer, or lack of one, ends the job."""


class OpenExoLink:
    def __init__(
        self,
        open_port: Callable[[], BytePort],
        settings: ExoskeletonSettings,
        envelope: Envelope,
        mass_kg: float,
    ) -> None:
        self._settings = settings
        encoding, contact_pct = _required_options(settings)
        self._writer = wire.Writer(encoding)
        self._converter = Converter(contact_pct, self._writer, envelope, mass_kg)
        self._port = ReopeningPort(open_port())
        self._reader = wire.Reader()
        self._motors_off = self._writer.frame(MessageCode.MOTORS, 0)
        self._events: list[LinkEvent] = []
        self._replies: dict[tuple[int, int], Reply] = {}
        self._written = dict.fromkeys(_ANKLES, RESTING)  # for each ankle that the device has
        self._now_s = 0.0
        self._sent_s = self._pinged_s = self._worked_s = self._error_s = -math.inf
        self._ready = self._motors_on = self._calibrated = False
        self._zeroing = "torque" in settings.openexo.calibrate  # until it is done
        # Only at start-up, and not in a closed loop, where a zero taken under load would pull.
        self._may_zero_unasked = settings.openexo.pid_gains is None
        self._fault: str | None = None
        self._patience = ReplyTimeout(max(_BOOT_S, settings.connect_timeout_s))
        self._job = self._connect()

    def apply(self, assistance: Assistance, now_s: float) -> None:
        if not self._ready:
            self._fault = self._fault or "OpenExo is still starting"
            self._events.append(LinkFault(self._fault))
            return
        try:
            curves = dict(
                zip(_ANKLES, map(self._converter.curve, assistance.profiles), strict=True)
            )
        except ValueError as error:
            self._fail(str(error), now_s)
            return
        if any(curve.torque_nm and joint not in self._written for joint, curve in curves.items()):
            self._fail("this OpenExo has one ankle; fix the other leg's torque at 0", now_s)
        else:
            self._job = self._apply(curves)

    def stop(self, now_s: float) -> None:
        self._cut_motors(now_s)
        if self._ready:
            self._job = self._stop()

    def poll(self, now_s: float) -> list[LinkEvent]:
        self._now_s = now_s
        for reply in self._reader.feed(self._port.read(now_s)):
            self._on_reply(reply)
        if self._port.lost:
            self._fail(f"OpenExo has lost its port {_CUT_POWER}", now_s)
        elif self._patience.exhausted(now_s):
            self._fail(f"OpenExo does not answer {_CUT_POWER}", now_s)
        if now_s - self._sent_s >= _FRAME_GAP_S:
            self._take_turn(now_s)
        events, self._events = self._events, []
        return events

    def close(self) -> None:
        frames = [self._motors_off] * 3
        if self._ready:
            frames += self._zero_torque()
        for frame in (*frames, self._writer.frame(MessageCode.STATUS, wire.TRIAL_OFF)):
            if not self._port.lost:
                self._port.write(frame, math.inf)
                time.sleep(_FRAME_GAP_S)
        self._port.close()

    def _take_turn(self, now_s: float) -> None:
        if now_s - self._pinged_s >= _ASK_PERIOD_S and self._pinged_s < self._worked_s:
            self._pinged_s = now_s
            self._write(self._writer.frame(MessageCode.ASK_STATUS), now_s)
            return
        self._worked_s = now_s
        try:
            self._write(next(self._job), now_s)
        except _JobError as error:
            self._fail(str(error), now_s)
            self._job = self._connect(after_s=_ERROR_QUIET_S)

    def _on_reply(self, reply: Reply) -> None:
        value = reply.values[0]
        if reply.code == MessageCode.ERROR:
            self._on_error(value)
        elif reply.code in (MessageCode.STATUS, MessageCode.CONFIG, MessageCode.CONTROLLER):
            self._replies[reply.code, reply.joint * (reply.code == MessageCode.CONTROLLER)] = reply
            self._patience = ReplyTimeout(self._settings.reply_timeout_s)
        if self._ready and reply.code == MessageCode.STATUS and value not in wire.RUNNING:
            self._fail(
                f"OpenExo left its trial (status {value:g}), or restarted; check its battery",
                self._now_s,
            )

    def _on_error(self, code: float) -> None:
        """Torque sensors that were never zeroed read as a high torque, even with the motors off."""
        if code == _HIGH_TORQUE and self._zeroing:
            return
        if code == _HIGH_TORQUE and self._may_zero_unasked:
            self._zeroing, self._job = True, self._connect()
            return
        self._error_s = self._now_s
        meaning = _ERRORS.get(code, "(unknown); look it up in the firmware's error_codes.h")
        self._fail(f"OpenExo reports error {code:g} {meaning}", self._now_s)

    def _connect(self, after_s: float = 0.0) -> _Job:
        yield from self._idle(after_s)
        self._replies.clear()
        while (MessageCode.CONFIG, 0) not in self._replies or self._recent_error():
            yield self._motors_off  # an earlier host may have died with the torque on
            yield self._writer.frame(MessageCode.ASK_CONFIG)
            yield from self._pause(_ASK_PERIOD_S)
        self._written = dict.fromkeys(_ankles(self._replies[MessageCode.CONFIG, 0]), RESTING)
        yield self._motors_off
        if (yield from self._ask(MessageCode.ASK_STATUS, MessageCode.STATUS)) not in wire.RUNNING:
            self._calibrated = False
        if not self._calibrated:
            if self._zeroing or "torque" in self._settings.openexo.calibrate:
                yield from self._calibrate("torque")
                self._zeroing = self._may_zero_unasked = False
            yield from [self._writer.frame(MessageCode.STATUS, wire.TRIAL_ON)] * 2  # loads SD row 0
            yield from [self._motors_off] * 2
        for joint in self._written:
            yield from self._write_everything(joint)
        if not self._calibrated and "toes" in self._settings.openexo.calibrate:
            yield from self._calibrate("toes")
        yield from self._verify()
        self._ready, self._calibrated, self._fault = True, True, None
        self._may_zero_unasked = False
        self._events.append(LinkReady())
        yield from self._idle()

    def _calibrate(self, sensors: str) -> _Job:
        for code, duration_s in _CALIBRATIONS[sensors]:
            yield self._writer.frame(code)
            yield from self._idle(duration_s)

    def _write_everything(self, joint: int) -> _Job:
        gains = self._settings.openexo.pid_gains
        values = {index: RESTING[index] for index in (Index.FALL, *map(Index, range(3)))}
        # The stock SD card's rows switch simulated gait on, which pulls to a clock of its own.
        values |= {Index.SIMULATE_GAIT: 0, Index.DIRECTION: 0, Index.USE_PID: gains is not None}
        values |= zip((Index.P_GAIN, Index.I_GAIN, Index.D_GAIN), gains or (0, 0, 0), strict=True)
        for index, value in values.items():
            plain = value if index == Index.FALL else self._writer.plain_below(value)
            yield from [self._writer.parameter(joint, index, plain)] * 2

    def _apply(self, curves: dict[int, ContactCurve]) -> _Job:
        """Nothing can be read back, so every value goes twice, changed or not."""
        if not self._motors_on:
            yield from self._zero_torque()  # in case this job replaced a stop that had not finished
            yield from self._verify()
            self._motors_on = True
            yield from [self._writer.frame(MessageCode.MOTORS, 1)] * 2
        for joint in self._written:
            for index in write_order(self._written[joint], curves[joint]):
                yield from self._set(joint, index, curves[joint][index])
        yield from self._verify()
        self._events.append(Applied(Assistance(*map(self._converter.profile, curves.values()))))
        yield from self._idle()

    def _stop(self) -> _Job:
        yield from [self._motors_off] * 2
        yield from self._zero_torque()
        yield from self._idle()

    def _zero_torque(self) -> _Job:
        for joint in self._written:
            yield from self._set(joint, Index.TORQUE, 0.0)

    def _set(self, joint: int, index: Index, value: float) -> _Job:
        self._written[joint] = self._written[joint]._replace(**{ContactCurve._fields[index]: value})
        yield from [self._writer.parameter(joint, index, value)] * 2

    def _verify(self) -> _Job:
        """All that the Teensy will tell: it has read this far, and runs the right controller."""
        for joint in self._written:
            controller = yield from self._ask(
                MessageCode.ASK_CONTROLLER, MessageCode.CONTROLLER, joint
            )
            if controller != wire.ZHANG_COLLINS:
                raise _JobError(
                    f"OpenExo runs controller {controller:g}, not Zhang-Collins; "
                    "check exoskeleton.openexo.encoding against its firmware"
                )
        if (yield from self._ask(MessageCode.ASK_STATUS, MessageCode.STATUS)) not in wire.RUNNING:
            raise _JobError("OpenExo is not running a trial; restart it")

    def _ask(
        self, question: MessageCode, answer: MessageCode, joint: int = 0
    ) -> Generator[bytes, None, float]:
        self._replies.pop((answer, joint), None)
        patience, asked_s = ReplyTimeout(self._settings.reply_timeout_s), -math.inf
        while (answer, joint) not in self._replies:
            if patience.exhausted(self._now_s):
                raise _JobError(f"OpenExo does not answer {_CUT_POWER}")
            if self._now_s - asked_s >= _ASK_PERIOD_S:
                asked_s = self._now_s
                yield self._writer.frame(question, joint=joint)
            else:
                yield b""
        return self._replies[answer, joint].values[0]

    def _idle(self, duration_s: float = math.inf) -> _Job:
        until_s = self._now_s + duration_s
        while self._now_s < until_s:
            yield b"" if self._motors_on else self._motors_off
            yield from self._pause(_ASK_PERIOD_S)

    def _pause(self, duration_s: float) -> _Job:
        until_s = self._now_s + duration_s
        while self._now_s < until_s:
            yield b""

    def _recent_error(self) -> bool:
        return self._now_s - self._error_s < _ERROR_QUIET_S

    def _fail(self, reason: str, now_s: float) -> None:
        if self._fault is None:
            self._fault, self._ready = reason, False
            self._events.append(LinkFault(reason))
            self._cut_motors(now_s)
        # Even when already down: a half-finished start-up may have lost some of its writes.
        self._job = self._connect()
        self._patience = ReplyTimeout(_BOOT_S)

    def _cut_motors(self, now_s: float) -> None:
        self._motors_on = False
        self._write(self._motors_off, now_s)

    def _write(self, frame: bytes, now_s: float) -> None:
        if frame:
            self._port.write(frame, now_s)
            self._sent_s = now_s
            if self._port.blocked:  # a lost write would leave an unknown mix of parameters
                self._fail(
                    "writes to OpenExo are blocked; cut its power, then replug the adapter", now_s
                )


def _required_options(settings: ExoskeletonSettings) -> tuple[wire.Encoding, tuple[float, float]]:
    options = settings.openexo
    if not options.accept_no_watchdog:
        raise InputError(
            "OpenExo has no watchdog or acks: it keeps pulling if this computer or the cable "
            "fails, and this driver is untested on hardware. Fit a power cut-off, read "
            "docs/exoskeletons.md, then set exoskeleton.openexo.accept_no_watchdog=true."
        )
    if options.encoding is None:
        raise InputError(
            "exoskeleton.openexo.encoding is not set, and the firmware cannot be asked. "
            "Set float32 for commit dc82bef or later, or int16 for release 1.0.x."
        )
    if options.contact_start_pct is None or options.contact_end_pct is None:
        raise InputError(
            "OpenExo times its torque within toe contact. Measure where that starts and ends in "
            "this wearer's stride, and set exoskeleton.openexo.contact_start_pct and "
            "exoskeleton.openexo.contact_end_pct."
        )
    if options.pid_gains and options.encoding == "int16":
        raise InputError(
            "exoskeleton.openexo.pid_gains needs float32 firmware, because older builds number "
            "these parameters differently. Update the firmware, or remove the gains."
        )
    return options.encoding, (options.contact_start_pct, options.contact_end_pct)


def _ankles(config: Reply) -> tuple[int, ...]:
    if len(config.values) < 5 or config.values[3] != 1 or config.values[4] not in _ANKLES_BY_SIDES:
        raise _JobError("this OpenExo is not set up for ankles; check config.ini on its SD card")
    return _ANKLES_BY_SIDES[config.values[4]]
