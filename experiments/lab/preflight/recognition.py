"""What a stream's own description proves about it. A role never follows from a position."""

import re
from collections import Counter

from devices.files.phone.headings import words_of
from devices.files.recordings.labels import parse_force, parse_muscle, words
from devices.lsl.discovery import PresentStream
from hilo.channels import StreamKind
from hilo.signals.mapping import is_role
from hilo.streams import StreamLayout

# Tried in order against the words of a stream's type and name: an insole's type may be Force too.
_KIND_WORDS = {
    StreamKind.INSOLES: r"insoles?|pedar|moticon|opengo|loadsol",
    StreamKind.EMG: r"s?emg|myo\w*",
    StreamKind.PLATES: r"forces?|grf|(force)?plates?",
    StreamKind.IMU: r"imu|gyro\w*|accel\w*",
    StreamKind.BREATHS: r"breaths?|metabolic|calorimetry",
}
_IMU_SENSORS = {"gyro": r"gyr\w*", "accel": r"acc(el\w*)?"}


def kind_of(stream: PresentStream) -> StreamKind | None:
    layout = stream.layout
    if layout.dtype == "string" or layout.name.startswith("hilo-"):
        return None
    kinds = list(_KIND_WORDS) if layout.rate_hz else [StreamKind.BREATHS]
    text = f"{stream.content_type} {layout.name}"
    said = words(text) + re.findall("[a-z]+", text.casefold())
    for kind in kinds:
        if any(re.fullmatch(_KIND_WORDS[kind], word) for word in said):
            return kind
    forces = [force.axis for label in layout.labels if (force := parse_force(label))]
    if forces and layout.rate_hz:
        has_shear = set(forces) - {"vertical", "total", "cell"}
        return StreamKind.PLATES if has_shear else StreamKind.INSOLES
    return next((kind for kind in kinds if stated_roles(kind, layout)), None)


def stated_roles(kind: StreamKind, layout: StreamLayout) -> dict[str, list[int]]:
    """The roles that labels name beyond doubt, each with the columns that add up to it."""
    roles = [_role(kind, label) for label in layout.labels]
    counts = Counter(roles)
    found = {role: [i] for i, role in enumerate(roles) if role and counts[role] == 1}
    if kind is StreamKind.INSOLES:
        for column, label in enumerate(layout.labels):
            force = parse_force(label)
            role = force and force.axis == "cell" and f"force_vertical_{force.sensor}"
            if role and role not in counts:
                found.setdefault(role, []).append(column)
    return found


def is_named_as_role(role: str, label: str) -> bool:
    """A bridge that uses our names has promised our directions too."""
    return label.strip().casefold() == role


def _role(kind: StreamKind, label: str) -> str | None:
    role: str | None = label.strip().casefold()
    if kind is StreamKind.EMG and not re.fullmatch(r"emg_[a-z]+_(right|left)", role or ""):
        role = parse_muscle(label)
        return role if role and role.endswith(("_right", "_left")) else None
    if role and is_role(kind, role):
        return role
    if kind is StreamKind.IMU:
        role = _imu_role(label)
    elif kind is StreamKind.BREATHS:
        role = re.sub(r"[\W_]", "", role or "")
    elif force := parse_force(label):
        axis = "vertical" if (kind, force.axis) == (StreamKind.INSOLES, "total") else force.axis
        role = f"force_{axis}_{force.sensor}"
    return role if role and is_role(kind, role) else None


def _imu_role(label: str) -> str | None:
    parts = words_of(label)
    for sensor, pattern in _IMU_SENSORS.items():
        if len(parts) == 2 and re.fullmatch(pattern, parts[0]):
            return f"{sensor}_{parts[1]}"
    return None
