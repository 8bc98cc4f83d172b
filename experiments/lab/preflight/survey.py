"""Looks at what is there: every stream, a moment of the likely ones, and the serial ports."""

import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from pydantic import Field

from devices.exo.ports import ports_present
from devices.lsl.discovery import PresentStream, list_streams
from devices.lsl.inlets import close_inlets, open_inlets
from devices.lsl.matching import candidates, choose
from devices.lsl.settings import LslSettings
from experiments.lab.preflight.recognition import kind_of
from hilo.channels import StreamKind
from hilo.errors import DeviceError, HiloError, InputError
from hilo.settings import Settings
from hilo.streams import Chunk, StreamSettings

_GLANCE_S = 2.0


class StreamChoice(Settings):
    name: str | None = Field(None, description="Use this stream, whatever its type and labels say")
    source_id: str | None = Field(None, description="Tells apart streams that share a name")


class StreamChoices(Settings):
    plates: StreamChoice = StreamChoice()
    emg: StreamChoice = StreamChoice()
    insoles: StreamChoice = StreamChoice()
    imu: StreamChoice = StreamChoice()
    breaths: StreamChoice = StreamChoice()


class InitConfig(Settings):
    lsl: LslSettings = LslSettings()
    streams: StreamChoices = StreamChoices()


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
