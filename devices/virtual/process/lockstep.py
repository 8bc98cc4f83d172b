"""The virtual lab in a process of its own, behind real LSL outlets and a real serial port.

Time moves only when the host says so, and only once all that was sent has arrived, so a loaded
machine slows a session down but never shows it a stale stream or a late reply.
"""

import json
import os
import queue
import secrets
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from devices.exo.link import SerialLink
from devices.exo.ports import BytePort, open_port
from devices.exo.settings import ExoskeletonSettings
from devices.lsl.inlets import close_inlets, open_inlets
from devices.lsl.loopback import use_loopback
from devices.virtual.direct import SteppedRig
from devices.virtual.process.server import SERIAL_PATIENCE_S
from devices.virtual.settings import LabPlan
from hilo.channels import StreamKind
from hilo.errors import DeviceError, InputError
from hilo.streams import StreamsSettings

_PATIENCE_S = 60.0
_CONNECT_TIMEOUT_S = 15.0
_REMEDY = "Resume the session, or use transport=direct."


class LockstepRig(SteppedRig):
    def __init__(
        self,
        plan: LabPlan,
        streams: StreamsSettings,
        exoskeleton: ExoskeletonSettings,
        speed: float | None = None,
    ) -> None:
        super().__init__(plan, speed)
        use_loopback()
        tag = secrets.token_hex(4)  # so that labs on one machine never meet
        named = streams.named()
        wanted = {
            kind: s.model_copy(update={"name": f"{s.name}-{tag}"}) for kind, s in named.items()
        }
        with ExitStack() as opened:
            self._lab = LabProcess()
            opened.callback(self._lab.close)
            ready = self._lab.ask(plan.model_copy(update={"tag": tag}).model_dump(mode="json"))
            self._inlets = open_inlets(wanted, _CONNECT_TIMEOUT_S, same_clock=True)
            opened.callback(close_inlets, self._inlets)
            self._port = _CountingPort(open_port(ready["port"], exoskeleton.baud))
            self.link = SerialLink(
                self._port, exoskeleton, plan.mass_kg, controller=plan.controller.build()
            )
            opened.callback(self.link.close)
            self._opened = opened.pop_all()
        self.layouts = {
            kind: replace(inlet.layout, name=str(named[kind].name))
            for kind, inlet in self._inlets.items()
        }

    def close(self) -> None:
        self._opened.close()

    def _advance(self, until_s: float) -> None:
        written, self._port.written = self._port.written, 0
        answer = self._lab.ask([until_s, written])
        self._port.await_bytes(answer["bytes"])
        for kind, (source_id, count) in answer["streams"].items():
            self._await_samples(StreamKind(kind), source_id, count)

    def _await_samples(self, kind: StreamKind, source_id: str, count: int) -> None:
        inlet = self._inlets[kind]
        deadline_s = time.monotonic() + _PATIENCE_S
        while count > 0 or inlet.source.source_id != source_id:
            if chunk := inlet.pull(count, 0.5 if count > 0 else 0.0):
                self._keep(kind, chunk)
                count -= len(chunk.times_s)
                continue
            self._lab.check_alive()
            if time.monotonic() > deadline_s:
                raise DeviceError(f"The virtual lab's {kind} samples do not arrive. {_REMEDY}")
            time.sleep(0.01)


class LabProcess:
    def __init__(self) -> None:
        # -P keeps the user's folder from shadowing our packages.
        paths = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[3])]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "devices.virtual.process.server"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            # Out of the terminal's reach: Ctrl-C is the host's, which must still stop the torque.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin
        self._requests = self._process.stdin
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read_answers, name="virtual-lab", daemon=True).start()

    def ask(self, request: Any) -> Any:
        try:
            self._requests.write(f"{json.dumps(request)}\n".encode())
            self._requests.flush()
            line = self._answers.get(timeout=_PATIENCE_S)
        except (OSError, queue.Empty):
            line = b""
        if not line:
            raise DeviceError(f"The virtual lab's process has ended or hangs. {_REMEDY}")
        answer = json.loads(line)
        if "error" in answer:
            raise (InputError if answer["bad_input"] else DeviceError)(answer["error"])
        return answer

    def check_alive(self) -> None:
        if self._process.poll() is not None:
            raise DeviceError(f"The virtual lab's process has ended. {_REMEDY}")

    def close(self) -> None:
        with suppress(OSError):
            self._requests.close()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _read_answers(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                self._answers.put(line)
        self._answers.put(b"")


class _CountingPort:
    """A port that counts what it writes, and can wait for what is known to be on its way."""

    def __init__(self, port: BytePort) -> None:
        self._port = port
        self._open = True
        self._early = b""
        self.written = 0

    def open(self) -> None:
        self._port.open()
        self._open = True

    def read(self) -> bytes:
        data, self._early = self._early, b""
        return data + self._port.read()

    def write(self, data: bytes) -> bool:
        whole = self._port.write(data)
        self.written += len(data) if whole else 0
        return whole

    def close(self) -> None:
        self._port.close()
        self._open, self._early = False, b""

    def await_bytes(self, count: int) -> None:
        deadline_s = time.monotonic() + SERIAL_PATIENCE_S
        with suppress(DeviceError):  # the link meets it at its own next read
            while self._open and count > 0 and time.monotonic() < deadline_s:
                data = self._port.read()
                self._early += data
                count -= len(data)
                if not data:
                    time.sleep(0.0005)
