"""Looks at what is there: the serial ports, every stream, and what each says about itself.

A role follows only from a label that names it, never from a position.
"""

import re
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from pydantic import Field

from devices.exo.ports import ports_present
from devices.files.labels import (
    muscle_roles,
    parse_ankle,
    parse_force,
    words,
)
from devices.files.phone.headings import words_of
from devices.lsl.discovery import PresentStream, list_streams
from devices.lsl.inlets import close_inlets, open_inlets
from devices.lsl.matching import candidates, choose
from devices.lsl.settings import LslSettings
from hilo.channels import StreamKind
from hilo.controller import ControllerSettings
from hilo.errors import DeviceError, HiloError, InputError
from hilo.settings import Settings
from hilo.signals.mapping import ROLES, is_role
from hilo.streams import Chunk, StreamLayout, StreamSettings

_GLANCE_S = 2.0
# Tried in order against the words of a stream's type and name: an insole's type may be Force too.
_KIND_WORDS = {
    StreamKind.INSOLES: r"insoles?|pedar|moticon|opengo|loadsol",
    StreamKind.EMG: r"s?emg|myo\w*",
    StreamKind.PLATES: r"forces?|grf|(force)?plates?",
    StreamKind.ANKLES: r"ankles",
    StreamKind.IMU: r"imu|gyro\w*|accel\w*",
    StreamKind.BREATHS: r"breaths?|metabolic|calorimetry",
    StreamKind.COST: r"cost",
}
_IMU_SENSORS = {"gyro": r"gyr\w*", "accel": r"acc(el\w*)?"}


class StreamChoice(Settings):
    name: str | None = Field(None, description="Use this stream, whatever its type and labels say")
    source_id: str | None = Field(None, description="Tells apart streams that share a name")


class StreamChoices(Settings):
    plates: StreamChoice = StreamChoice()
    emg: StreamChoice = StreamChoice()
    insoles: StreamChoice = StreamChoice()
    imu: StreamChoice = StreamChoice()
    breaths: StreamChoice = StreamChoice()
    ankles: StreamChoice = StreamChoice()
    belt: StreamChoice = StreamChoice()
    cost: StreamChoice = StreamChoice()


class InitConfig(Settings):
    lsl: LslSettings = LslSettings()
    streams: StreamChoices = StreamChoices()
    controller: ControllerSettings = ControllerSettings()


@dataclass(frozen=True)
class Survey:
    lsl: LslSettings
    present: Sequence[PresentStream]
    choices: Mapping[StreamKind, Sequence[PresentStream]]  # those that could be each kind
    glances: Mapping[StreamKind, Chunk]  # a moment of the only choice
    ports: Mapping[str, str]


def survey_lab(config: InitConfig) -> Survey:
    present = list_streams(config.lsl)
    choices = sort_streams(present, config.streams)
    sole = {kind: each[0] for kind, each in choices.items() if len(each) == 1}
    with ThreadPoolExecutor(len(StreamKind)) as pool:
        looks = {kind: pool.submit(_glance, kind, each, config.lsl) for kind, each in sole.items()}
    glances = {kind: chunk for kind, look in looks.items() if (chunk := look.result())}
    return Survey(config.lsl, present, choices, glances, ports_present())


def sort_streams(
    present: Sequence[PresentStream], chosen: StreamChoices
) -> dict[StreamKind, list[PresentStream]]:
    by_source = {stream.source: stream for stream in present}
    choices = {}
    for kind in StreamKind:
        choice: StreamChoice = getattr(chosen, kind.value)
        if choice.name is not None:
            wanted = StreamSettings(name=choice.name, source_id=choice.source_id)
            try:
                choices[kind] = [by_source[choose(kind, wanted, list(by_source))]]
            except DeviceError as error:
                raise InputError(str(error)) from None
    free = [stream for stream in present if [stream] not in choices.values()]
    found = {kind: [stream for stream in free if kind_of(stream) is kind] for kind in StreamKind}
    return {kind: streams for kind, streams in (found | choices).items() if streams}


def needs_source_id(stream: PresentStream, present: Sequence[PresentStream]) -> bool:
    """Some programs take a new id at each start, so it is written only to tell namesakes apart."""
    sources = [each.source for each in present]
    return len(candidates(StreamSettings(name=stream.source.name), sources)) > 1


def _glance(kind: StreamKind, stream: PresentStream, lsl: LslSettings) -> Chunk | None:
    wanted = StreamSettings(name=stream.source.name, source_id=stream.source.source_id)
    try:
        inlets = open_inlets({kind: wanted}, lsl.timeout_s, same_clock=True)
    except HiloError:  # `hilo check` will say why
        return None
    try:
        time.sleep(_GLANCE_S)
        return inlets[kind].pull()
    finally:
        close_inlets(inlets)


def kind_of(stream: PresentStream) -> StreamKind | None:
    layout = stream.layout
    if layout.dtype == "string" or layout.name.startswith("hilo-"):
        return None
    kinds = list(_KIND_WORDS) if layout.rate_hz else [k for k in _KIND_WORDS if not k.is_regular]
    text = f"{stream.content_type} {layout.name}"
    said = words(text) + re.findall("[a-z]+", text.casefold())
    if len(layout.labels) == 1:  # a treadmill's name alone says nothing: it may send its forces
        named = {*said, *words(layout.labels[0])}
        if "speed" in named and named & {"belt", "treadmill"}:
            return StreamKind.BELT
    for kind in kinds:
        if any(re.fullmatch(_KIND_WORDS[kind], word) for word in said):
            return kind
    forces = [force.axis for label in layout.labels if (force := parse_force(label))]
    if forces and layout.rate_hz:
        has_shear = set(forces) - {"vertical", "total", "cell"}
        return StreamKind.PLATES if has_shear else StreamKind.INSOLES
    return next((kind for kind in kinds if any(_roles(kind, layout.labels))), None)


def stated_roles(kind: StreamKind, layout: StreamLayout) -> dict[str, list[int]]:
    """The roles that labels name beyond doubt, each with the columns that add up to it."""
    if len(ROLES[kind]) == len(layout.labels) == 1:
        return {ROLES[kind][0]: [0]}
    roles = _roles(kind, layout.labels)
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


def _roles(kind: StreamKind, labels: Sequence[str]) -> list[str | None]:
    if kind is not StreamKind.EMG:
        return [_role(kind, label) for label in labels]
    named = (label.strip().casefold() for label in labels)
    roles = (
        ours if re.fullmatch(r"emg_[a-z]+_(right|left)", ours) else theirs
        for ours, theirs in zip(named, muscle_roles(labels), strict=True)
    )
    return [role if role and role.endswith(("_right", "_left")) else None for role in roles]


def _role(kind: StreamKind, label: str) -> str | None:
    role: str | None = label.strip().casefold()
    if role and is_role(kind, role):
        return role
    if kind is StreamKind.IMU:
        role = _imu_role(label)
    elif kind is StreamKind.ANKLES:
        role = parse_ankle(label)
    elif not kind.is_regular:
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
