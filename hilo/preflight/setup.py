"""What the pre-flight knows of a lab's settings, and whether they can read its streams at all."""

from collections.abc import Mapping
from typing import Protocol

from hilo.calorimetry.settings import CalorimetrySettings
from hilo.channels import FEET, StreamKind
from hilo.errors import InputError
from hilo.preflight.findings import Code, Finding, Findings
from hilo.session.settings import ProtocolSettings
from hilo.settings import Participant
from hilo.signals.ankles import Ankles
from hilo.signals.buffer import SampleBuffer
from hilo.signals.emg import Muscles
from hilo.signals.footfalls import Footfalls
from hilo.signals.mapping import ChannelMap
from hilo.signals.settings import StrideSettings
from hilo.streams import StreamLayout, StreamsSettings

_STAND_IN_MASS_KG = 70.0


class Setup(Protocol):
    """The part of a session's settings that says how its signals are read."""

    @property
    def participant(self) -> Participant: ...
    @property
    def streams(self) -> StreamsSettings: ...
    @property
    def strides(self) -> StrideSettings: ...
    @property
    def calorimetry(self) -> CalorimetrySettings: ...
    @property
    def protocol(self) -> ProtocolSettings: ...


def working_mass_kg(config: Setup) -> float:
    """Lets the other checks go on when no mass is set. They command no torque."""
    return config.participant.mass_kg or _STAND_IN_MASS_KG


def read_maps(
    layouts: Mapping[StreamKind, StreamLayout], config: Setup, findings: Findings
) -> dict[StreamKind, ChannelMap]:
    """The maps of the streams that a session could read."""
    maps = {}
    for kind, layout in layouts.items():
        stream = config.streams.of(kind)
        try:
            if kind.is_regular:
                SampleBuffer(layout)
        except InputError as error:
            findings.add(Finding.of(Code.STREAM_RATE, error, kind))
            continue
        try:
            if kind in FEET:
                Footfalls(kind, stream, layout, config.strides, working_mass_kg(config))
            elif kind is StreamKind.EMG:
                Muscles(stream, layout, config.strides)
            elif kind is StreamKind.ANKLES:
                Ankles(stream, layout, config.strides)
            maps[kind] = ChannelMap(kind, stream, layout)
        except InputError as error:
            findings.add(Finding.of(Code.CHANNEL_MAP, error, kind))
    return maps
