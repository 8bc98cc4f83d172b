"""Opens what a phone or IMU saved, in whichever of its forms."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from devices.phone import phyphox
from devices.phone.headings import TIME, find_columns
from devices.phone.imu_table import ImuTable
from devices.phone.settings import Hints
from devices.tables.table import Table, open_table
from hilo.errors import InputError
from hilo.motion.resampling import Sensor


@dataclass(frozen=True)
class ImuRecording:
    name: str
    sensors: tuple[Sensor, ...]
    tables: tuple[Table, ...] = ()

    @property
    def roles(self) -> list[str]:
        return [role for sensor in self.sensors for role in sensor.roles]

    @property
    def notes(self) -> list[str]:
        """What was inferred or left out. Reading the samples may add to it."""
        return list(dict.fromkeys(note for table in self.tables for note in table.notes))


def is_imu_recording(path: Path) -> bool:
    """Reads only the start of a file."""
    try:
        if phyphox.is_zipped_tables(path):
            return True
        if path.is_dir():
            return any(map(_is_motion_file, phyphox.tables_in(path)[: phyphox.MAX_FILES]))
        table = open_table(path)
        if table.has_header:
            return _is_motion_file(path) and not _has_other_signals(table)
        return len(ImuTable(table, str(path), Hints()).groups()) == 2
    except (InputError, OSError):
        return False


@contextmanager
def open_recordings(paths: Sequence[Path], hints: Hints) -> Iterator[list[ImuRecording]]:
    """A recording for each path, or one in all if each path holds different sensors."""
    with ExitStack() as stack:
        recordings = [_open(path, hints, stack) for path in paths]
        roles = [role for recording in recordings for role in recording.roles]
        yield [_joined(recordings)] if len(set(roles)) == len(roles) else recordings


def _open(path: Path, hints: Hints, stack: ExitStack) -> ImuRecording:
    if phyphox.is_zipped_tables(path):
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="hilo-")))
        phyphox.unpack(path, folder)
        try:
            return _open_folder(folder, str(path), hints)
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from None
    if path.is_dir():
        return _open_folder(path, str(path), hints)
    return _open_file(path, str(path), hints)


def _open_folder(folder: Path, name: str, hints: Hints) -> ImuRecording:
    files = phyphox.tables_in(folder)
    if len(files) > 1:
        files = [file for file in files if _is_motion_file(file)]
    if not files:
        raise InputError(
            f"{name} holds no CSV file of a gyroscope, or of acceleration with g. "
            "Record both in phyphox, and export them as CSV."
        )
    joined = _joined([_open_file(file, f"{name}/{file.name}", hints) for file in files])
    if len(set(joined.roles)) < len(joined.roles):
        raise InputError(f"{name} holds one sensor in several files. Name the files to read.")
    return ImuRecording(name, joined.sensors, joined.tables)


def _open_file(path: Path, name: str, hints: Hints) -> ImuRecording:
    table = open_table(path)
    clock = phyphox.local_clock(path.parent)
    return ImuRecording(name, tuple(ImuTable(table, name, hints, clock).sensors()), (table,))


def _joined(parts: Sequence[ImuRecording]) -> ImuRecording:
    return ImuRecording(
        " with ".join(part.name for part in parts),
        tuple(sensor for part in parts for sensor in part.sensors),
        tuple(table for part in parts for table in part.tables),
    )


def _is_motion_file(path: Path) -> bool:
    try:
        roles = find_columns(open_table(path), path.stem)
    except InputError:
        return False  # phyphox also exports the sensors that recorded nothing
    return bool(roles.keys() - {TIME, "heart_rate"})


def _has_other_signals(table: Table) -> bool:
    """Insoles and EMG electrodes carry IMUs too."""
    headings = " ".join(column.name for column in table.columns).casefold()
    return any(word in headings for word in ("force", "pressure", "emg"))
