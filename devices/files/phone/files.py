"""Opens what a phone or IMU saved, in whichever of its forms."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from devices.files.phone import phyphox, sensor_logger
from devices.files.phone.headings import TIME, find_columns, role_of
from devices.files.phone.imu_table import ImuTable
from devices.files.phone.timing import sensor_in_memory
from devices.files.settings import Hints
from devices.files.tables.table import Table, open_table, open_tables
from devices.files.xdf.chunks import MAGIC
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.motion.resampling import Sensor
from hilo.signals.mapping import ChannelMap
from hilo.streams import StreamLayout, StreamSettings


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
        bare = ImuTable(tables[0], str(path), Hints())
        return len(bare.groups()) == 2 and not bare.missing
    except (InputError, OSError):
        return False


@contextmanager
def open_recordings(paths: Sequence[Path], hints: Hints) -> Iterator[list[ImuRecording]]:
    """A recording for each path, or one in all if each path holds different sensors."""
    with ExitStack() as stack:
        recordings = [_open(path, hints, stack) for path in paths]
        roles = [role for recording in recordings for role in recording.roles]
        if not roles:
            raise InputError(f"{paths[0]} holds gravity alone. Name the export's folder.")
        yield [_joined(recordings)] if len(set(roles)) == len(roles) else recordings


def is_xdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read_imu_stream(path: Path, settings: StreamSettings) -> ImuRecording:
    """The stream that `settings` names, or the only one labelled as an IMU."""
    from devices.files.recordings.xdf import read_xdf

    tracks = read_xdf(path).tracks
    found = [
        track
        for track in tracks
        if (track.layout.name == settings.name if settings.name else _labelled(track.layout))
    ]
    if len(found) != 1:
        names = ", ".join(track.layout.name for track in tracks) or "none"
        raise InputError(
            f"{path} has {len(found)} streams that could be the IMU. Set streams.imu.name to one "
            f"of its streams: {names}."
        )
    if not settings.channels:
        settings = settings.model_copy(update={"channels": _labelled(found[0].layout)})
    mapping = ChannelMap(StreamKind.IMU, settings, found[0].layout)
    values = mapping.apply(found[0].values)
    return ImuRecording(
        str(path), (sensor_in_memory(str(path), mapping.roles, found[0].times_s, values),)
    )


def _labelled(layout: StreamLayout) -> dict[str, str]:
    """Role to label. Nothing if two labels claim one role, as those of two sensors would."""
    pairs = [(role, x) for x in layout.labels if (role := role_of(x)) and role != TIME]
    return dict(pairs) if len(dict(pairs)) == len(pairs) else {}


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
        files = sensor_logger.usable_files(files) or files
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
        return ImuRecording(name, tuple(sensor_logger.read_sensors(table, name, hints)), (table,))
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
    headings = re.sub(r"pressure ?[(\[]?h?pa\b|baro\w*", "", headings, count=1)  # a barometer
    return any(word in headings for word in ("force", "pressure", "emg"))
