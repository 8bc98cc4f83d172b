"""Opens as much of the lab as will open, so that one missing part hides nothing about the rest."""

import time
from collections.abc import Callable, Mapping

from devices.exo.drivers import as_searched, open_link
from devices.lsl.discovery import layout_of, survey
from devices.lsl.inlets import Inlet, close_inlets, open_inlets
from devices.lsl.loopback import use_loopback
from devices.lsl.matching import Source, candidates, check_layout, choose
from devices.rigs import LabRig
from devices.virtual.settings import LabPlan
from experiments.lab.preflight.exoskeleton import NoLink
from experiments.storage.config import SessionConfig
from hilo.channels import StreamKind
from hilo.errors import DeviceError, HiloError, InputError
from hilo.exoskeleton import ExoskeletonLink
from hilo.preflight.findings import Code, Finding, Findings
from hilo.preflight.setup import working_mass_kg
from hilo.rig import Rig
from hilo.streams import StreamLayout, StreamSettings, StreamsSettings


def open_lab(config: SessionConfig, findings: Findings, heed: Callable[[], None]) -> Rig:
    """`heed` is called now and then, and raises if the operator wants to stop."""
    inlets = _open_streams(config, findings, heed)
    link: ExoskeletonLink = NoLink()
    try:
        heed()
        link = open_link(
            config.exoskeleton,
            working_mass_kg(config),
            safety=config.safety,
            controller=as_searched(config.controller.build(), config.search),
        )
    except HiloError as error:
        findings.add(Finding.of(Code.EXO_PORT, error))
    except BaseException:
        close_inlets(inlets)
        raise
    return LabRig(inlets, link)


def open_virtual_lab(config: SessionConfig, findings: Findings) -> Rig:
    """The lab of `hilo demo transport=direct`, with the faults that the settings plant."""
    from devices.virtual.direct import DirectRig
    from devices.virtual.lab import VirtualLab

    plan = LabPlan(
        walker=config.walker,
        faults=config.faults,
        seed=config.seed,
        mass_kg=working_mass_kg(config),
        kinds=list(config.streams.named()),
        controller=config.controller,
    )
    sent = VirtualLab(plan).streams.values()
    present = {source: layout for stream in sent for source, layout in stream.outlets.items()}
    usable = _usable(config.streams, present, findings)
    streams = StreamsSettings(**{kind.value: settings for kind, settings in usable.items()})
    return DirectRig(plan, streams, config.exoskeleton)


def _open_streams(
    config: SessionConfig, findings: Findings, heed: Callable[[], None]
) -> dict[StreamKind, Inlet]:
    if not (wanted := config.streams.named()):
        return {}
    if config.lsl.loopback:
        use_loopback()
    deadline_s = time.monotonic() + config.lsl.timeout_s
    found = survey()
    while time.monotonic() < deadline_s and not all(
        candidates(settings, list(found)) for settings in wanted.values()
    ):
        heed()
        found = survey()
    present = {source: layout_of(info) for source, info in found.items()}
    usable = _usable(config.streams, present, findings)
    try:
        return open_inlets(usable, config.lsl.timeout_s)
    except HiloError:
        return _open_singly(usable, config.lsl.timeout_s, findings)


def _usable(
    streams: StreamsSettings, present: Mapping[Source, StreamLayout], findings: Findings
) -> dict[StreamKind, StreamSettings]:
    usable = {}
    for kind, settings in streams.named().items():
        try:
            check_layout(kind, settings, present[choose(kind, settings, list(present))])
        except DeviceError as error:
            several = candidates(settings, list(present))
            code = Code.STREAM_AMBIGUOUS if several else Code.STREAM_MISSING
            findings.add(Finding.of(code, error, kind))
        except InputError as error:
            findings.add(Finding.of(Code.STREAM_LAYOUT, error, kind))
        else:
            usable[kind] = settings
    return usable


def _open_singly(
    streams: Mapping[StreamKind, StreamSettings], timeout_s: float, findings: Findings
) -> dict[StreamKind, Inlet]:
    """Slower, but it tells which of them announces itself and then does not answer."""
    inlets: dict[StreamKind, Inlet] = {}
    for kind, settings in streams.items():
        try:
            inlets |= open_inlets({kind: settings}, timeout_s)
        except HiloError as error:
            findings.add(Finding.of(Code.STREAM_SILENT, error, kind))
    return inlets
