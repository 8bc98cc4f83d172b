"""`journal.jsonl`: a header line, then one line for each step. It is only ever appended to."""

import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from hilo.errors import InputError
from hilo.session.step import STEP_CODEC, Step

FORMAT_VERSION = 2
READABLE_VERSIONS = (1, 2)  # a journal keeps the header that it began with
HEADER = json.dumps({"format": "hilo-journal", "version": FORMAT_VERSION}).encode() + b"\n"
MAX_LINE_BYTES = 16_000_000
MAX_JOURNAL_BYTES = 1_000_000_000  # a three-hour session writes about 5 MB


def encode(step: Step) -> bytes:
    return STEP_CODEC.dump_json(step) + b"\n"


class JournalReader:
    """Iterates over the steps, up to the last whole one of a file that may be cut anywhere."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.whole_bytes = 0  # of the lines read so far

    def __iter__(self) -> Iterator[Step]:
        self.whole_bytes = 0
        if self._path.stat().st_size > MAX_JOURNAL_BYTES:
            raise InputError(f"{self._path} is over {MAX_JOURNAL_BYTES:,} bytes: not a journal.")
        with self._path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
                try:
                    step = STEP_CODEC.validate_json(line) if number > 1 else None
                    if step is None:
                        self._check_header(line)
                except ValueError as error:
                    if line.endswith(b"\n") or file.read(1):
                        raise self._damaged(number, error) from None
                    return  # the writer was cut off in this line
                self.whole_bytes += len(line)
                if step is not None:
                    yield step

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except RecursionError:
            header = None
        if not isinstance(header, dict) or header.get("format") != "hilo-journal":
            raise ValueError("it is not a journal's header")
        if header.get("version") not in READABLE_VERSIONS:
            raise InputError(
                f"{self._path} has format version {header.get('version')!r:.20}, and this hilo "
                f"reads up to version {FORMAT_VERSION}. Upgrade hilo."
            )

    def _damaged(self, number: int, error: ValueError) -> InputError:
        cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else str(error)
        return InputError(
            f"{self._path}: line {number} is damaged ({cause:.100}). Restore the file from a "
            "backup, or, in a copy of the folder, delete that line and all after it."
        )
