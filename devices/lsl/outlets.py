"""LSL outlets: one for any stream of numbers, and those that let others follow a session."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from devices.lsl.library import buffer_s, pylsl
from hilo.channels import StreamKind
from hilo.controller import ANKLE, Controller
from hilo.errors import DeviceError
from hilo.profile import Assistance
from hilo.streams import Chunk, StreamLayout

CONTENT_TYPES = {
    StreamKind.PLATES: "Force",
    StreamKind.EMG: "EMG",
    StreamKind.INSOLES: "Insoles",
    StreamKind.IMU: "IMU",
    StreamKind.BREATHS: "Respiration",
    StreamKind.ANKLES: "Angle",
    StreamKind.BELT: "Speed",
    StreamKind.COST: "Cost",
}
_DRAIN_S = 0.5  # liblsl sends in the background, and has no way to say that it is done


class Outlet:
    """Publishes chunks under a layout. Their times are sent as they are."""

    def __init__(self, layout: StreamLayout, content_type: str, source_id: str) -> None:
        self._outlet = _open(layout, content_type, source_id)
        self._drained_at_s = 0.0

    def push(self, chunk: Chunk) -> None:
        # LSL reads a stamp of exactly 0 as "now".
        stamps_s = np.where(chunk.times_s == 0, math.ulp(0.0), chunk.times_s)
        self._outlet.push_chunk(chunk.values, stamps_s.tolist())
        self._drained_at_s = time.monotonic() + _DRAIN_S

    def push_sample(self, values: Sequence[float | str], time_s: float) -> None:
        self._outlet.push_sample(values, time_s)
        self._drained_at_s = time.monotonic() + _DRAIN_S

    def wait_for_consumer(self, timeout_s: float) -> bool:
        """Samples pushed before an inlet has subscribed never reach it."""
        return bool(self._outlet.wait_for_consumers(timeout_s))

    def close(self) -> None:
        """Blocks until the last samples have had time to leave.

        Destroying an outlet in the middle of a send drops them, and can crash liblsl 1.18.
        """
        if self._outlet is not None and self._outlet.have_consumers():
            time.sleep(max(0.0, self._drained_at_s - time.monotonic()))
        self._outlet = None  # pylsl destroys an outlet with its last reference


class SessionOutlets:
    """Markers, commanded parameters, watts per stride and, given its unit, the cost.

    Times are on LSL's clock. Parameters have a channel for each leg, the left leg's first.
    """

    def __init__(
        self, session_id: str, controller: Controller = ANKLE, cost_unit: str | None = None
    ) -> None:
        units = [controller.parameter(column).unit for column in controller.columns]
        units = ["percent" if unit == "%" else unit for unit in units]  # as XDF spells it
        streams = {
            "markers": ("Markers", ["marker"], [""]),
            "parameters": ("Control", list(controller.columns), units),
            "watts": ("Energy", ["watts"], ["W"]),
        }
        if cost_unit is not None:
            streams["cost"] = ("Cost", ["cost"], [cost_unit])
        self._outlets: dict[str, Outlet] = {}
        for name, (content_type, labels, units) in streams.items():
            dtype = "string" if name == "markers" else "float64"
            layout = StreamLayout(f"hilo-{name}", 0, tuple(labels), tuple(units), dtype)
            self._outlets[name] = Outlet(layout, content_type, f"{layout.name}-{session_id}")

    def marker(self, text: str, time_s: float) -> None:
        self._outlets["markers"].push_sample([text], time_s)

    def parameters(self, assistance: Assistance, time_s: float) -> None:
        self._outlets["parameters"].push_sample(list(assistance.row()), time_s)

    def watts(self, watts: float, time_s: float) -> None:
        self._outlets["watts"].push_sample([watts], time_s)

    def cost(self, value: float, time_s: float) -> None:
        self._outlets["cost"].push_sample([value], time_s)

    def close(self) -> None:
        for outlet in self._outlets.values():
            outlet.close()


def _open(layout: StreamLayout, content_type: str, source_id: str) -> Any:
    channel_format = "double64" if layout.dtype == "float64" else layout.dtype
    info = pylsl.StreamInfo(
        layout.name, content_type, len(layout.labels), layout.rate_hz, channel_format, source_id
    )
    channels = info.desc().append_child("channels")
    for label, unit in zip(layout.labels, layout.units, strict=True):
        channels.append_child("channel").append_child_value("label", label).append_child_value(
            "unit", unit
        )
    try:
        return pylsl.StreamOutlet(info, max_buffered=buffer_s(layout.rate_hz))
    except RuntimeError:
        raise DeviceError(
            f"The LSL stream {layout.name!r} could not be published: every port in LSL's range "
            "may be taken. Close other LSL programs, or raise PortRange in LSL's configuration."
        ) from None
