"""Writes one part of a session as it goes: raw samples first, then the step that used them."""

import contextlib
import errno
import math
import os
import threading
from collections.abc import Mapping
from io import FileIO

from devices.files.xdf.writer import XdfWriter
from experiments.storage import journal
from experiments.storage.exports import write_exports
from experiments.storage.stored import StoredSession
from hilo.channels import StreamKind
from hilo.errors import DeviceError
from hilo.session import records as rec
from hilo.session.step import Step
from hilo.streams import Chunk, StreamLayout

QUIET_STEP_S = 1.0  # a silent step is journalled this often, which bounds what a kill can lose
_SYNC_INTERVAL_S = 1.0
_SYNCS_PER_EXPORT = 10


class Recorder:
    """The loop hands bytes to the system, which is quick; a thread waits for the disk."""

    def __init__(
        self,
        stored: StoredSession,
        part: int,
        layouts: Mapping[StreamKind, StreamLayout],
        full_at_s: float | None = None,
    ) -> None:
        """`full_at_s` is the virtual lab's fault: the disk fills up at that time, in mid-write."""
        self._stored = stored
        self._folder = folder = stored.folder
        self._history = stored.history
        self._full_at_s = math.inf if full_at_s is None else full_at_s
        self._written_s = float("-inf")
        self._failure: OSError | None = None
        self._closing = threading.Event()
        with contextlib.ExitStack() as files:
            self._journal = files.enter_context(FileIO(folder.journal, "a+"))
            self._signals = files.enter_context(FileIO(folder.signals(part), "x"))
            self._mend_journal(stored.journal_bytes)
            self._xdf = XdfWriter(lambda data: self._write(self._signals, data), layouts)
            self._files = files.pop_all()
        self._syncer = threading.Thread(target=self._keep_synced, name="disk", daemon=True)
        self._syncer.start()

    def add(self, chunks: Mapping[StreamKind, Chunk]) -> None:
        self._xdf.add(chunks)

    def record(self, step: Step) -> bool:
        """Whether the step was journalled."""
        if step.is_silent and step.time_s - self._written_s < QUIET_STEP_S:
            return False
        self._xdf.flush(step.time_s, markers(step))
        self._write(self._journal, journal.encode(step))
        self._written_s = step.time_s
        self._history.add(step)
        return True

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        with self._files:
            # After a failed write the file may end in half a chunk, which must stay last.
            if self._failure is None:
                with contextlib.suppress(DeviceError):
                    self._xdf.finish(self._history.time_s)
            self._sync()

    def _mend_journal(self, whole_bytes: int) -> None:
        self._journal.truncate(whole_bytes)
        if whole_bytes == 0:
            self._write(self._journal, journal.HEADER)
            return
        self._journal.seek(whole_bytes - 1)
        if self._journal.read(1) != b"\n":
            self._write(self._journal, b"\n")

    def _write(self, file: FileIO, data: bytes) -> None:
        rest = memoryview(data)
        try:
            if self._written_s >= self._full_at_s and self._failure is None:
                file.write(rest[: len(rest) // 2])
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            while rest and self._failure is None:
                rest = rest[file.write(rest) :]
        except OSError as error:
            self._failure = error
        if self._failure:
            raise DeviceError(
                f"cannot write to {self._folder.path} ({self._failure.strerror}). "
                "Free some space, or copy the folder to another disk"
            )

    def _sync(self) -> None:
        try:
            os.fsync(self._signals.fileno())
            os.fsync(self._journal.fileno())
        except OSError as error:
            self._failure = error

    def _keep_synced(self) -> None:
        syncs = 0
        while not self._closing.wait(_SYNC_INTERVAL_S):
            self._sync()
            syncs += 1
            if syncs % _SYNCS_PER_EXPORT == 0:
                write_exports(self._stored)


def markers(step: Step) -> list[str]:
    """The texts that go into the XDF, and onto the LSL marker stream."""
    return [text for record in step.records if (text := _marker(record))]


def _marker(record: rec.Record) -> str | None:
    match record:
        case rec.PhaseStarted():
            return f"phase {record.phase}"
        case rec.ConditionStarted():
            return f"condition {record.condition}"
        case rec.ConditionEnded():
            return f"end condition {record.condition}"
        case rec.Suspected():
            return "suspect"
        case rec.Held():
            return f"hold {record.kind}"
        case rec.Released():
            return "resume"
        case rec.Ended():
            return f"end session {record.status}"
    return None
