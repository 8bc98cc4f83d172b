"""Pairs each journalled step with the raw samples that the engine had been given by then."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack

from devices.files.xdf.reader import XdfReader
from experiments.storage.stored import StoredSession
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.session.events import Opened
from hilo.session.step import Step
from hilo.streams import Chunk


def opening(step: Step) -> Opened | None:
    return next((event for event in step.inputs if isinstance(event, Opened)), None)


def steps_with_samples(
    stored: StoredSession,
) -> Iterator[tuple[Step, dict[StreamKind, Chunk] | None]]:
    """The samples are None from where a part's signal file is cut short to the end of that part."""
    reader: XdfReader | None = None
    kinds: Collection[StreamKind] = ()
    with ExitStack() as files:
        for step in stored.steps():
            opened = opening(step)
            kinds = opened.layouts.keys() if opened else kinds
            if not kinds or step.seen.keys() != kinds:
                raise InputError(
                    f"{stored.folder.journal}: the step at {step.time_s:.2f} s does not fit the "
                    "streams that were open. Restore the file from a backup."
                )
            if opened:
                files.close()
                path = stored.folder.signals(opened.part)
                file = files.enter_context(path.open("rb")) if path.exists() else None
                reader = XdfReader(file, opened.layouts) if file else None
                yield step, {}
                continue
            chunks = reader.take(step.seen) if reader else None
            if chunks is None:
                reader = None
            yield step, chunks
