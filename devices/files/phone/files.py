"""Opens what a phone or IMU saved, in whichever of its forms."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from devices.files.phone import phyphox, sensor_logger
from devices.files.phone.headings import TIME, find_columns
from devices.files.phone.imu_table import ImuTable
from devices.files.phone.settings import Hints
from devices.files.tables.table import Table, open_table, open_tables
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
        tables = open_tables(path)
        if tables[0].has_header:
            return any(map(_holds_motion, tables)) and not _has_other_signals(tables[0])
        return len(ImuTable(tables[0], str(path), Hints()).groups()) == 2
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
    if any(sensor_logger.is_sensor_logger(open_table(file)) for file in files):
        usable = sensor_logger.usable_files(files)
        files = usable if len(usable) == 2 else files  # opening the others says what is wrong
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
    """phyphox's workbooks have a sheet for each sensor."""
    tables = open_tables(path)
    tables = [table for table in tables if _holds_motion(table)] or tables[:1]
    joined = _joined([_open_table(table, name, hints) for table in tables])
    if len(set(joined.roles)) < len(joined.roles):
        raise InputError(f"{name} holds one sensor in several sheets. Save the one to read as CSV.")
    return ImuRecording(name, joined.sensors, joined.tables)


def _open_table(table: Table, name: str, hints: Hints) -> ImuRecording:
    if sensor_logger.is_sensor_logger(table):
        hints = sensor_logger.with_units(table, name, hints)
    clock = phyphox.local_clock(table.path.parent)
    return ImuRecording(name, tuple(ImuTable(table, name, hints, clock).sensors()), (table,))


def _joined(parts: Sequence[ImuRecording]) -> ImuRecording:
    return ImuRecording(
        " with ".join(part.name for part in parts),
        tuple(sensor for part in parts for sensor in part.sensors),
        tuple(table for part in parts for table in part.tables),
    )


def _is_motion_file(path: Path) -> bool:
    try:
        return _holds_motion(open_table(path))
    except InputError:
        return False  # phyphox also exports the sensors that recorded nothing


def _holds_motion(table: Table) -> bool:
    roles = find_columns(table, table.name)
    return bool(roles.keys() - {TIME, "heart_rate"})


def _has_other_signals(table: Table) -> bool:
    """Insoles and EMG electrodes carry IMUs too."""
    headings = " ".join(column.name for column in table.columns).casefold()
    return any(word in headings for word in ("force", "pressure", "emg"))
