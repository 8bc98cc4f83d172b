"""The IMU stream of an XDF file, such as a session's own."""

from pathlib import Path

from devices.phone.files import ImuRecording
from devices.phone.timing import sensor_in_memory
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.mapping import ChannelMap, is_role
from hilo.streams import StreamSettings


def is_xdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"XDF:"


def read_imu_stream(path: Path, settings: StreamSettings) -> ImuRecording:
    """The stream that `settings` names, or the only one whose labels are IMU roles."""
    from devices.recordings.xdf import read_xdf

    tracks = read_xdf(path).tracks
    found = [
        track
        for track in tracks
        if track.layout.name == settings.name
        or (not settings.name and any(is_role(StreamKind.IMU, x) for x in track.layout.labels))
    ]
    if len(found) != 1:
        names = ", ".join(track.layout.name for track in tracks) or "none"
        raise InputError(
            f"{path} has {len(found)} streams that could be the IMU. Set streams.imu.name to one "
            f"of its streams: {names}."
        )
    mapping = ChannelMap(StreamKind.IMU, settings, found[0].layout)
    values = mapping.apply(found[0].values)
    return ImuRecording(
        str(path), (sensor_in_memory(str(path), mapping.roles, found[0].times_s, values),)
    )
