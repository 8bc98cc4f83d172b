"""The cable to a virtual exoskeleton, with its faults, and an in-memory port onto it."""

import heapq
import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, TypeAlias

from devices.exo.link import SerialLink
from devices.exo.messages import MAX_ENCODED_BYTES, FrameReader, StatusReply, decode, encode
from devices.exo.ports import PortLostError
from devices.exo.settings import ExoskeletonSettings, SerialFault
from devices.exo.virtual import VirtualExoskeleton
from hilo.controller import ANKLE, Controller

_Direction: TypeAlias = Literal["to_device", "to_host"]
_FRAME = re.compile(rb"\0?[^\0]+\0")
_INJECTED_FAULT_CODE = 1


class VirtualLine:
    """Bytes move only in `advance`. Faults are timed on its `now_s`, less `start_s`."""

    def __init__(
        self, device: VirtualExoskeleton, faults: Sequence[SerialFault] = (), start_s: float = 0.0
    ) -> None:
        self.device = device
        self._faults = list(faults)
        self._starts_s = [
            math.inf if fault.kind == "deaf_at_open" else start_s + fault.at_s for fault in faults
        ]
        self._active: dict[int, SerialFault] = {}
        self._begun: set[int] = set()
        self._frames_seen: Counter[tuple[int, _Direction]] = Counter()
        self._order = itertools.count()
        self._in_flight: dict[_Direction, list[tuple[float, int, bytes]]] = {
            "to_device": [],
            "to_host": [],
        }
        self._from_host = self._to_host = b""

    @property
    def plugged(self) -> bool:
        return not self._suffers("unplug")

    @property
    def blocked(self) -> bool:
        return self._suffers("blocked_write")

    def write(self, data: bytes) -> None:
        self._from_host += data

    def read(self) -> bytes:
        data, self._to_host = self._to_host, b""
        return data

    def advance(
        self, now_s: float, left_phase_pct: float = math.nan, right_phase_pct: float = math.nan
    ) -> None:
        """Carry what was written to the device, step it, and carry its replies back."""
        if self._faults:
            self._update_faults(now_s)
            self._to_host += self._exchange_with_faults(now_s)
        else:
            self._to_host += self.device.receive(self._from_host, now_s)
            self._from_host = b""
        self.device.advance(now_s, left_phase_pct, right_phase_pct)

    def _suffers(self, *kinds: str) -> bool:
        return any(fault.kind in kinds for fault in self._active.values())

    def _update_faults(self, now_s: float) -> None:
        self._active = {}
        for index, fault in enumerate(self._faults):
            if self._from_host and self._starts_s[index] == math.inf:
                self._starts_s[index] = now_s
            elapsed_s = now_s - self._starts_s[index]
            beginning = elapsed_s >= 0 and index not in self._begun  # lasts one step at least
            if beginning or 0 <= elapsed_s < fault.duration_s:
                self._active[index] = fault
                self._begun.add(index)
            if beginning and fault.kind == "reboot":
                self.device.reboot(now_s)
        self.device.set_fault(_INJECTED_FAULT_CODE * self._suffers("device_fault"), now_s)

    def _exchange_with_faults(self, now_s: float) -> bytes:
        whole, zero, partial = self._from_host.rpartition(b"\0")
        self._from_host = partial[: MAX_ENCODED_BYTES + 1]
        arrived = self._carry(whole + zero, "to_device", now_s)
        if self._suffers("unplug", "reboot", "deaf_at_open"):
            self._carry(b"", "to_host", now_s)
            return b""
        replies = self.device.receive(arrived, now_s)
        if self._suffers("wrong_echo"):
            replies = _with_wrong_echoes(replies)
        return self._carry(replies, "to_host", now_s)

    def _carry(self, data: bytes, direction: _Direction, now_s: float) -> bytes:
        queue = self._in_flight[direction]
        for frame in _FRAME.findall(data):
            frame, delay_s = self._damage(frame, direction)
            heapq.heappush(queue, (now_s + delay_s, next(self._order), frame))
        arrived = b""
        while queue and queue[0][0] <= now_s and not (direction == "to_device" and self.blocked):
            arrived += heapq.heappop(queue)[2]
        return arrived

    def _damage(self, frame: bytes, direction: _Direction) -> tuple[bytes, float]:
        delay_s = 0.0
        for index, fault in self._active.items():
            count = self._frames_seen[index, direction]
            self._frames_seen[index, direction] += 1
            if fault.direction not in ("both", direction) or count % fault.every:
                continue
            if fault.kind == "drop":
                return b"", 0.0
            if fault.kind == "corrupt":
                damaged = bytearray(frame)
                damaged[1 + 7 * count % max(1, len(frame) - 2)] ^= 1 << count % 8
                frame = bytes(damaged)
            elif fault.kind == "duplicate":
                frame *= 2
            elif fault.kind == "late":
                delay_s += fault.delay_s
        return frame, delay_s


def _with_wrong_echoes(replies: bytes) -> bytes:
    altered = b""
    for reply in filter(None, map(decode, FrameReader().feed(replies))):
        if isinstance(reply, StatusReply) and any(reply.values):
            first = (int.from_bytes(reply.values[:2], "little") + 100) % 2**16  # ankle: 1 Nm more
            reply = reply._replace(values=first.to_bytes(2, "little") + reply.values[2:])
        altered += encode(reply)
    return altered


class MemoryPort:
    def __init__(self, line: VirtualLine) -> None:
        self._line = line

    def open(self) -> None:
        self.read()

    def read(self) -> bytes:
        self._require_cable()
        return self._line.read()

    def write(self, data: bytes) -> bool:
        self._require_cable()
        if not self._line.blocked:
            self._line.write(data)
        return not self._line.blocked

    def close(self) -> None:
        """What was written stays on the line, as it would in a real port's queue."""

    def _require_cable(self) -> None:
        if not self._line.plugged:
            raise PortLostError("the virtual cable is unplugged")


def link_in_memory(
    line: VirtualLine,
    settings: ExoskeletonSettings,
    mass_kg: float,
    *,
    controller: Controller = ANKLE,
) -> SerialLink:
    return SerialLink(MemoryPort(line), settings, mass_kg, controller=controller)
