"""Runs a virtual lab on the wall clock, and tells what its exoskeleton does."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from devices.exo.virtual import DeviceLogEntry
from devices.lsl.library import clock_s
from devices.virtual.direct import TICK_S
from devices.virtual.lab import VirtualLab
from devices.virtual.process.server import Broadcast

_PERIOD_S = 0.01
_WORDING = {
    "stop": "stopped by the host",
    "watchdog": "watchdog fired",
    "fault": "fault",
    "reboot": "rebooted",
}


@dataclass(frozen=True, slots=True)
class DeviceEvent:
    time_s: float
    event: str  # accepted, refused, stop, watchdog, fault, reboot or torque_zero
    text: str


class DeviceWatch:
    def __init__(self, lab: VirtualLab) -> None:
        self._lab = lab
        self._read = 0
        self._has_torque = False

    def news(self) -> list[DeviceEvent]:
        device = self._lab.device
        events = [self._event(entry) for entry in device.log[self._read :]]
        self._read = len(device.log)
        had_torque, self._has_torque = self._has_torque, device.is_assisting
        if had_torque and not self._has_torque:
            events.append(DeviceEvent(self._lab.now_s, "torque_zero", "torque is zero"))
        return events

    def _event(self, entry: DeviceLogEntry) -> DeviceEvent:
        text = _WORDING.get(entry.kind)
        if text is None:
            values = entry.legs.assistance(self._lab.plan.mass_kg).by_name()
            text = f"{entry.kind} " + " ".join(f"{k}={value:.4g}" for k, value in values.items())
        return DeviceEvent(entry.time_s, entry.kind, text)


def run_in_real_time(
    lab: VirtualLab,
    broadcast: Broadcast,
    duration_s: float,
    stopping: threading.Event,
    report: Callable[[DeviceEvent], None],
) -> None:
    watch = DeviceWatch(lab)
    while lab.now_s < duration_s and not stopping.is_set():
        elapsed_s = clock_s() - broadcast.origin_s
        broadcast.advance(min(elapsed_s, lab.now_s + TICK_S, duration_s))
        for event in watch.news():
            report(event)
        if lab.now_s >= elapsed_s:
            time.sleep(_PERIOD_S)


@contextmanager
def stopped_by_signals() -> Iterator[threading.Event]:
    stopping = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, lambda *_: stopping.set())
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        if in_main_thread and (number := getattr(signal, name, None))
    }
    try:
        yield stopping
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
