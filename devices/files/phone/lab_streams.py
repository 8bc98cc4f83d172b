"""The IMU stream of an XDF file, such as a session's own."""

from pathlib import Path

from devices.files.phone.files import ImuRecording
from devices.files.phone.headings import TIME, role_of
from devices.files.phone.timing import sensor_in_memory
from hilo.channels import StreamKind
from hilo.errors import InputError
from hilo.signals.mapping import ChannelMap
from hilo.streams import StreamLayout, StreamSettings


def is_xdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"XDF:"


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
