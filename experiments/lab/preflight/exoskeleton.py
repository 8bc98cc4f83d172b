"""Greets the exoskeleton and times its answers. The only profile that it sends has zero torque."""

import statistics

from devices.exo.link import SerialLink
from devices.exo.protocol1 import Limits
from experiments.storage.config import SessionConfig
from hilo.exoskeleton import Applied, ExoskeletonLink, LinkEvent, LinkFault, LinkReady
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.setup import working_mass_kg
from hilo.profile import Assistance
from hilo.safety import Envelope
from hilo.session.actuator import ACK_TIMEOUT_S

_ROUND_TRIPS = 3
_CONNECT_BACKSTOP_S = 180.0  # drivers report a silent device sooner; a plug-in might not
_SLOW_SHARE = 0.5  # of the reply timeout
_WIRE_STEPS = 100  # the firmware states its limits in hundredths


class NoLink:
    """Stands in for an exoskeleton whose port would not open."""

    def apply(self, assistance: Assistance, now_s: float) -> None: ...

    def stop(self, now_s: float) -> None: ...

    def poll(self, now_s: float) -> list[LinkEvent]:
        return []

    def close(self) -> None: ...


class LinkProbe:
    """It consumes the link's `LinkReady`, so a session on the same link must be given another."""

    def __init__(
        self, link: ExoskeletonLink, config: SessionConfig, rest: Assistance | None
    ) -> None:
        self._link = link
        self._serial = link if isinstance(link, SerialLink) else None
        self._config = config
        self._controller = config.controller.build()
        self._rest = rest and self._controller.scaled(rest, 0.0)
        self._ready = False
        self._trips_s: list[float] = []
        self._asked_s: float | None = None
        self._findings: list[Finding] = []
        self.is_done = isinstance(link, NoLink)

    def poll(self, now_s: float) -> None:
        """Call on every tick, even once it is done: that keeps the line alive and watched."""
        self._asked_s = now_s if self._asked_s is None else self._asked_s
        for event in self._link.poll(now_s):
            if isinstance(event, LinkFault):
                self._fail(event.reason, now_s)
            elif self.is_done:
                continue
            elif isinstance(event, LinkReady):
                self._on_ready(now_s)
            else:
                self._on_applied(event, now_s - self._asked_s, now_s)
        patience_s = ACK_TIMEOUT_S if self._ready else _CONNECT_BACKSTOP_S
        if not self.is_done and now_s - self._asked_s > patience_s:
            self._fail("the driver gave no answer; check the device's power and cable", now_s)

    def report(self, findings: Findings) -> None:
        settings = self._config.exoskeleton
        findings.problems += self._findings
        if settings.driver == "openexo":
            cause = "OpenExo keeps its torque if this computer or the cable fails."
            remedy = "Keep a switch that cuts its power within reach."
            findings.add(Finding(Code.EXO_NO_WATCHDOG, cause, remedy), grave=False)
        if self._serial and self._serial.watchdog_s < settings.watchdog_s:
            findings.passed.append(
                f"exoskeleton: its firmware cannot tell a late frame, so its watchdog is set to "
                f"{self._serial.watchdog_s:g} s; this release's firmware gets the whole time"
            )
        if len(self._trips_s) < _ROUND_TRIPS:
            findings.skipped.append("exoskeleton round trip: see the problems")
            return
        trip_s = statistics.median(self._trips_s)
        facts = f"confirmed zero torque in {1000 * trip_s:.0f} ms"
        if trip_s > _SLOW_SHARE * settings.reply_timeout_s:
            remedy = "Plug it in without a hub or radio link, or raise exoskeleton.reply_timeout_s."
            slow = Finding(Code.EXO_ROUND_TRIP, f"The exoskeleton only {facts}.", remedy)
            findings.add(slow, grave=False)
        elif not self._findings:
            findings.passed.append(f"exoskeleton: answered, and {facts}")

    def _on_ready(self, now_s: float) -> None:
        self._ready = True
        limits = self._serial.limits if self._serial else None
        if isinstance(limits, Limits) and (tighter := _tighter_limits(limits, self._config)):
            cause = "The firmware would refuse profiles that `safety` allows, pausing the session."
            remedy = f"Set {' '.join(tighter)}, or widen the limits in the firmware."
            self._findings.append(Finding(Code.EXO_LIMITS, cause, remedy))
        self._ask(now_s)

    def _on_applied(self, echo: Applied, trip_s: float, now_s: float) -> None:
        if self._controller.effort(echo.assistance) != 0:
            self._fail("it echoed a torque where zero was sent; cut its power", now_s)
        else:
            self._trips_s.append(trip_s)
            self._ask(now_s)

    def _ask(self, now_s: float) -> None:
        if self._rest and not self._findings and len(self._trips_s) < _ROUND_TRIPS:
            self._asked_s = now_s
            self._link.apply(self._rest, now_s)
        else:
            self._finish(now_s)

    def _fail(self, reason: str, now_s: float) -> None:
        if all(finding.code is Code.EXO_LIMITS for finding in self._findings):
            cause, _, advice = reason.partition("; ")
            remedy = _sentence(advice or "see what the device and its driver say of that")
            code = Code.EXO_ROUND_TRIP if self._ready else Code.EXO_HANDSHAKE
            if self._serial and self._serial.refusal:
                code = Code.EXO_PARAMETERS
            self._findings.append(Finding(code, _sentence(cause), remedy))
        self._finish(now_s)

    def _finish(self, now_s: float) -> None:
        self.is_done = True
        self._link.stop(now_s)


def _tighter_limits(limits: Limits, config: SessionConfig) -> list[str]:
    """Overrides that bring `safety` within the firmware's limits."""
    safety, mass_kg = config.safety, working_mass_kg(config)
    torque_nm = Envelope(safety, mass_kg).max_torque_nm_per_kg * mass_kg
    # Each setting, its value, the firmware's, and 1 for an upper limit or -1 for a lower one.
    pairs = (
        ("max_torque_nm", torque_nm, limits.max_torque, 1),
        ("earliest_onset_pct", safety.earliest_onset_pct, limits.earliest_onset, -1),
        ("latest_end_pct", safety.latest_end_pct, limits.latest_end, 1),
        ("min_rise_pct", safety.min_rise_pct, limits.min_rise, -1),
        ("min_fall_pct", safety.min_fall_pct, limits.min_fall, -1),
    )
    return [
        f"safety.{name}={theirs / _WIRE_STEPS:g}"
        for name, ours, theirs, direction in pairs
        if direction * (round(ours * _WIRE_STEPS) - theirs) > 0
    ]


def _sentence(text: str) -> str:
    is_key = "." in text.partition(" ")[0]
    return f"{text if is_key else text[:1].upper() + text[1:]}."
