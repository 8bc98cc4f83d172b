"""Which exoskeleton to drive, and the serial faults that the virtual lab can inject."""

import re
from typing import Literal, Self

from pydantic import Field, JsonValue, field_validator, model_validator

from hilo.settings import Settings

SOCKET_PREFIX = "socket://127.0.0.1:"


class OpenExoSettings(Settings):
    accept_no_watchdog: bool = Field(
        False, description="Opt in: OpenExo keeps its torque if this computer or the cable fails"
    )
    encoding: Literal["float32", "int16"] | None = Field(
        None, description="float32 for firmware from commit dc82bef on, int16 for release 1.0.x"
    )
    contact_start_pct: float | None = Field(
        None, ge=0, le=40, description="Where the toe sensor closes, in percent of the stride"
    )
    contact_end_pct: float | None = Field(
        None, ge=50, le=75, description="Where the toe sensor opens, in percent of the stride"
    )
    pid_gains: tuple[float, float, float] | None = Field(
        None, description="P, I and D of the torque loop; unset runs it open loop"
    )
    calibrate: tuple[Literal["torque", "toes"], ...] = Field(
        ("toes",),
        description="Sensors calibrated on connecting: torque (stand still), toes (keep walking)",
    )

    @field_validator("pid_gains")
    @classmethod
    def _gains_fit_the_wire(cls, gains: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if gains and not all(0 <= gain <= 300 for gain in gains):
            raise ValueError("each gain should be between 0 and 300")
        return gains


class ExoskeletonSettings(Settings):
    driver: str = Field(
        "hilo", max_length=64, description="hilo, openexo, or the name of an installed plug-in"
    )
    port: str | None = Field(
        None, max_length=1024, description="A device path, a COM port or socket://127.0.0.1:N"
    )
    baud: int = Field(115200, ge=19200, le=12_000_000, description="OpenExo always uses 256000")
    watchdog_s: float = Field(
        0.5, ge=0.2, le=5, description="Silence after which the device ramps to zero torque"
    )
    reply_timeout_s: float = Field(
        1.0, ge=0.3, le=10, description="How long frames may go unanswered before it is a fault"
    )
    connect_timeout_s: float = Field(
        5.0, ge=0.5, le=120, description="How long a board may take to start after the port opens"
    )
    openexo: OpenExoSettings = Field(OpenExoSettings(), description="For the openexo driver")
    options: dict[str, JsonValue] = Field({}, description="Handed unread to a plug-in driver")

    @field_validator("port")
    @classmethod
    def _port_is_local(cls, port: str | None) -> str | None:
        """pyserial's other URLs reach the network, write files or import modules."""
        port = (port or "").strip()
        if "://" in port:
            number = re.fullmatch(re.escape(SOCKET_PREFIX) + "([0-9]{1,5})", port)
            if not number or not 0 < int(number[1]) < 65536:
                raise ValueError(f"name a device path, a COM port or {SOCKET_PREFIX}N")
        elif port.isdigit() or not port.isprintable():
            raise ValueError("write the port's whole name, such as COM3 or /dev/ttyACM0")
        return port or None


class SerialFault(Settings):
    kind: Literal[
        "drop",
        "corrupt",
        "duplicate",
        "late",
        "wrong_echo",
        "deaf_at_open",
        "reboot",
        "unplug",
        "blocked_write",
        "device_fault",
    ] = Field("drop", description="What goes wrong")
    at_s: float = Field(
        0.0, ge=0, description="When it starts; deaf_at_open starts at the host's first byte"
    )
    duration_s: float = Field(2.0, gt=0, description="How long it lasts")
    direction: Literal["both", "to_device", "to_host"] = Field(
        "both", description="Which frames drop, corrupt, duplicate and late act on"
    )
    every: int = Field(1, ge=1, le=1000, description="Those four act on every n-th frame")
    delay_s: float = Field(1.0, gt=0, le=60, description="How late a late frame is")

    @model_validator(mode="after")
    def _only_frame_faults_pick_frames(self) -> Self:
        picks = self.direction != "both" or self.every != 1
        if picks and self.kind not in ("drop", "corrupt", "duplicate", "late"):
            raise ValueError(f"direction and every do not apply to {self.kind}; remove them")
        return self
